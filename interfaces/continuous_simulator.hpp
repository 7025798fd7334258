// What a continuous simulator does for the bus. An advance is tentative: the bus may take back
// any part of it, so nothing may leave the simulator except through these calls.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "base/time.hpp"
#include "interfaces/statistics.hpp"
#include "interfaces/waveform.hpp"
#include "model/system/port.hpp"

namespace tandem {

/// An input from the simulator's current time on: s seconds later it is
/// value + slope[0] s + slope[1] s^2 + slope[2] s^3. It stays so until it is set again.
struct Input {
  PortIndex port = 0;
  double value = 0;
  std::array<double, 3> slope{};
  /// It goes on from the input's course so far with no jump, so a solver need not restart. An
  /// advance with such an input may be taken back whole, and should not step past its end.
  bool smooth = false;

  double at(double s) const { return value + s * (slope[0] + s * (slope[1] + s * slope[2])); }
  WaveSegment as_segment(Ticks now) const {
    return {port, now, {value, slope[0], slope[1], slope[2]}, smooth ? Joint::smooth : Joint::jump};
  }
  bool operator==(const Input&) const = default;
};

/// Where an advance ended. It arrives empty.
struct Stop {
  Ticks time = 0;  ///< the simulator's own clock
  /// An event fired here, or an output jumped (which includes any change of a held output).
  bool state_event = false;
  /// The event outputs that fired, each once. Resets are already applied.
  std::vector<PortIndex> fired;
  /// The outputs just before the state event. May stay empty if none jumped.
  std::vector<double> before;
  /// Ends the whole run cleanly at this time, once the instant has settled, unless this advance
  /// is taken back. It counts as a state event. Only advances of zero length follow.
  bool ends_run = false;
};

/// The simulator starts at time 0 with its inputs at their initial values, and with every event
/// condition counting as false. An exception ends the run; its message is shown after the
/// component's name, and should name the variable and the time.
class ContinuousSimulator {
 public:
  virtual ~ContinuousSimulator() = default;

  /// Changes inputs at the current time. It fires no event, since the bus may call it several
  /// times to solve an algebraic loop; `read` then shows outputs that depend on them directly.
  virtual void set_inputs(std::span<const Input> inputs) = 0;

  /// Advances to `until`, or to an earlier state event. Conditions that turned true at the
  /// current time fire first, and then the clock does not move; `until` may be the current time.
  ///
  /// It may also pause early with no state event, after some progress. It does so to bound the
  /// history it keeps, and when it meets trouble ahead: that future may yet be taken back, so it
  /// throws only when it cannot move at all.
  virtual void advance(Ticks until, Stop& stop) = 0;

  /// Writes every output's value (0 for an event) at the current time or, if the description has
  /// `can_retreat`, at any time within the last advance. It does not change the trajectory.
  virtual void read(Ticks time, std::span<double> outputs) = 0;

  /// Only with `can_retreat`. Goes back to `time`, which is within the last advance and before
  /// the current time, as if that advance had been asked to end there. It may be called again.
  virtual void retreat(Ticks time);

  /// Only with `takes_waveforms`. Like `set_inputs`, but segments may also start later. Each
  /// replaces all that its port has from its start on, and outlasts a retreat. They hold at least
  /// to the bound of the next advance.
  virtual void set_waveforms(std::span<const WaveSegment> segments);

  /// Only with `gives_waveforms`. Comes before each advance, with the outputs whose waveforms will
  /// be asked for. With `one_step`, the advance should end after one step of the solver.
  virtual void record(std::span<const PortIndex> /*outputs*/, double /*tolerance*/,
                      bool /*one_step*/) {}
  /// Appends those waveforms over the last advance, which began at `from`, and returns its end.
  /// With `can_retreat` it may cover less and return an earlier time, to keep the list short.
  virtual Ticks give_waveforms(Ticks from, std::vector<WaveSegment>& segments);

  /// For simulators that share a solver: each hears of its part of a round before any is served.
  virtual void expect(std::span<const Ticks> /*sample_times*/, std::span<const Input> /*inputs*/,
                      std::span<const WaveSegment> /*waveforms*/,
                      std::span<const PortIndex> /*recorded*/) {}

  /// The run is over. Not called after this simulator has thrown.
  virtual Statistics finish() { return {}; }
};

}  // namespace tandem
