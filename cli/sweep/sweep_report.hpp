// What a sweep tells at its end: the share of violations, as text and in report.html.
#pragma once

#include <string>
#include <vector>

#include "engine/sweep/table.hpp"

namespace tandem::sweep {

struct ReportSettings {
  std::string system;
  std::vector<std::string> run_command;  ///< which repeats a run, given its values with --set
  bool is_sample = false;  ///< the runs are random draws, so a confidence interval has a meaning
};

/// A line for each property.
std::string shares_text(const Study& study, const Table& table, const ReportSettings& settings);

/// The command line that repeats a run.
std::string command_for(const Study& study, const Values& values, const ReportSettings& settings);

/// Throws RunError if it cannot be written.
void write_sweep_report(const Study& study, const Table& table, const ReportSettings& settings);

}  // namespace tandem::sweep
