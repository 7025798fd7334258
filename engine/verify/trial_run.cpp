#include "engine/verify/trial_run.hpp"

#include <fmt/core.h>
#include <sys/wait.h>

#include <csignal>
#include <fstream>
#include <sstream>

#include "base/child_process.hpp"
#include "base/temporary_folder.hpp"
#include "bus/master/recorder.hpp"
#include "engine/plan.hpp"
#include "engine/results/series.hpp"
#include "formal/monitor/property_monitor.hpp"
#include "model/system/replay.hpp"

namespace tandem {
namespace {

constexpr std::chrono::seconds trial_time_limit(120);
constexpr std::size_t max_trial_events = 10'000;
constexpr std::size_t most_curves = 16;
constexpr std::size_t buckets_of_a_curve = 300;

std::map<std::string, Verdict> read_trial_verdicts(const std::filesystem::path& file) {
  std::map<std::string, Verdict> verdicts;
  std::ifstream stream(file);
  for (std::string line; std::getline(stream, line);) {
    for (const Outcome outcome : {Outcome::satisfied, Outcome::violated, Outcome::inconclusive}) {
      if (line.starts_with(std::string(to_string(outcome)) + " ")) {
        Verdict verdict{.outcome = outcome};
        std::istringstream words(line.substr(to_string(outcome).size()));
        std::getline(words >> verdict.name >> std::ws, verdict.detail);
        if (std::string_view lead = "at t = "; verdict.detail.starts_with(lead)) {
          const std::string rest = verdict.detail.substr(lead.size());
          verdict.time = Duration::parse(rest.substr(0, rest.find(' ')));
        }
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

void run_in(const std::filesystem::path& folder, const std::filesystem::path& system,
            const std::string& replay) {
  std::ofstream(folder / "replay.toml") << replay;
  ChildProcess run({.command = {std::filesystem::read_symlink("/proc/self/exe"), "run",
                                std::filesystem::absolute(system), "--replay",
                                folder / "replay.toml", "--out", folder / "out"},
                    .log = folder / "log"});
  if (!run.wait_for(trial_time_limit)) {
    run.send_signal(SIGTERM);
  }
  if (const int status = run.wait();
      WIFEXITED(status) && WEXITSTATUS(status) == static_cast<int>(ExitStatus::bad_input)) {
    std::ostringstream text;
    text << std::ifstream(folder / "log").rdbuf();
    fmt::print(stderr, "warning: a counterexample could not be tried in a run:\n{}", text.str());
  }
}

}  // namespace

TrialRecord run_trial(const std::filesystem::path& system, const std::string& replay) {
  const TemporaryFolder temporary;
  const std::filesystem::path& folder = temporary.path();
  run_in(folder, system, replay);
  TrialRecord record{read_trial_verdicts(folder / "log")};
  read_trial_events(folder / "out" / "events.csv", record);
  return record;
}

std::vector<PlantCurve> trial_curves(const std::filesystem::path& system, const std::string& replay,
                                     double seconds) {
  const TemporaryFolder temporary;
  const std::filesystem::path& folder = temporary.path();
  run_in(folder, system, replay);
  const Wiring wiring = make_run_plan(load_replay(system, {}, folder / "replay.toml")).wiring;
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
