#include "cli/verify/trial_run.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <spawn.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <fstream>
#include <sstream>

#include "bus/master/recorder.hpp"
#include "cli/report/sequence.hpp"
#include "cli/report/series.hpp"
#include "formal/monitor/property_monitor.hpp"

namespace tandem {
namespace {

constexpr int trial_time_limit_ms = 120'000;
constexpr std::size_t max_trial_events = 10'000;
constexpr std::size_t most_curves = 16;
constexpr std::size_t buckets_of_a_curve = 300;

class TrialFolder {
 public:
  TrialFolder() {
    std::string name = std::filesystem::temp_directory_path() / "tandem-verify-XXXXXX";
    if (mkdtemp(name.data()) == nullptr) {
      throw RunError("cannot create the folder " + name);
    }
    path_ = name;
  }
  TrialFolder(const TrialFolder&) = delete;
  TrialFolder& operator=(const TrialFolder&) = delete;
  ~TrialFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  std::filesystem::path operator/(const char* name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

pid_t spawn_own_program(std::vector<std::string> arguments, const std::filesystem::path& output,
                        const std::filesystem::path& errors) {
  const std::string program = std::filesystem::read_symlink("/proc/self/exe");
  arguments.insert(arguments.begin(), program);
  std::vector<char*> pointers;
  for (std::string& argument : arguments) {
    pointers.push_back(argument.data());
  }
  pointers.push_back(nullptr);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, output.c_str(),
                                   O_WRONLY | O_CREAT | O_TRUNC, 0600);
  posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, errors.c_str(),
                                   O_WRONLY | O_CREAT | O_TRUNC, 0600);
  pid_t child = 0;
  const int error =
      posix_spawn(&child, program.c_str(), &actions, nullptr, pointers.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) {
    throw RunError("cannot start a run: " + std::generic_category().message(error));
  }
  return child;
}

/// Interrupts it if it takes too long. Returns whether it refused its input.
bool await_trial(pid_t child) {
  pollfd ended{static_cast<int>(syscall(SYS_pidfd_open, child, 0)), POLLIN, 0};
  if (ended.fd >= 0) {
    if (poll(&ended, 1, trial_time_limit_ms) == 0) {
      kill(child, SIGTERM);
    }
    close(ended.fd);
  }
  int status = 0;
  waitpid(child, &status, 0);
  return WIFEXITED(status) && WEXITSTATUS(status) == static_cast<int>(ExitStatus::bad_input);
}

std::map<std::string, Verdict> read_trial_verdicts(const std::filesystem::path& file) {
  std::map<std::string, Verdict> verdicts;
  std::ifstream stream(file);
  for (std::string line; std::getline(stream, line);) {
    for (const Outcome outcome : {Outcome::satisfied, Outcome::violated, Outcome::inconclusive}) {
      if (line.starts_with(to_string(outcome))) {
        Verdict verdict{.outcome = outcome};
        std::istringstream words(line.substr(to_string(outcome).size()));
        std::getline(words >> verdict.name >> std::ws, verdict.detail);
        if (verdict.detail != PropertyMonitor::unfinished) {
          verdicts[verdict.name] = verdict;
        }
      }
    }
  }
  return verdicts;
}

void read_trial_events(const std::filesystem::path& file, TrialRecord& record) {
  std::ifstream stream(file);
  std::string line;
  std::getline(stream, line);  // the header
  while (std::getline(stream, line)) {
    const std::size_t first = line.find(',');
    const std::size_t last = line.rfind(',');
    const TrialRecord::Event event{line.substr(0, first), line.substr(first + 1, last - first - 1),
                                   line.substr(last + 1)};
    if (!record.escape && event.source.ends_with(escape_event)) {
      record.escape = event.time;
    }
    if (record.events.size() < max_trial_events) {
      record.events.push_back(event);
    }
  }
}

void run_in(const TrialFolder& folder, const std::filesystem::path& system,
            const std::string& replay) {
  std::ofstream(folder / "replay.toml") << replay;
  const pid_t child = spawn_own_program({"run", std::filesystem::absolute(system), "--replay",
                                         folder / "replay.toml", "--out", folder / "out"},
                                        folder / "verdicts.txt", folder / "errors.txt");
  if (await_trial(child)) {
    std::ostringstream text;
    text << std::ifstream(folder / "errors.txt").rdbuf();
    fmt::print(stderr, "warning: a counterexample could not be tried in a run:\n{}", text.str());
  }
}

}  // namespace

TrialRecord run_trial(const std::filesystem::path& system, const std::string& replay) {
  const TrialFolder folder;
  run_in(folder, system, replay);
  TrialRecord record{read_trial_verdicts(folder / "verdicts.txt")};
  read_trial_events(folder / "out" / "events.csv", record);
  return record;
}

std::vector<PlantCurve> trial_curves(const std::filesystem::path& system, const std::string& replay,
                                     double seconds) {
  const TrialFolder folder;
  run_in(folder, system, replay);
  const Wiring wiring = read_trace_header(folder / "out" / "run.trace").wiring;
  SeriesByName series;
  for (const PortRef output : signal_columns(wiring)) {
    if (wiring.output(output).type == PortType::continuous && series.size() < most_curves) {
      series.try_emplace(wiring.output_name(output), seconds, buckets_of_a_curve);
    }
  }
  read_signals(folder / "out" / "signals.csv", series);
  std::vector<PlantCurve> curves;
  for (auto& [name, thinned] : series) {
    PlantCurve& curve = curves.emplace_back(PlantCurve{name});
    for (const auto [time, value] : thinned.take_points()) {
      curve.points.emplace_back(time, value);
    }
  }
  return curves;
}

}  // namespace tandem
