#include "cli/sweep/sweep_options.hpp"

#include <fmt/core.h>

#include <charconv>

#include "base/installation.hpp"

namespace tandem::sweep {
namespace {

void add_flag(std::vector<std::string>& words, const std::string& flag,
              const std::vector<std::string>& values) {
  for (const std::string& value : values) {
    if (!value.empty()) {
      words.push_back(fmt::format("{}={}", flag, value));
    }
  }
}

}  // namespace

std::vector<Option> SweepOptions::declare() {
  return {
      {"SYSTEM", "PATH", "The system file or its folder, or an .fmu, .ssp or .ssd", &system, true},
      {"--vary", "NAME=VALUES",
       "1:3:5 (five points), 1,2,5, uniform(1,3) or normal(2,0.1); or a CSV file of runs", &varied,
       true},
      {"-o,--out", "DIR", "The folder for sweep.csv; a sweep that was cut off there goes on", &out,
       true},
      {"--runs", "COUNT", "How often the distributions are drawn, at each point of the grid",
       &runs},
      {"--seed", "NUMBER", "Decides the draws (default: 0)", &seed},
      {"--measure", "MEASURE", "Adds a column: final, min, max, mean or time, as in max(room.temp)",
       &measures},
      {"--falsify", "PROPERTY", "Searches the ranges for a violation, within --runs", &falsify},
      {"--set", "NAME=VALUE", "Changes a setting in every run", &sets},
      {"--stop", "TIME", "Replaces the stop time", &stop},
      {"--keep", "bad|all|none", "Whose files stay (default: runs that violate or fail)", &keep},
      {"--record", "OUTPUT", "Records only these outputs, as for `run`", &recorded},
      {"--files", "LIST", "Writes only these files, as for `run`", &files},
      {"--run-timeout", "TIME", "A run that takes longer has failed (default: 10 min)",
       &run_timeout},
      {"-j,--jobs", "COUNT", "How many runs go on at once (default: one for each core)", &jobs},
      {"--slurm", "", "Submits the runs to Slurm, as a job array", &slurm},
      {"--partition", "NAME", "With --slurm: as for sbatch", &partition},
      {"--time", "LIMIT", "With --slurm: as for sbatch, for each batch", &time},
      {"--account", "NAME", "With --slurm: as for sbatch", &account},
      {"--batch-size", "COUNT", "With --slurm: the runs of one job (default: a hundredth of all)",
       &batch_size},
      {"--batch-file", "FILE", "For the jobs that --slurm submits", &batch_file}};
}

std::vector<std::string> SweepOptions::batch_command() const {
  std::vector<std::string> words{tandem_command(), "sweep", std::filesystem::absolute(system)};
  add_flag(words, "--vary", varied);
  add_flag(words, "--out", {out});
  add_flag(words, "--seed", {seed});
  add_flag(words, "--measure", measures);
  add_flag(words, "--set", sets);
  add_flag(words, "--stop", {stop});
  add_flag(words, "--keep", {keep});
  add_flag(words, "--record", recorded);
  add_flag(words, "--files", {files});
  add_flag(words, "--run-timeout", {run_timeout});
  add_flag(words, "--jobs", {jobs.empty() ? "1" : jobs});
  return words;
}

std::vector<std::string> SweepOptions::run_command() const {
  std::vector<std::string> words{"tandem", "run", system};
  add_flag(words, "--stop", {stop});
  add_flag(words, "--set", sets);
  return words;
}

std::vector<std::string> SweepOptions::sbatch_flags() const {
  std::vector<std::string> words;
  add_flag(words, "--partition", {partition});
  add_flag(words, "--time", {time});
  add_flag(words, "--account", {account});
  add_flag(words, "--cpus-per-task", {jobs});
  return words;
}

std::uint64_t read_count(const std::string& flag, const std::string& text, std::uint64_t least,
                         std::uint64_t most, std::uint64_t fallback) {
  std::uint64_t count = fallback;
  const char* const end = text.data() + text.size();
  const auto [rest, error] = std::from_chars(text.data(), end, count);
  if (!text.empty() && (error != std::errc() || rest != end || count < least || count > most)) {
    throw InputError(fmt::format("{} takes a whole number from {} to {}, not {}", flag, least, most,
                                 in_quotes(text)));
  }
  return count;
}

}  // namespace tandem::sweep
