// The functions of the strict FMU that differ between FMI 2.0 and 3.0 in name only.
#pragma once

#include "strict.h"

#define FORWARD(name, parameters, action) \
  STATUS name parameters {                \
    action;                               \
    return 0;                             \
  }

void NAME(FreeInstance, FreeInstance)(void* m) {
  strict_free(m);
}

// clang-format off
FORWARD(NAME(ExitInitializationMode, ExitInitializationMode), (void* m),
        strict_exit_initialization(m))
FORWARD(NAME(Terminate, Terminate), (void* m), strict_terminate(m))
FORWARD(NAME(EnterEventMode, EnterEventMode), (void* m), strict_enter_event_mode(m))
FORWARD(NAME(EnterContinuousTimeMode, EnterContinuousTimeMode), (void* m),
        strict_exit_event_mode(m, CONTINUOUS))
FORWARD(NAME(GetFMUstate, GetFMUState), (void* m, void** saved), *saved = strict_save(m, *saved))
FORWARD(NAME(SetFMUstate, SetFMUState), (void* m, void* saved), strict_restore(m, saved))
FORWARD(NAME(FreeFMUstate, FreeFMUState), (void* m, void** saved), strict_discard(m, saved))
FORWARD(NAME(SetTime, SetTime), (void* m, double time), strict_set_time(m, time))
FORWARD(NAME(SetContinuousStates, SetContinuousStates), (void* m, const double* x, size_t n),
        strict_set_states(m, x, n))
FORWARD(NAME(GetContinuousStates, GetContinuousStates), (void* m, double* x, size_t n),
        *x = strict_get_for_solver(m, X, n))
FORWARD(NAME(GetNominalsOfContinuousStates, GetNominalsOfContinuousStates),
        (void* m, double* x, size_t n), strict_get_for_solver(m, X, n); *x = 1)
FORWARD(NAME(GetDerivatives, GetContinuousStateDerivatives), (void* m, double* x, size_t n),
        *x = strict_get_for_solver(m, RATE, n))
FORWARD(NAME(GetEventIndicators, GetEventIndicators), (void* m, double* z, size_t n),
        *z = strict_get_for_solver(m, LEVEL, n))
// clang-format on

#define EACH(action)               \
  for (size_t i = 0; i < n; ++i) { \
    action;                        \
  }
