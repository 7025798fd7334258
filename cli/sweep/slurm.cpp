#include "cli/sweep/slurm.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <map>
#include <thread>

#include "base/build_cache.hpp"
#include "base/child_process.hpp"
#include "base/diagnostic.hpp"
#include "base/file_search.hpp"
#include "base/replace_file.hpp"
#include "base/stopwatch.hpp"
#include "base/temporary_folder.hpp"
#include "base/text.hpp"

namespace tandem::sweep {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;

constexpr RunNumber usual_batches = 100;
/// Slurm's default MaxArraySize allows no more. Other runs wait for the next array.
constexpr RunNumber most_batches = 1000;
/// So many arrays in a row may bring no row.
constexpr int most_fruitless_arrays = 3;
/// Each look at the queue loads the controller, so they grow rarer.
constexpr auto first_pause = 500ms;
constexpr auto longest_pause = 30s;
constexpr auto controller_patience = 10min;
/// Less than an interrupted command has.
constexpr auto time_to_leave = 3s;

class Submission {
 public:
  Submission(const Study& study, Table& table, const SlurmSettings& settings,
             const std::function<void()>& on_idle)
      : table_(table),
        settings_(settings),
        on_idle_(on_idle),
        folder_(fs::absolute(study.settings().folder) / "batches"),
        job_name_(fmt::format("tandem-{:x}",
                              std::hash<std::string>()(fs::weakly_canonical(folder_).string()))) {
    for (const char* program : {"sbatch", "squeue", "scancel"}) {
      if (!find_program(program)) {
        throw InputError({"--slurm"},
                         fmt::format("{} is not on PATH; run this on a login node", program));
      }
    }
    fs::create_directories(folder_);
    cancel();  // those of a sweep here that was killed
    gather();
  }

  ~Submission() {
    try {
      if (submitted_) {
        cancel();
        gather();
      }
    } catch (const std::exception& error) {
      std::fprintf(stderr, "warning: %s\n", error.what());
    }
  }

  void complete(RunNumber count) {
    for (int fruitless = 0; submit(count);) {
      const RunNumber before = table_.counts().rows;
      await_array();
      fruitless = table_.counts().rows > before ? 0 : fruitless + 1;
      if (fruitless == most_fruitless_arrays) {
        throw RunError("Slurm's jobs end with no run done; their logs are in " + folder_.string() +
                       ". Each node needs Tandem, the system and this folder at the same paths");
      }
    }
    cancel();  // any that still hold a node which is lost
    submitted_ = false;
    fs::remove_all(folder_);
  }

 private:
  /// The output of one of Slurm's commands. Throws RunError with it if that fails.
  std::string call(const std::vector<std::string>& command) const {
    const fs::path log = scratch_.path() / "output";
    fs::remove(log);
    const int status = ChildProcess({.command = command, .directory = folder_, .log = log}).wait();
    const std::string output(trim(file_bytes(log)));
    if (status != 0) {
      throw RunError(output.empty() ? command[0] + " " + describe_exit(status) : output);
    }
    return output;
  }

  bool has_jobs(const std::string& states) const {
    return !call({"squeue", "--noheader", "--format=%i", "--name=" + job_name_, own_jobs_,
                  "--states=" + states})
                .empty();
  }

  /// A job that is just starting misses Slurm's signal, and ends because its list of runs is gone.
  /// This waits a little for that, as they still write into the folders of their runs.
  void cancel() const {
    for (const fs::directory_entry& entry : fs::directory_iterator(folder_)) {
      if (std::error_code ignored; entry.path().extension() == ".runs") {
        fs::remove(entry.path(), ignored);
      }
    }
    call({"scancel", "--name=" + job_name_, own_jobs_});
    for (Stopwatch waited; waited.elapsed() < time_to_leave && has_jobs("RUNNING,COMPLETING");) {
      std::this_thread::sleep_for(first_pause);
    }
  }

