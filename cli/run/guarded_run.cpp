#include "cli/run/guarded_run.hpp"

#include <fmt/core.h>
#include <sys/wait.h>

#include <cstdio>

#include "base/child_process.hpp"
#include "cli/monitor/run_watcher.hpp"
#include "cli/report/report.hpp"
#include "cli/run/accuracy_output.hpp"
#include "cli/run/guard.hpp"
#include "cli/run/progress_line.hpp"
#include "engine/results/summary.hpp"
#include "engine/simulation.hpp"

namespace tandem {
namespace {

/// Standard error may be gone with the terminal, which must not stop an orderly end.
void say(const std::string& line) {
  std::fprintf(stderr, "%s\n", line.c_str());
}

ExitStatus print_outcome(const RunOutcome& outcome, const RunSetup& setup,
                         const VerdictOutput& output, const std::string& more = "") {
  const System& system = setup.plan.system;
  output.deliver(outcome.verdicts, more);
  if (!outcome.failure.empty()) {
    say((outcome.status == ExitStatus::failed ? "error: " : "stopped: ") + outcome.failure);
  }
  if (setup.settings.realtime > 0) {
    say(fmt::format("real time: {} overruns, the worst by {:.3f} s", outcome.overruns,
                    outcome.worst_overrun));
  }
  const bool counted = outcome.messages > 0;  // a bus that died took its counts along
  say(fmt::format("Simulated {} s in {:.2f} s{}. {} in {}",
                  system.time_base.decimal(outcome.reached), setup.wall_seconds(),
                  counted ? fmt::format("; state events: {}", outcome.counts.state_events) : "",
                  outcome.failure.empty() ? "Results are" : "Partial results are",
                  setup.files->folder.string()));
  return exit_status(outcome);
}

ExitStatus print_with_accuracy(const RunOutcome& outcome, const AccuracyCheck& check,
                               const RunSetup& setup, const VerdictOutput& output) {
  const ExitStatus status =
      print_outcome(outcome, setup, output,
                    output.json ? ",\"accuracy\":" + accuracy_json(check) : accuracy_text(check));
  if (!outcome.failure.empty() || !check.disagrees()) {
    return status;
  }
  say("warning: a tightened run does not confirm these results");
  return interruption().empty() ? ExitStatus::inconclusive : ExitStatus::failed;
}

ExitStatus be_the_bus(const std::shared_ptr<const RunSetup>& setup, const RunOptions& options) {
  try {
    ProgressLine progress(setup->plan.system);
    std::optional<RunWatcher> watcher;
    if (!options.watch.empty()) {
      watcher.emplace(read_watch_port(options.watch), setup->plan.system.file,
                      setup->files->place());
    }
    const SimulationHooks hooks{
        .notify =
            [&](const std::string& line) {
              progress.clear();
              say(line);
            },
        .on_violation = [&](const Verdict& verdict) { progress.announce(verdict); },
        .on_progress =
            [&](Ticks now, std::uint64_t events) {
              progress.show(now, events);
              if (watcher) {
                watcher->start();
              }
            },
        .interruption = [] { return std::string(interruption()); }};
    std::optional<Simulation> simulation(std::in_place, setup, hooks);
    const RunOutcome outcome = simulation->run_to_end();
    progress.clear();
    if (watcher) {
      watcher->finish();
    }
    if (!options.check_accuracy) {  // remote participants leave only after this is printed
      return print_outcome(outcome, *setup, options.output);
    }
    simulation.reset();
    const AccuracyCheck check = check_accuracy(*setup, outcome, hooks);
    progress.clear();
    return print_with_accuracy(outcome, check, *setup, options.output);
  } catch (const std::exception& error) {
    say(fmt::format("error: {}", error.what()));
    return dynamic_cast<const InputError*>(&error) != nullptr ? ExitStatus::bad_input
                                                              : ExitStatus::failed;
  }
}

std::string bus_process_name(const RunSetup& setup) {
  const std::string name = setup.hosted.empty() ? "" : setup.plan.wiring[setup.hosted[0]].name;
  return is_valid_name(name) ? name + " and the bus" : "the bus";
}

}  // namespace

ExitStatus run_system(const RunOptions& options) {
  options.security.apply();
  if (!options.watch.empty()) {
    read_watch_port(options.watch);
  }
  const auto setup = std::make_shared<RunSetup>(options.settings(), say);
  setup->add_to_results = [](const std::filesystem::path& folder) { write_report(folder); };
  const std::string name = bus_process_name(*setup);
  const int status = run_under_guard("tandem: " + name, setup->settings.timeout,
                                     [&] { return be_the_bus(setup, options); });
  std::error_code ignored;
  std::filesystem::remove_all(setup->scratch, ignored);
  if (WIFEXITED(status) && WEXITSTATUS(status) <= static_cast<int>(ExitStatus::inconclusive)) {
    return static_cast<ExitStatus>(WEXITSTATUS(status));
  }
  const std::string failure = fmt::format("the process of {} {}", name, describe_exit(status));
  return print_outcome(setup->salvage(failure, say), *setup, options.output);
}

}  // namespace tandem
