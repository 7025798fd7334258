#include "cli/sweep/conduct.hpp"

#include <fmt/format.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <map>

#include "base/child_process.hpp"
#include "cli/run/foreign_system.hpp"
#include "cli/run/guard.hpp"
#include "cli/sweep/slurm.hpp"
#include "cli/sweep/sweep_report.hpp"
#include "cli/sweep/workers.hpp"
#include "engine/sweep/falsify.hpp"

namespace tandem::sweep {
namespace {

using namespace std::chrono_literals;

constexpr std::uint64_t most_jobs = 4096;

/// Redraws one line on a terminal, and else prints one now and then.
class SweepProgress {
 public:
  SweepProgress(const Table& table, RunNumber total) : table_(table), total_(total) {}
  SweepProgress(const SweepProgress&) = delete;
  SweepProgress& operator=(const SweepProgress&) = delete;
  ~SweepProgress() { std::fputs(on_terminal_ ? "\r\x1b[K" : "", stderr); }

  void show() {
    if (since_.elapsed() > (on_terminal_ ? 200ms : 10s)) {
      since_ = {};
      const Table::Counts& counts = table_.counts();
      std::fputs(fmt::format("{}{} of {} runs; {} violate, {} failed{}", on_terminal_ ? "\r" : "",
                             counts.rows, total_, counts.violated, counts.failed,
                             on_terminal_ ? "\x1b[K" : "\n")
                     .c_str(),
                 stderr);
    }
  }