  /// False if no run is left.
  bool submit(RunNumber count) {
    RunNumber missing = 0;
    for (RunNumber run = 0; run < count; ++run) {
      missing += table_.has(run) ? 0 : 1;
    }
    if (missing == 0) {
      return false;
    }
    const RunNumber size = settings_.batch_size > 0 ? settings_.batch_size
                                                    : (missing + usual_batches - 1) / usual_batches;
    const RunNumber batches = std::min(most_batches, (missing + size - 1) / size);
    std::string array;
    for (int number = 0; array.empty() || fs::exists(folder_ / (array + ".sh")); ++number) {
      array = std::to_string(number);
    }
    for (RunNumber batch = 0, run = 0; batch < batches; ++batch) {
      replace_file(folder_ / fmt::format("{}-{}.runs", array, batch), [&](OutputFile& file) {
        for (RunNumber listed = 0; listed < size && run < count; ++run) {
          if (!table_.has(run)) {
            file.append(std::to_string(run) + "\n");
            ++listed;
          }
        }
      });
    }
    replace_file(folder_ / (array + ".sh"), script(array));
    std::vector<std::string> command{"sbatch",
                                     "--parsable",
                                     "--job-name=" + job_name_,
                                     "--no-requeue",
                                     fmt::format("--array=0-{}", batches - 1),
                                     "--output=/dev/null"};
    command.insert(command.end(), settings_.flags.begin(), settings_.flags.end());
    command.push_back(array + ".sh");
    submitted_ = true;
    call(command);
    return true;
  }

  /// It opens its own log, as Slurm would expand a % in the name of a folder.
  std::string script(const std::string& array) const {
    std::string words;
    for (const std::string& word : settings_.command) {
      words += shell_word(word) + " ";
    }
    return fmt::format(R"(#!/bin/sh
batch={}$SLURM_ARRAY_TASK_ID
exec >"$batch.log" 2>&1
cd {} && exec {}--batch-file="$batch.runs"
)",
                       shell_word((folder_ / (array + "-")).string()),
                       shell_word(fs::current_path().string()), words);
  }

  /// A job on a node that is lost may stay COMPLETING for ever, so that state counts as over.
  void await_array() {
    Stopwatch unanswered;
    for (std::chrono::milliseconds pause = first_pause;;
         pause = std::min<std::chrono::milliseconds>(pause * 5 / 4, longest_pause)) {
      for (Stopwatch waited; waited.elapsed() < pause; std::this_thread::sleep_for(100ms)) {
        on_idle_();
      }
      bool over = false;
      try {
        over = !has_jobs("PENDING,CONFIGURING,RUNNING,SUSPENDED");
        unanswered = {};
      } catch (const RunError&) {
        if (unanswered.elapsed() > controller_patience) {
          throw;
        }
      }
      gather();
      if (over) {
        return;
      }
    }
  }

  void gather() {
    for (const fs::directory_entry& entry : fs::directory_iterator(folder_)) {
      if (entry.path().extension() != ".csv") {
        continue;
      }
      std::streamoff& offset = read_up_to_[entry.path()];
      std::ifstream lines(entry.path());
      lines.seekg(offset);
      for (std::string line; std::getline(lines, line) && !lines.eof();
           offset += std::ssize(line)) {
        table_.add(line += '\n');
      }
    }
  }

  Table& table_;
  const SlurmSettings& settings_;
  const std::function<void()>& on_idle_;
  const fs::path folder_;
  const std::string job_name_;
  const std::string own_jobs_ = fmt::format("--user={}", ::getuid());
  TemporaryFolder scratch_;
  std::map<fs::path, std::streamoff> read_up_to_;
  bool submitted_ = false;
};

}  // namespace

void run_on_slurm(const Study& study, Table& table, RunNumber count, const SlurmSettings& settings,
                  const std::function<void()>& on_idle) {
  Submission(study, table, settings, on_idle).complete(count);
}

std::vector<RunNumber> read_batch(const fs::path& batch_file) {
  std::ifstream numbers(batch_file);
  if (!numbers) {
    throw InputError({batch_file}, "cannot read it");
  }
  return {std::istream_iterator<RunNumber>(numbers), {}};
}

fs::path rows_of_batch(const fs::path& batch_file) {
  return fs::path(batch_file).replace_extension(".csv");
}

}  // namespace tandem::sweep
