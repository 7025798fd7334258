// Works out a plant's future one segment at a time. Each segment follows from the one before it
// alone, so the future does not depend on when it is asked for, and any segment can be gone back
// to.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "continuous/ode/events/consistency.hpp"
#include "continuous/ode/events/crossing.hpp"
#include "continuous/ode/events/modes.hpp"
#include "continuous/ode/events/sliding.hpp"
#include "continuous/ode/events/zeno.hpp"
#include "continuous/ode/integrate/delay_lines.hpp"
#include "continuous/ode/integrate/trajectory.hpp"

namespace tandem {

/// Ticks that one solver state covers. A tick with events has a segment for each round of them.
struct Segment : SolverState {
  Ticks first = 0;
  Ticks last = 0;
  std::shared_ptr<const Stop> report;  ///< of the state event that opens it
  bool unsettled = false;              ///< events may still fire at its one tick
  bool meets_guard = false;            ///< some guard is out of its region at the next tick
  bool kinks = false;  ///< a derivative or an output takes another branch from its first tick on
  Ticks inputs_until = -1;  ///< its inputs include all waveform segments that start by this tick
  int rounds = 0;           ///< of resets at this tick
};

class Forecast {
 public:
  explicit Forecast(const Plant& plant);

  Segment start();
  /// The next segment, which for an unsettled one is at the same tick. Throws RunError if the plant
  /// cannot get there. `until` matters only with inputs that follow other plants.
  Segment after(const Segment& previous, Ticks until);
  /// The segment at `tick`, in `current`, with some inputs changed; none if they are as they were.
  std::optional<Segment> with_inputs(const Segment& current, Ticks tick,
                                     std::span<const WaveSegment> inputs);

  /// For a caller that moves the states and inputs itself: brings the rest into line with them.
  /// Returns whether it has come to rest, which it tries if its bounces pile up.
  bool arrive(SolverState& solver_state, Ticks tick, Arrival arrival, bool piles_up);
  /// Nothing before `now` will be gone on from.
  void forget(Ticks now) { delays_.forget(now); }

  /// Writes every output port.
  void read(const SolverState& solver_state, Ticks tick, std::span<double> ports);
  /// Throws RunError if some value is not finite.
  void check(const SolverState& solver_state, Ticks tick);
  void count(Statistics& statistics) const { trajectory_.count(statistics); }

 private:
  Clearance clearance(const SolverState& solver_state, Ticks first, Ticks last);
  Clearance before_overflow(const SolverState& solver_state, Ticks first, Clearance clear);
  Segment cross(const Segment& previous, Segment segment, std::optional<ZenoVerdict> verdict);
  bool flow_on(SolverState& solver_state, Ticks tick, const ModeChanges& changes,
               const std::optional<ZenoVerdict>& verdict);
  bool resets_now(const SolverState& solver_state, Ticks tick);
  bool take_inputs(Segment& segment, std::span<const HeldInput> inputs);
  bool solves_start(const SolverState& solver_state, Ticks tick) const;
  bool outputs_jump(const SolverState& previous, const SolverState& arrived,
                    const SolverState& solver_state, Ticks tick);
  void fire_events(Segment& segment, const SolverState* arrived, bool jumped);
  bool apply_resets(Segment& segment, const std::vector<std::size_t>& fired);
  bool note_boolean_outputs(SolverState& solver_state, Ticks tick);
  void restart(SolverState& solver_state, Ticks tick);

  const Plant& plant_;
  Probe probe_;
  ZenoWatch zeno_;
  Trajectory trajectory_;
  Consistency consistency_{plant_, probe_};
  Sliding sliding_{plant_, probe_};
  DelayLines delays_{plant_, probe_};
  bool outputs_may_overflow_;
  std::vector<double> states_;
};

/// Tells on standard error where the state came to rest, once that can no longer be taken back.
void print_notes(const SolverState& solver_state);

}  // namespace tandem
