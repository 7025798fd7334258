// The past of each delayed expression, as polynomials. To the equations a delayed value is an input
// that follows those polynomials one delay later, so no step is longer than a delay (the method of
// steps), and each jump arrives at its exact tick.
#pragma once

#include <deque>
#include <vector>

#include "continuous/ode/integrate/probe.hpp"

namespace tandem {

class DelayLines {
 public:
  DelayLines(const Plant& plant, Probe& probe)
      : plant_(plant), probe_(probe), lines_(plant.delays.size()) {}

  /// Replaces all that is known from `from` on with what the solver state has up to `to`. `kinks`
  /// says that it has just taken another branch.
  void record(const SolverState& solver_state, Ticks from, Ticks to, bool kinks);

  /// The first tick after `from` at which a delayed value may take another polynomial.
  Ticks next_change(Ticks from) const;
  /// The same for those that the derivatives read.
  Ticks next_change(Ticks from, const Activity& activity) const;
  /// The polynomials that start at this tick, and that the solver state does not have yet.
  std::vector<HeldInput> due(const SolverState& solver_state, Ticks tick) const;

  /// Nothing before `now` will be asked for again.
  void forget(Ticks now);

 private:
  using Line = std::deque<WaveSegment>;  ///< in the order of time, and not yet delayed

  Ticks change_of(std::size_t delay, Ticks from) const;
  void record(std::size_t delay, const SolverState& solver_state, Ticks from, Ticks to, bool kinks);
  std::optional<WaveSegment> fit(const Guard& operand, const SolverState& solver_state, Ticks from,
                                 Ticks to, double allowed);

  const Plant& plant_;
  Probe& probe_;
  std::vector<Line> lines_;
};

}  // namespace tandem
