// `tandem monitor`: judges a run's trace or a log of signals, and delivers the verdicts.
#pragma once

#include <string>
#include <vector>

#include "cli/run/run_options.hpp"

namespace tandem {

struct MonitorOptions {
  std::string trace;
  std::string connect;
  std::string timeout = "8 s";
  std::string join_timeout = "60 s";
  std::vector<std::string> queries;
  std::string properties;
  std::string out;
  std::string watch;
  bool linear = false;
  std::string time;
  std::string time_unit;
  std::string decimal;
  KeyOptions security;
  VerdictOutput output;
};

ExitStatus monitor_trace(const MonitorOptions& options);

}  // namespace tandem
