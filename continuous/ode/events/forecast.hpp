// Works out a plant's future one segment at a time. Each segment follows from the one before it
// alone, so the future does not depend on when it is asked for, and any segment can be gone back
// to.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "continuous/ode/events/crossing.hpp"
#include "continuous/ode/events/modes.hpp"
#include "continuous/ode/events/zeno.hpp"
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

  /// Writes every output port.
  void read(const SolverState& solver_state, Ticks tick, std::span<double> ports);
  /// Throws RunError if some value is not finite.
  void check(const SolverState& solver_state, Ticks tick);
  void count(Statistics& statistics) const { trajectory_.count(statistics); }

 private:
  Clearance clearance(const SolverState& solver_state, Ticks first);
  Clearance before_overflow(const SolverState& solver_state, Ticks first, Clearance clear);
  Segment cross(const Segment& previous, Segment segment);
  bool outputs_jump(const SolverState& previous, const SolverState& arrived,
                    const SolverState& solver_state, Ticks tick);
  void fire_events(Segment& segment, const SolverState* arrived, bool jumped);
  SolverState state_for_reset(const OdeEvent& event, const SolverState& before, Ticks tick);
  bool reset_states(const SolverState& before, Ticks tick, const std::vector<std::size_t>& fired);
  bool apply_resets(Segment& segment, const std::vector<std::size_t>& fired);
  bool note_boolean_outputs(SolverState& solver_state, Ticks tick);
  void restart(SolverState& solver_state, Ticks tick);

  const Plant& plant_;
  Probe probe_;
  ZenoWatch zeno_;
  Trajectory trajectory_;
  bool outputs_may_overflow_;
  std::vector<double> states_;
  std::vector<double> states_before_;  ///< the present round of resets
};

}  // namespace tandem
