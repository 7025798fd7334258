// Gives a solver state the values that equations determine: the unknowns after each jump and, at
// the start, also a steady state and the past of the delayed expressions. Where there are none, the
// solver state notes why. That is an error only if it is gone on from, as an input may yet change.
#pragma once

#include <optional>

#include "continuous/ode/events/modes.hpp"
#include "continuous/ode/integrate/implicit_system.hpp"

namespace tandem {

class Consistency {
 public:
  Consistency(const Plant& plant, Probe& probe);

  /// Whether the start has anything to solve for.
  bool solves_start() const { return start_.has_value(); }
  /// From the model's initial values, and the inputs of the solver state. Settles the modes.
  void solve_start(SolverState& solver_state);

  /// Makes a restart step that meets the constraints, if there are any. The modes are settled, and
  /// stay so. Returns whether an unknown has jumped.
  bool solve_unknowns(SolverState& solver_state, Ticks tick, Arrival arrival);

 private:
  SolverState with_values(SolverState solver_state, Ticks tick, std::span<const double> x) const;
  ImplicitSystem::Evaluate evaluator(const SolverState& solver_state, Ticks tick, bool settles);
  bool solve_with_modes(ImplicitSystem& system, SolverState& solver_state, Ticks tick,
                        std::vector<double>& x);
  std::string failure_text(const ImplicitSystem& system, Ticks tick) const;

  const Plant& plant_;
  Probe& probe_;
  std::optional<ImplicitSystem> start_;
  std::optional<ImplicitSystem> constraints_;
};

}  // namespace tandem
