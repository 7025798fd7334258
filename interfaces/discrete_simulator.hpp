// What a discrete simulator does for the bus. It never goes back in time.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "base/time.hpp"
#include "interfaces/statistics.hpp"
#include "model/system/port.hpp"

namespace tandem {

/// What a simulator did at an instant. It arrives empty.
struct Reaction {
  /// The simulator's own clock afterwards, read from its kernel where it has one.
  Ticks time = 0;
  /// Its next event: `never` if it has none, `time` if it wants another microstep.
  Ticks next = never;
  /// Events in the order emitted, and signals that were written. Repeating a signal's value is
  /// harmless. A signal drives the inputs it is wired to from its first report on.
  std::vector<PortValue> outputs;
  /// Ends the whole run cleanly once this instant has settled. No further step follows.
  bool stop = false;
};

/// Gives the continuous inputs' values at the simulator's current time, which is the argument.
using FetchInputs = std::function<std::span<const PortValue>(Ticks)>;

/// Calls come as: `step` at time 0, any number of `step` and `run_ahead`, then `finish`.
/// An exception ends the run; its message is shown after the component's name and the time.
class DiscreteSimulator {
 public:
  virtual ~DiscreteSimulator() = default;

  /// Moves to `now`, which is no later than the last reported next event; takes the inputs; and
  /// runs all that is due. `inputs` holds the events that arrive, in a defined order, and the
  /// signals that changed since the last step, continuous ones with their values at `now`.
  virtual void step(Time now, std::span<const PortValue> inputs, Reaction& reaction) = 0;

  /// Only for a description with `runs_ahead`. Runs the simulator's own instants, from its next
  /// event up to but not including `until`; no event will arrive before then. Returns after the
  /// first instant that has an output or a stop, with the clock at the last instant that ran.
  /// Continuous inputs are out of date here: before one is read, call `fetch`, apply what it
  /// returns, finish that instant, and return.
  virtual void run_ahead(Ticks until, const FetchInputs& fetch, Reaction& reaction);

  /// The run ends at `time`. Not called after this simulator has thrown.
  virtual Statistics finish(Ticks /*time*/) { return {}; }
};

}  // namespace tandem
