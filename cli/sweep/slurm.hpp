// Has Slurm make a sweep's runs, as job arrays of batches. Each batch is the same command with
// --batch-file, and appends its rows to a file of its own in a folder that all nodes share.
#pragma once

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "engine/sweep/table.hpp"

namespace tandem::sweep {

struct SlurmSettings {
  std::vector<std::string> command;  ///< that makes the same sweep
  std::vector<std::string> flags;    ///< for sbatch
  RunNumber batch_size = 0;          ///< 0 to choose one
};

/// Returns once the table has the runs from 0 up to `count`. What a batch leaves undone is
/// submitted again. Throws RunError if that gets nowhere. `on_idle` may throw; the jobs are then
/// cancelled.
void run_on_slurm(const Study& study, Table& table, RunNumber count, const SlurmSettings& settings,
                  const std::function<void()>& on_idle);

/// The runs of a batch, and the file for their rows.
std::vector<RunNumber> read_batch(const std::filesystem::path& batch_file);
std::filesystem::path rows_of_batch(const std::filesystem::path& batch_file);

}  // namespace tandem::sweep
