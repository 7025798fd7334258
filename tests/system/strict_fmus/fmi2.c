// The strict FMU as FMI 2.0.
#include <math.h>

#if __has_include("fmi2Functions.h")  // as in an FMU that is compiled from its sources
#include "fmi2Functions.h"
#else
#include "continuous/fmu/c/fmi2.h"
#endif

#define NAME(two, three) fmi2##two
#define STATUS fmi2Status
#include "common.h"

void* fmi2Instantiate(const char* name, fmi2Type type, const char* guid, const char* resources,
                      const fmi2CallbackFunctions* callbacks, int, int) {
  REQUIRE(name[0] != '\0' && resources != NULL);
  // Some exporters' code hands back another pointer than it was given.
  callbacks->logger((void*)1, name, fmi2Warning, "", "%s at work", "strict FMU");
  return strict_create(2, type == fmi2CoSimulation, guid);
}

// clang-format off
FORWARD(fmi2SetupExperiment, (void* m, int, double, double start, int has_stop, double stop),
        strict_experiment(m, start, has_stop, stop))
FORWARD(fmi2EnterInitializationMode, (void* m), strict_enter_initialization(m))
FORWARD(fmi2CompletedIntegratorStep, (void* m, int, int* event, int* terminate),
        strict_complete_step(m); *event = *terminate = 0)
FORWARD(fmi2SetRealInputDerivatives,
        (void* m, const unsigned* names, size_t n, const int* orders, const double* rates),
        EACH(strict_set_input_rate(m, names[i], orders[i], rates[i])))
FORWARD(fmi2DoStep, (void* m, double from, double size, int no_restore),
        strict_step(m, from, size, no_restore))

#define ACCESS(Name, Type)                                                                \
  FORWARD(fmi2Get##Name, (void* m, const unsigned* names, size_t n, Type* values),        \
          EACH(values[i] = (Type)strict_get(m, names[i])))                                \
  FORWARD(fmi2Set##Name, (void* m, const unsigned* names, size_t n, const Type* values),  \
          EACH(strict_set(m, names[i], values[i])))

ACCESS(Real, double)
ACCESS(Integer, int)
ACCESS(Boolean, int)
// clang-format on

fmi2Status fmi2NewDiscreteStates(void* m, fmi2EventInfo* info) {
  double next = 0;
  const bool again = strict_update(m, &next);
  *info = (fmi2EventInfo){again, false, false, false, isfinite(next), next};
  return fmi2OK;
}
