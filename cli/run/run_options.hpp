// The flags that `run` and `bus` share.
#pragma once

#include <chrono>
#include <string>
#include <vector>

#include "cli/command.hpp"
#include "cli/verdict_output.hpp"
#include "engine/settings.hpp"

namespace tandem {

/// The flags of every command that listens or connects.
struct KeyOptions {
  std::string keys;
  bool insecure = false;

  void declare_in(std::vector<Option>& options);
  /// Puts them into the environment, where the sockets and the participants' programs look.
  void apply() const;
};

struct RunOptions {
  std::string system;
  std::string out;
  std::vector<std::string> sets;
  std::vector<std::string> recorded;
  std::string files;
  std::string stop;
  std::string transport = "auto";
  std::string publish;
  std::string realtime;
  std::string replay;
  std::string timeout = "6 s";
  std::string join_timeout = "60 s";
  /// Set by `bus`, whose participants are started by someone else.
  std::string listen;
  KeyOptions security;
  bool await_monitor = false;
  bool fail_fast = false;
  bool tighten = false;
  bool check_accuracy = false;  ///< only `run` has it
  std::string watch;            ///< likewise
  VerdictOutput output;

  /// The options that fill these fields, but for `listen`, `check_accuracy` and `watch`.
  std::vector<Option> declare();
  /// --set and --stop, as `load_system` takes them.
  std::vector<std::string> overrides() const;
  /// 0 if the run is not paced.
  double realtime_factor() const;
  /// Throws InputError for a value that is no time or no number.
  SimulationSettings settings() const;
};

/// The value of a time-out flag. Throws InputError, naming `flag`.
std::chrono::milliseconds read_timeout(const std::string& flag, const std::string& text);

}  // namespace tandem
