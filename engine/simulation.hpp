// A co-simulation that another program opens, advances, reads, drives and closes.
//
// It is a guest in that program: it sets no signal handler, variable or current folder, waits for
// its own children only, and never exits. Any number may be open. Each may be used from any thread,
// but from one at a time.
//
// InputError means that a call was wrong, and changed nothing. RunError means that the run has
// failed: its partial results are written, and `close` tells the rest.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "engine/hooks.hpp"
#include "engine/run_setup.hpp"

namespace tandem {

class Simulation {
 public:
  /// Checks the system and starts its participants. An interactive one then stands at time 0.
  explicit Simulation(SimulationSettings settings, SimulationHooks hooks = {});
  /// The same in two steps, for a caller that forks between them or needs the plan first.
  Simulation(std::shared_ptr<const RunSetup> setup, SimulationHooks hooks);
  /// Closes it if need be, and releases its sockets, files and temporary folder.
  ~Simulation();

  const Plan& plan() const;
  Duration now() const;
  /// It was closed, it failed, or a component ended it.
  bool has_ended() const;

  /// Runs to `time`, rounded to a tick, or until one of `events` happens or a component ends the
  /// run. Returns the events that happened. An event is an event output, or a change of a signal
  /// that holds its value, as in events.csv; it counts from the return of the last advance.
  ///
  /// The discrete components have then settled at `now()`. A condition in a plant that their last
  /// outputs made true fires at that same time, as the next advance begins.
  std::vector<std::string> advance_to(const Duration& time,
                                      const std::vector<std::string>& events = {});
  /// The same, up to the system's stop time.
  std::vector<std::string> advance_until(const std::vector<std::string>& events);

  /// The value of "component.port" now, with the effects of `set` on the discrete components and on
  /// outputs that depend directly on inputs, except those of an FMU that needs a step to show it.
  /// That of an event is the last one that it carried. It also works after a run that ended well.
  double get(std::string_view port);
  /// Drives an input that has no connection, from now on. An event input fires, with this value.
  void set(std::string_view input, double value);

  /// Runs to the stop time, and closes.
  const RunOutcome& run_to_end();
  /// Ends the run at `now()`, where the properties are judged, and completes the result files.
  /// Neither of the two throws for a run that failed, and both may be called again.
  const RunOutcome& close();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace tandem