 private:
  const Table& table_;
  RunNumber total_;
  bool on_terminal_ = ::isatty(STDERR_FILENO) != 0;
  Stopwatch since_;
};

void check_interruption() {
  if (!interruption().empty()) {
    throw RunError("the sweep was interrupted; the same command goes on with it");
  }
}

RunNumber count_runs(const SweepOptions& options, const Design& design) {
  const bool searches = !options.falsify.empty();
  if (options.runs.empty() == (searches || design.has_distributions())) {
    throw InputError(options.runs.empty() ? "give --runs, the number of runs to draw or to search"
                                          : "--runs is for distributions and for --falsify");
  }
  const RunNumber grid = searches ? 1 : design.grid_size();
  return grid * read_count("--runs", options.runs, 1, max_runs / grid, 1);
}

std::size_t count_jobs(const SweepOptions& options) {
  return read_count("--jobs", options.jobs, 1, most_jobs, usable_cores());
}

void run_batch(const Study& study, const SweepOptions& options) {
  const std::vector<RunNumber> runs = read_batch(options.batch_file);
  const std::filesystem::path file = rows_of_batch(options.batch_file);
  std::ofstream rows(file, std::ios::app);
  const auto take = [&](const std::string& line) {
    if (!(rows << line << std::flush)) {
      throw RunError("cannot write " + file.string());
    }
  };
  const auto on_idle = [&] {
    check_interruption();
    if (!std::filesystem::exists(options.batch_file)) {
      throw RunError("the batch was cancelled");
    }
  };
  Workers workers(study, count_jobs(options), take, on_idle);
  for (const RunNumber run : runs) {
    workers.start(run, study.design().values(run));
  }
  workers.finish();
}

void run_all(const Study& study, Table& table, RunNumber count, const SweepOptions& options,
             const std::function<void()>& on_idle) {
  if (options.slurm) {
    run_on_slurm(study, table, count,
                 {options.batch_command(), options.sbatch_flags(),
                  read_count("--batch-size", options.batch_size, 1, max_runs, 0)},
                 on_idle);
    return;
  }
  Workers workers(
      study, count_jobs(options), [&](const std::string& line) { table.add(line); }, on_idle);
  for (RunNumber run = 0; run < count; ++run) {
    if (!table.has(run)) {
      workers.start(run, study.design().values(run));
    }
  }
  workers.finish();
}

/// Returns the row that came nearest to violating the property. A search that was cut off takes
/// the same way again, through the rows that it has.
Row search(const Study& study, Table& table, RunNumber count, std::size_t column,
           const std::function<void()>& on_idle) {
  std::map<std::string, Row> earlier;
  table.for_each_row([&](const Row& row) { earlier[row[0]] = row; });
  Row row;
  const auto take = [&](const std::string& line) {
    table.add(line);
    row = Table::cells_of(line);
    row.resize(study.columns().size());
  };
  Workers worker(study, 1, take, on_idle);
  const std::vector<Span> spans = study.design().spans();
  RunNumber run = 0;
  Row nearest;
  double least = HUGE_VAL;
  minimize_margin(spans.size(), [&](std::span<const double> point) -> std::optional<double> {
    if (table.has(run)) {
      row = earlier.at(std::to_string(run));
    } else {
      Values values;
      for (std::size_t i = 0; i < spans.size(); ++i) {
        values.push_back(spans[i].text(std::lerp(spans[i].low, spans[i].high, point[i])));
      }
      worker.start(run, values);
      worker.finish();
    }
    const bool violated = row[column - 1] == "violated";
    const bool known = !row[column].empty() && row[study.status_column()] != "failed";
    const double margin = known ? std::strtod(row[column].c_str(), nullptr) : std::nan("");
    if (violated || nearest.empty() || margin < least) {
      nearest = row;
      least = std::fmin(least, margin);
    }
    return ++run == count || violated ? std::nullopt : std::optional(margin);
  });
  return nearest;
}

std::string search_text(const Study& study, const Row& row, std::size_t column,
                        const ReportSettings& report) {
  const Values values(row.begin() + 1, row.begin() + std::ptrdiff_t(study.status_column()));
  return fmt::format(
      "{}: {} run {}, with the margin {}. To repeat it:\n  {}\n", study.columns()[column - 1],
      row[column - 1] == "violated"
          ? "violated in"
          : "no violation was found, which proves nothing; the nearest was",
      row[0], row[column].empty() ? "unknown" : row[column], command_for(study, values, report));
}

ExitStatus tell(const Table::Counts& counts, const std::string& folder, double seconds) {
  if (counts.warned > 0) {
    fmt::print(stderr, "warning: {} of the runs gave a warning, such as {}\n", counts.warned,
               counts.first_warning);
  }
  if (counts.failed > 0) {
    fmt::print(stderr, "warning: {} of the runs failed, such as {}\n", counts.failed,
               counts.first_failure);
  }
  fmt::print(stderr, "Swept {} runs in {:.2f} s. Results are in {}\n", counts.rows, seconds,
             folder);
  return counts.violated > 0 ? ExitStatus::violated
         : counts.failed > 0 ? ExitStatus::failed
                             : ExitStatus::success;
}

ExitStatus sweep_study(const Study& study, const SweepOptions& options, RunNumber count) {
  const bool searches = !options.falsify.empty();
  std::size_t column = 0;
  if (searches) {
    study.design().spans();
    column = study.margin_column(
        Setting("", options.falsify, {"--falsify"}).as_choice(study.properties()));
  }
  Stopwatch spent;
  Table table(study, study.fingerprint() + (searches ? " " + options.falsify : ""));
  const ReportSettings report{options.system, options.run_command(),
                              study.design().has_distributions() && !searches};
  std::string text;
  {
    SweepProgress progress(table, count);
    const auto on_idle = [&] {
      check_interruption();
      progress.show();
    };
    if (searches) {
      text = search_text(study, search(study, table, count, column, on_idle), column, report);
    } else {
      run_all(study, table, count, options, on_idle);
    }
  }
  table.sort();
  std::error_code ignored;
  std::filesystem::remove(study.settings().folder / "runs", ignored);  // if it is empty
  write_sweep_report(study, table, report);
  std::fputs((searches ? text : shares_text(study, table, report)).c_str(), stdout);
  std::fflush(stdout);
  return tell(table.counts(), options.out, std::chrono::duration<double>(spent.elapsed()).count());
}

StudySettings study_settings(const SweepOptions& options, const SystemSource& source,
                             const Design& design) {
  // The source has put the names as the system file has them, for a single FMU or an SSP.
  std::vector<std::string> overrides = source.overrides();
  std::vector<std::string> keys(overrides.end() - std::ssize(design.names()), overrides.end());
  overrides.resize(overrides.size() - keys.size());
  for (std::string& key : keys) {
    key.resize(key.find('='));
  }
  return {
      .run = {.system = std::filesystem::absolute(source.file()),
              .overrides = std::move(overrides),
              .recorded = options.recorded,
              .files = FileChoice(options.files),
              .interactive = false,
              .host_built_ins = true,
              .own_process_groups = false},
      .keys = std::move(keys),
      .measures = {options.measures.begin(), options.measures.end()},
      .folder = options.out,
      .keep = static_cast<Keep>(Setting("", options.keep.empty() ? "bad" : options.keep, {"--keep"})
                                    .as_choice({"bad", "all", "none"})),
      .run_timeout = read_timeout("--run-timeout",
                                  options.run_timeout.empty() ? "10 min" : options.run_timeout)};
}

}  // namespace

ExitStatus conduct(const SweepOptions& options) {
  if (options.slurm
          ? !options.falsify.empty()
          : !(options.partition + options.time + options.account + options.batch_size).empty()) {
    throw InputError(options.slurm
                         ? "--falsify makes one run after another, and takes no --slurm"
                         : "--partition, --time, --account and --batch-size need --slurm");
  }
  Design design(options.varied, read_count("--seed", options.seed, 0, UINT64_MAX, 0));
  const bool is_batch = !options.batch_file.empty();
  const RunNumber count = is_batch ? 0 : count_runs(options, design);
  count_jobs(options);
  std::vector<std::string> overrides =
      RunOptions{.sets = options.sets, .stop = options.stop}.overrides();
  const Values first = design.values(0);
  for (std::size_t i = 0; i < first.size(); ++i) {
    overrides.push_back(design.names()[i] + "=" + first[i]);
  }
  const SystemSource source(options.system, overrides);
  print_warnings(source.warnings());
  StudySettings settings = study_settings(options, source, design);
  const Study study(std::move(settings), std::move(design),
                    [](const std::string& line) { print_warnings({line}); });
  const int status = run_under_guard("tandem: sweep", 24h, [&] {
    try {
      if (is_batch) {
        run_batch(study, options);
        return ExitStatus::success;
      }
      return sweep_study(study, options, count);
    } catch (const std::exception& error) {
      std::fprintf(stderr, "error: %s\n", error.what());
      return dynamic_cast<const InputError*>(&error) != nullptr ? ExitStatus::bad_input
                                                                : ExitStatus::failed;
    }
  });
  if (!WIFEXITED(status)) {
    throw RunError("the sweep " + describe_exit(status) + "; the same command goes on with it");
  }
  return static_cast<ExitStatus>(WEXITSTATUS(status));
}

}  // namespace tandem::sweep
