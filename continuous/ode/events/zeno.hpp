// Notices behaviour that has no continuation. It shows in two ways: switches crowd together without
// end; or the last bounce is too small to resolve, and the guard sinks through its threshold with
// the condition still true. Each function throws RunError, naming the culprit and the time.
#pragma once

#include <cstddef>
#include <cstdint>

#include "continuous/ode/integrate/probe.hpp"

namespace tandem {

class ZenoWatch {
 public:
  ZenoWatch(const Plant& plant, Probe& probe) : plant_(plant), probe_(probe) {}

  /// The mode's guard flowed over a threshold in `arrived`, which still has the old modes.
  /// `solver_state` is what came of it.
  void note_switch(std::uint32_t mode, const SolverState& arrived, SolverState& solver_state,
                   Ticks tick);

  /// Raises a barrier at each threshold where the event's reset has stopped or turned the guard. A
  /// guard that the equations then leave at rest gets none: whatever moves it later is a new cause.
  void raise_barriers(std::size_t event, const SolverState& before, SolverState& solver_state,
                      Ticks tick);
  /// Drops the barriers whose guards came to rest, or that a jump from `before` has lifted.
  void review_barriers(const SolverState& before, SolverState& solver_state, Ticks tick);
  /// Drops the barriers that their guards have left behind; a guard that went through is an error.
  void check_barriers(SolverState& solver_state, Ticks tick);

  [[noreturn]] void fail_piled_up(std::size_t event, Ticks tick) const;

 private:
  void bar_foreign_bounce(std::uint32_t mode, double reach, Ticks cycle, SolverState& solver_state,
                          Ticks tick);
  bool is_at_rest(const Guard& guard, const SolverState& solver_state, Ticks tick) const;
  [[noreturn]] void fail_crowded(std::uint32_t mode, const SolverState& solver_state,
                                 Ticks tick) const;

  const Plant& plant_;
  Probe& probe_;
};

}  // namespace tandem
