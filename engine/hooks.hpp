// How the program that runs a simulation hears of it while it goes. All are called on the thread
// that called into the simulation, and none is needed.
#pragma once

#include <cstdint>
#include <cstdio>
#include <functional>
#include <string>

#include "bus/master/recorder.hpp"
#include "formal/verdict.hpp"

namespace tandem {

struct SimulationHooks {
  /// A line for the user: a warning, or the address at which the bus listens.
  std::function<void(const std::string&)> notify = [](const std::string& line) {
    std::fprintf(stderr, "%s\n", line.c_str());
  };
  /// Once for each property, as soon as it is violated.
  std::function<void(const Verdict&)> on_violation = [](const Verdict&) {};
  /// At most ten times a second: the time, and the number of events so far.
  std::function<void(Ticks, std::uint64_t)> on_progress = [](Ticks, std::uint64_t) {};
  /// Asked some fifty times a second. A reason that is not empty ends the run as a failure.
  std::function<std::string()> interruption = [] { return std::string(); };
  /// Gets what events.csv and signals.csv would. It must outlive the simulation.
  Recorder* recorder = nullptr;
};

}  // namespace tandem
