// What a simulation is opened with.
#pragma once

#include <chrono>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "engine/results/result_choice.hpp"

namespace tandem {

struct SimulationSettings {
  std::filesystem::path system;        ///< the system file, or its folder
  std::vector<std::string> overrides;  ///< as --set takes them: "room.tau=3"
  std::filesystem::path replay;        ///< a counterexample to play, if not empty
  /// The folder for the result files; empty for results/NAME. With none, nothing is written.
  std::optional<std::filesystem::path> results;
  std::vector<std::string> recorded;  ///< patterns for the outputs that those hold; empty for all
  FileChoice files;

  /// The caller takes part in the run, which `advance_*`, `get` and `set` need. Without that a
  /// simulation can only be run to its end, and has fewer messages to exchange.
  bool interactive = true;
  bool fail_fast = false;  ///< end at the first violated property
  double realtime = 0;     ///< simulated seconds for each second of the wall clock; 0 is unpaced

  /// One plant may run inside the calling process. That is faster, but its crash is the caller's
  /// and its step cannot be interrupted.
  bool host_a_plant = true;
  /// So may all components that have no foreign code. That spares a short run most of its time.
  bool host_built_ins = false;
  /// Each participant leads a process group. It then does not hear a Ctrl-C that is meant for the
  /// caller, and what it starts ends with it. Off for a caller that manages a group for all.
  bool own_process_groups = true;
  /// The file that takes what participants print; standard error if empty.
  std::filesystem::path participant_log;

  std::string transport = "auto";  ///< or "shm", "ipc" or "tcp"
  std::string listen;   ///< if not empty, someone else starts the participants, and they call here
  std::string publish;  ///< if not empty, monitors can follow the trace at this address
  bool await_monitor = false;
  std::chrono::milliseconds timeout{6000};  ///< a participant that is silent so long is dead
  std::chrono::milliseconds join_timeout{60000};
};

}  // namespace tandem
