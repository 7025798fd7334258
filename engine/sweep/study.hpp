// A system with the design of a sweep: it makes any one run, and that run's row of sweep.csv.
#pragma once

#include <chrono>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "engine/settings.hpp"
#include "engine/sweep/design.hpp"
#include "engine/sweep/measures.hpp"

namespace tandem::sweep {

constexpr const char* out_of_time = "it passed --run-timeout";

/// Whose folders stay.
enum class Keep { bad, all, none };

struct StudySettings {
  SimulationSettings run;         ///< what all runs share
  std::vector<std::string> keys;  ///< in the system, for each of the design's names
  std::vector<Measure> measures;
  std::filesystem::path folder;
  Keep keep = Keep::bad;
  std::chrono::milliseconds run_timeout{};
};

class Study {
 public:
  /// Checks the system with the values of run 0, and builds its modules. Throws InputError.
  Study(StudySettings settings, Design design,
        const std::function<void(const std::string&)>& notify);

  const StudySettings& settings() const { return settings_; }
  const Design& design() const { return design_; }
  /// run, the varied names, status, each property and its margin, the measures, message.
  const std::vector<std::string>& columns() const { return columns_; }
  const std::vector<std::string>& properties() const { return properties_; }
  std::size_t status_column() const { return 1 + design_.names().size(); }
  std::size_t margin_column(std::size_t property) const {
    return status_column() + 2 + 2 * property;
  }
  /// Equal for two studies only if their rows belong into one table.
  const std::string& fingerprint() const { return fingerprint_; }
  std::filesystem::path folder_of(RunNumber run) const;

  /// Makes the run in this process, and returns its row. `log` is the file that standard error
  /// goes to, which must be empty.
  std::string run(RunNumber run, const Values& values, const std::filesystem::path& log) const;
  /// The row of a run that took its process along.
  std::string lost(RunNumber run, const Values& values, const std::string& cause,
                   const std::filesystem::path& log) const;

 private:
  SimulationSettings settings_of(const Values& values) const;
  /// Returns the cells from the status on, and sets `error` if the run failed.
  std::vector<std::string> simulate(SimulationSettings settings, std::string& error) const;
  std::string conclude(RunNumber run, const Values& values, std::vector<std::string> cells,
                       const std::string& error, const std::filesystem::path& log) const;

  StudySettings settings_;
  Design design_;
  std::vector<std::string> properties_;
  std::vector<std::string> columns_;
  std::string fingerprint_;
  mutable bool is_brief_ = false;  ///< this process's last run was short, and its files not wanted
};

}  // namespace tandem::sweep
