// Finds values that do not exist: NaN, a division by zero, an operand outside its domain. Each
// check throws RunError, naming the variable and the time.
#pragma once

#include "continuous/ode/integrate/probe.hpp"

namespace tandem {

/// Checks the inputs, the outputs and all that is active in a solver state with settled modes.
void check_values(Probe& probe, const SolverState& solver_state, Ticks tick);

/// Checks the guards and sentinels of one activity.
void check_guards(const Activity& activity, const SolverState& solver_state, Ticks tick);

/// Checks that no output went through a pole on the way from the tick before, in `previous`.
void check_poles(Probe& probe, const SolverState& previous, const SolverState& solver_state,
                 Ticks tick);

[[noreturn]] void fail_not_finite(const Plant& plant, const std::string& variable, double value,
                                  Ticks tick);

}  // namespace tandem
