// The flags of `tandem sweep`.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "cli/command.hpp"

namespace tandem::sweep {

struct SweepOptions {
  std::string system;
  std::string out;
  std::vector<std::string> varied;
  std::vector<std::string> sets;
  std::vector<std::string> measures;
  std::vector<std::string> recorded;
  std::string stop;
  std::string runs;
  std::string seed;
  std::string falsify;
  std::string keep;
  std::string files;
  std::string run_timeout;
  std::string jobs;

  bool slurm = false;
  std::string partition;
  std::string time;
  std::string account;
  std::string batch_size;
  std::string batch_file;

  std::vector<Option> declare();
  /// The command that makes the same runs on a node.
  std::vector<std::string> batch_command() const;
  /// `tandem run` with what all runs share.
  std::vector<std::string> run_command() const;
  std::vector<std::string> sbatch_flags() const;
};

/// `fallback` if `text` is empty. Throws InputError, naming `flag`.
std::uint64_t read_count(const std::string& flag, const std::string& text, std::uint64_t least,
                         std::uint64_t most, std::uint64_t fallback);

}  // namespace tandem::sweep
