// A run that is ready to start: checked, its programs built and its result files locked. It has no
// thread, socket or process, so it may cross a fork, and outlive the process that simulates.
#pragma once

#include <functional>
#include <map>
#include <memory>

#include "bus/bus_run.hpp"
#include "engine/plan.hpp"
#include "engine/results/result_files.hpp"
#include "engine/settings.hpp"

namespace tandem {

/// The system with the overrides, and the counterexample to replay if there is one.
System load_for_run(const std::filesystem::path& path, const std::vector<std::string>& overrides,
                    const std::filesystem::path& replay);

struct RunSetup {
  using Notify = std::function<void(const std::string& line)>;

  /// `notify` hears the components' warnings. Throws InputError, and leaves earlier results alone.
  RunSetup(SimulationSettings given, const Notify& notify);

  /// Writes out and completes the result files, and then summary.json. What cannot be written
  /// makes the outcome a failure.
  void conclude(RunOutcome& outcome) const;
  /// What can be said of a run whose process died, from the buffers and the trace that it left.
  RunOutcome salvage(const std::string& failure, const Notify& notify) const;
  double wall_seconds() const;

  SimulationSettings settings;
  std::string transport;  ///< never "auto"
  Plan plan;
  Wiring recorded;  ///< the plan's, with the outputs hidden that the files leave out
  std::vector<ParticipantId> hosted;  ///< those that run in the bus's process
  std::map<ParticipantId, Program> programs;
  std::unique_ptr<ResultFiles> files;  ///< null if no results are wanted
  /// Not yet made: a folder for the socket and the participants' temporary files.
  std::filesystem::path scratch;
  /// If set, `conclude` calls it last, to add a file that is made from the others.
  std::function<void(const std::filesystem::path& folder)> add_to_results;
  std::chrono::steady_clock::time_point started;
};

}  // namespace tandem
