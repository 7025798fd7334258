// Notices behaviour that has no continuation. It shows in two ways: switches crowd together without
// end; or the last bounce is too small to resolve, and the guard sinks through its threshold with
// the condition still true. The state may then come to rest; else the verdict is an error.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "continuous/ode/integrate/probe.hpp"

namespace tandem {

struct ZenoVerdict {
  std::string message;            ///< names the culprit and the time
  std::uint32_t user = 0;         ///< the culprit
  std::vector<Barrier> barriers;  ///< the floors that it may be about
  bool is_crowded = false;        ///< it is about switches that crowd together
};

class ZenoWatch {
 public:
  ZenoWatch(const Plant& plant, Probe& probe) : plant_(plant), probe_(probe) {}

  /// The mode's guard flowed over a threshold in `arrived`, which still has the old modes.
  /// `solver_state` is what came of it.
  std::optional<ZenoVerdict> note_switch(std::uint32_t mode, const SolverState& arrived,
                                         SolverState& solver_state, Ticks tick);

  /// Raises a barrier at each threshold where the event's reset has stopped or turned the guard. A
  /// guard that the equations then leave at rest gets none: whatever moves it later is a new cause.
  void raise_barriers(std::size_t event, const SolverState& before, SolverState& solver_state,
                      Ticks tick);
  /// The event has fired, and raised its barriers. Returns whether its next impact would be taken
  /// for Zeno behaviour, by the bus or whoever else sees only the times.
  bool note_impact(std::size_t event, SolverState& solver_state, Ticks tick) const;
  /// The impacts of `fired` may have thrown a body back into a floor that it is not yet clear of.
  /// That floor's event may then fire again, and it has a barrier.
  void rearm_struck_floors(std::span<const std::size_t> fired, const SolverState& before,
                           SolverState& solver_state, Ticks tick);
  /// A body has come to rest, and those that touch it must not go on through it.
  void bar_touched_floors(SolverState& solver_state, Ticks tick);
  /// Drops the barriers whose guards came to rest, or that a jump from `before` has lifted.
  void review_barriers(const SolverState& before, SolverState& solver_state, Ticks tick);
  /// Drops the barriers that their guards have left behind. One may have gone through.
  std::optional<ZenoVerdict> check_barriers(SolverState& solver_state, Ticks tick);

  std::string piled_up_text(std::size_t event, Ticks tick) const;

 private:
  void bar_foreign_bounce(std::uint32_t mode, double reach, Ticks cycle, SolverState& solver_state,
                          Ticks tick);
  std::vector<Barrier> touched_floors(const SolverState& solver_state, Ticks tick);
  bool is_at_rest(const Guard& guard, const SolverState& solver_state, Ticks tick) const;
  ZenoVerdict crowding(std::uint32_t mode, const SolverState& arrived,
                       const SolverState& solver_state, Ticks tick) const;

  const Plant& plant_;
  Probe& probe_;
};

}  // namespace tandem
