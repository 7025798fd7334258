// Turns an integrator's steps into a chain of dense steps placed among the ticks. The integrator
// only ever goes forward: a dense step that was computed once is found again through the chain.
#pragma once

#include <deque>
#include <memory>
#include <span>

#include "continuous/ode/integrate/dynamics.hpp"
#include "continuous/ode/integrate/pulse_check.hpp"

namespace tandem {

/// A dense step that holds the states of one tick. Going on from it restarts the integrator.
std::shared_ptr<DenseStep> restart_step(std::span<const double> states, Ticks tick);

class Trajectory {
 public:
  explicit Trajectory(const Plant& plant);

  /// The dense step that covers the tick after the solver state's. It goes beyond `until` unless
  /// the derivatives read a smooth input, but never beyond `limit`. Throws RunError if the solver
  /// cannot get there.
  std::shared_ptr<DenseStep> after(const SolverState& solver_state, Ticks until, Ticks limit);

  /// Lets the integrator go on with refined inputs, if it stands exactly at the end of this dense
  /// step and that is `tick`. Otherwise it returns false, and a restart is needed.
  bool refine_inputs(const DenseStep& dense, Ticks tick);

  void count(Statistics& statistics) const;

 private:
  /// What steps the free plant, or one for sliding.
  struct Stepper {
    explicit Stepper(std::shared_ptr<const Plant> equations);

    std::shared_ptr<const Plant> plant;
    Dynamics dynamics{*plant};
    PulseCheck pulses{*plant, PulseCheck::Results::derivatives};
    std::unique_ptr<Integrator> integrator;
  };

  Stepper& stepper_for(const std::shared_ptr<const Plant>& plant);
  void restart_from(const SolverState& solver_state);
  std::shared_ptr<DenseStep> step_past(const SolverState& solver_state, Ticks limit);
  std::shared_ptr<DenseStep> resolved_step(const SolverState& previous, Ticks until);
  void place(DenseStep& dense) const;

  const Plant& plant_;
  const Ticks longest_step_;
  std::deque<Stepper> steppers_;
  Stepper* stepper_;
  Statistics dropped_;                     ///< the counts of the steppers that were not kept
  std::shared_ptr<const DenseStep> head_;  ///< where the integrator stands
  Ticks origin_ = 0;                       ///< of its last restart
  bool refined_ = false;                   ///< it has yet to hear of refined inputs
  std::vector<double> states_;
  std::uint64_t steps_ = 0;
  std::uint64_t starts_ = 0;
  std::uint64_t rejections_ = 0;
  Ticks counted_at_ = 0;
};

}  // namespace tandem
