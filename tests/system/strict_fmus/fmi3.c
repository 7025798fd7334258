// The strict FMU as FMI 3.0.
#include <math.h>

#if __has_include("fmi3Functions.h")  // as in an FMU that is compiled from its sources
#include "fmi3Functions.h"
#else
#include "continuous/fmu/c/fmi3.h"
#endif

#define NAME(two, three) fmi3##three
#define STATUS fmi3Status
#include "common.h"

void* fmi3InstantiateModelExchange(const char*, const char* token, const char*, bool, bool, void*,
                                   fmi3LogMessageCallback) {
  return strict_create(3, false, token);
}

void* fmi3InstantiateCoSimulation(const char*, const char* token, const char*, bool, bool,
                                  bool event_mode, bool, const unsigned*, size_t, void*,
                                  fmi3LogMessageCallback, fmi3IntermediateUpdateCallback) {
  Strict* m = strict_create(3, true, token);
  m->event_mode = event_mode;
  return m;
}

// clang-format off
FORWARD(fmi3EnterInitializationMode,
        (void* m, bool, double, double start, bool has_stop, double stop),
        strict_experiment(m, start, has_stop, stop); strict_enter_initialization(m))
FORWARD(fmi3EnterStepMode, (void* m), strict_exit_event_mode(m, STEPPING))
FORWARD(fmi3CompletedIntegratorStep, (void* m, bool, bool* event, bool* terminate),
        strict_complete_step(m); *event = *terminate = false)
FORWARD(fmi3GetNumberOfContinuousStates, (void*, size_t* count), *count = 1)
FORWARD(fmi3GetNumberOfEventIndicators, (void*, size_t* count), *count = 1)

#define ACCESS(Name, Type)                                                                     \
  FORWARD(fmi3Get##Name, (void* m, const unsigned* names, size_t n, Type* values, size_t all), \
          REQUIRE(all == n); EACH(values[i] = (Type)strict_get(m, names[i])))                  \
  FORWARD(fmi3Set##Name,                                                                       \
          (void* m, const unsigned* names, size_t n, const Type* values, size_t all),          \
          REQUIRE(all == n); EACH(strict_set(m, names[i], values[i])))

ACCESS(Float64, double)
ACCESS(Int32, int32_t)
ACCESS(Boolean, bool)
// clang-format on

fmi3Status fmi3UpdateDiscreteStates(void* m, bool* again, bool* terminate, bool* nominals_changed,
                                    bool* states_changed, bool* next_defined, double* next) {
  *again = strict_update(m, next);
  *terminate = *nominals_changed = *states_changed = false;
  *next_defined = isfinite(*next);
  return fmi3OK;
}

fmi3Status fmi3DoStep(void* m, double from, double size, bool no_restore, bool* event,
                      bool* terminate, bool* early, double* reached) {
  *event = strict_step(m, from, size, no_restore);
  *terminate = *early = false;
  *reached = from + size;
  return fmi3OK;
}
