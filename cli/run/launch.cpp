#include "cli/run/launch.hpp"

#include <fmt/format.h>
#include <sys/wait.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <thread>
#include <utility>

#include "base/temporary_folder.hpp"
#include "bus/monitor/monitor.hpp"
#include "bus/trace/trace_feed.hpp"
#include "bus/trace/trace_reader.hpp"
#include "bus/transport/keys.hpp"
#include "cli/report/report.hpp"
#include "cli/run/guard.hpp"
#include "cli/run/placement.hpp"
#include "cli/run/summary.hpp"
#include "cli/verdict_output.hpp"
#include "engine/launch/children.hpp"
#include "engine/launch/run_recorder.hpp"
#include "engine/results/module_waves.hpp"
#include "model/system/replay.hpp"

namespace tandem {
namespace {

using namespace std::chrono_literals;

/// Standard error may be gone with the terminal, which must not stop an orderly end.
void say(const std::string& line) {
  std::fprintf(stderr, "%s\n", line.c_str());
}

std::string system_name(const std::filesystem::path& file) {
  const std::filesystem::path full = std::filesystem::absolute(file).lexically_normal();
  const std::string folder = full.parent_path().filename();
  return full.filename() == "system.toml" && !folder.empty() ? folder : full.stem().string();
}

class Launch {
 public:
  explicit Launch(const RunOptions& options)
      : options_(options),
        transport_(choose_transport()),
        hub_settings_{.shared_memory = transport_ == "shm",
                      .timeout = read_timeout("--timeout", options.timeout),
                      .join_timeout = read_timeout("--join-timeout", options.join_timeout),
                      .remote = !options.listen.empty()},
        realtime_(options.realtime_factor()),
        plan_(make_run_plan(load_for_run(options.system, options.overrides(), options.replay))),
        hosted_(hosted_participants(plan_, options)) {
    if (options.await_monitor && options.publish.empty()) {
      throw InputError("--await-monitor needs --publish ADDRESS");
    }
    for (const Participant& participant : plan_.wiring.participants) {
      for (const std::string& note : participant.description.notes) {
        if (note.starts_with("warning")) {
          say(named_note(participant, note));
        }
      }
    }
    if (options.listen.empty()) {
      programs_ = prepare_programs(plan_);
    }
    files_ = ResultFiles::open(options.out, system_name(plan_.system.file));
  }

  ExitStatus run() {
    const std::filesystem::path scratch = TemporaryFolder::unused_path(99);  // room for a socket
    started_ = std::chrono::steady_clock::now();
    const int status = run_under_guard("tandem: " + bus_process_name(), hub_settings_.timeout,
                                       [&] { return be_the_bus(scratch); });
    std::error_code ignored;
    std::filesystem::remove_all(scratch, ignored);
    if (WIFEXITED(status) && WEXITSTATUS(status) <= static_cast<int>(ExitStatus::failed)) {
      return static_cast<ExitStatus>(WEXITSTATUS(status));
    }
    return conclude(salvage(describe_exit(status)));
  }

 private:
  std::string choose_transport() const {
    const std::string& asked = options_.transport;
    Setting("", asked, {"--transport"}).as_choice({"auto", "shm", "ipc", "tcp"});
    if (options_.listen.empty() || asked == "shm") {
      return asked == "auto" ? "shm" : asked;
    }
    const std::string given = options_.listen.starts_with("ipc://") ? "ipc" : "tcp";
    if (asked != "auto" && asked != given) {
      throw InputError(
          fmt::format("--transport is {}, but --listen names a {} address", asked, given));
    }
    return given;
  }

  std::string bus_process_name() const {
    const std::string name = hosted_.empty() ? "" : plan_.wiring[hosted_.front()].name;
    return is_valid_name(name) ? name + " and the bus" : "the bus";
  }

  double wall_seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - started_).count();
  }

  BusSettings bus_settings() const {
    const System& system = plan_.system;
    BusSettings settings{{system.time_base, system.stop, plan_.wiring, system.properties},
                         static_cast<const Schedule&>(system),
                         {},
                         options_.fail_fast,
                         realtime_};
    if (realtime_ > 0) {  // a simulator that runs ahead would act before its time on the wall clock
      settings.schedule.sync = Sync::canonical;
    }
    for (const ParticipantId participant : hosted_) {
      const Component& component = system.components[index(participant)];
      try {
        settings.hosted[participant] = kind_of(component).create(component, system);
      } catch (const RunError& error) {
        throw RunError(component.name + ": " + error.what());
      }
    }
    return settings;
  }

  void start_participants(Children& children, const std::string& address,
                          const std::string& scratch) {
    for (std::size_t i = 0; options_.listen.empty() && i < plan_.wiring.participants.size(); ++i) {
      const auto participant = ParticipantId(i);
      const Component& component = plan_.system.components[i];
      if (std::ranges::count(hosted_, participant) > 0) {
        continue;
      }
      try {
        children.start(participant,
                       programs_.contains(participant) ? programs_[participant]
                                                       : join_program(plan_, participant, address),
                       {{"TANDEM_BUS", address},
                        {"TANDEM_COMPONENT", component.name},
                        {"TMPDIR", scratch},
                        {keys_variable, ""}});
      } catch (const InputError& error) {
        throw InputError(component.settings.where(), component.name + ": " + error.what());
      }
    }
  }

  void await_monitor(const TracePublisher& publisher, Hub& hub) const {
    for (Stopwatch waited; options_.await_monitor && !publisher.has_monitor(); hub.pulse()) {
      if (waited.elapsed() > hub_settings_.join_timeout) {
        throw RunError("no monitor attached to " + publisher.address());
      }
      std::this_thread::sleep_for(10ms);
    }
  }

  /// Docker Compose interrupts the bus as soon as another container ends, before it is missed.
  std::string name_the_lost(const Hub& hub) const {
    std::string text;
    for (std::size_t i = 0; i < plan_.wiring.participants.size(); ++i) {
      if (hub.is_lost(ParticipantId(i))) {
        text += fmt::format("; {} did not answer", plan_.wiring.participants[i].name);
      }
    }
    return text;
  }

  ExitStatus simulate(const std::string& scratch) {
    Network network;
    Children children;
    std::optional<Hub> hub;
    std::optional<TracePublisher> publisher;  // ends first: the hub's end lets the others exit
    RunRecorder recorder(plan_, *files_, [&] {
      std::error_code ignored;
      std::filesystem::remove(files_->folder / "summary.json", ignored);
      std::filesystem::remove(files_->folder / "report.html", ignored);
      if (publisher) {
        publisher->start();
      }
      write_summary(files_->folder, plan_, nullptr, transport_, 0);
    });
    bool interrupted = false;
    hub_settings_.on_pulse = [&] {
      while (const std::optional<Children::Exit> exit = children.reap()) {
        hub->report_exit(exit->participant, "its process " + describe_exit(exit->wait_status),
                         WIFSIGNALED(exit->wait_status) ? 50ms : 500ms);
      }
      if (!interruption().empty() && !std::exchange(interrupted, true)) {
        throw RunError(std::string(interruption()));
      }
      recorder.refresh();
    };
    hub_settings_.address = !options_.listen.empty() ? options_.listen
                            : transport_ == "tcp"    ? "tcp://127.0.0.1:*"
                                                     : "ipc://" + scratch + "/bus";
    hub.emplace(network, hub_settings_, make_welcomes(plan_, options_, files_->folder));
    if (!options_.listen.empty()) {
      say("listening at " + hub->address());
    }
    if (!options_.publish.empty()) {
      publisher.emplace(network, options_.publish, files_->trace.path());
      say("publishing the trace at " + publisher->address());
      await_monitor(*publisher, *hub);
    }
    start_participants(children, hub->address(), scratch);
    RunOutcome outcome = run_bus(*hub, bus_settings(), files_->trace, recorder);
    if (interrupted) {
      outcome.failure += name_the_lost(*hub);
    }
    recorder.finish(outcome);
    const auto bad_exit = children.await(outcome.failure.empty() ? hub_settings_.timeout : 1s);
    if (bad_exit && outcome.failure.empty()) {
      outcome.status = ExitStatus::failed;
      outcome.failure =
          fmt::format("{}: after the run, its process {}", plan_.wiring[bad_exit->participant].name,
                      describe_exit(bad_exit->wait_status));
    }
    return conclude(std::move(outcome));
  }

  ExitStatus be_the_bus(const std::filesystem::path& place) {
    try {
      const TemporaryFolder scratch(place);
      return simulate(scratch.path());
    } catch (const std::exception& error) {
      files_->remove_if_empty();
      say(fmt::format("error: {}", error.what()));
      return dynamic_cast<const InputError*>(&error) != nullptr ? ExitStatus::bad_input
                                                                : ExitStatus::failed;
    }
  }

  /// What can be said of a run whose bus died, from the buffers and the trace that it left.
  RunOutcome salvage(const std::string& how) {
    RunOutcome outcome{ExitStatus::failed,
                       fmt::format("the process of {} {}", bus_process_name(), how)};
    TraceMonitor monitor([](const Verdict&) {});
    try {
      files_->flush();
      read_trace(files_->trace.path(), [&](const TraceRecord& record) { monitor.take(record); });
    } catch (const std::runtime_error& error) {
      say(fmt::format("warning: {}", error.what()));
    }
    if (monitor.started() && !monitor.end()) {
      outcome.verdicts = monitor.monitor().verdicts();
      outcome.reached = monitor.monitor().now();
    }
    return outcome;
  }

  /// A user may have linked one to a device, to be rid of it.
  bool results_can_be_read_back() const {
    return std::ranges::all_of(
        std::array{&files_->trace, &files_->events, &files_->signals, &files_->waves},
        [](const OutputFile* file) {
          std::error_code ignored;
          return std::filesystem::is_regular_file(file->path(), ignored);
        });
  }

  ExitStatus conclude(RunOutcome outcome) {
    if (outcome.status == ExitStatus::bad_input) {
      throw InputError(outcome.failure);
    }
    const auto attempt = [&](const std::function<void()>& write) {
      try {
        write();
        return true;
      } catch (const std::runtime_error& error) {
        outcome.failure += (outcome.failure.empty() ? "" : "; ") + std::string(error.what());
        outcome.status = ExitStatus::failed;
        return false;
      }
    };
    const auto summarize = [&] {
      write_summary(files_->folder, plan_, &outcome, transport_, wall_seconds());
    };
    const bool readable = results_can_be_read_back();
    if (attempt([&] { files_->flush(); }) && readable) {
      attempt([&] { merge_module_waves(files_->folder, plan_.system); });
    }
    if (attempt(summarize) && readable && !attempt([&] { write_report(files_->folder); })) {
      attempt(summarize);
    }
    options_.output.deliver(outcome.verdicts);
    print_closing_lines(outcome);
    return exit_status(outcome);
  }

  void print_closing_lines(const RunOutcome& outcome) const {
    const TimeBase& base = plan_.system.time_base;
    if (!outcome.failure.empty()) {
      say((outcome.status == ExitStatus::failed ? "error: " : "stopped: ") + outcome.failure);
    }
    if (outcome.late_events) {
      say(
          fmt::format("warning: several components cannot retreat, so their state events may be "
                      "late by up to max_step, {} s",
                      base.decimal(*plan_.system.max_step)));
    }
    if (realtime_ > 0) {
      say(fmt::format("real time: {} overruns, the worst by {:.3f} s", outcome.overruns,
                      outcome.worst_overrun));
    }
    const bool counted = outcome.messages > 0;  // a bus that died took its counts along
    say(fmt::format(
        "Simulated {} s in {:.2f} s{}. {} in {}", base.decimal(outcome.reached), wall_seconds(),
        counted ? fmt::format("; state events: {}", outcome.counts.state_events) : "",
        outcome.failure.empty() ? "Results are" : "Partial results are", files_->folder.string()));
  }

  const RunOptions& options_;
  std::string transport_;
  HubSettings hub_settings_;
  double realtime_;
  Plan plan_;
  std::vector<ParticipantId> hosted_;
  std::map<ParticipantId, Program> programs_;
  std::unique_ptr<ResultFiles> files_;
  std::chrono::steady_clock::time_point started_;
};

}  // namespace

System load_for_run(const std::string& path, const std::vector<std::string>& overrides,
                    const std::string& replay) {
  return replay.empty() ? load_system(path, overrides) : load_replay(path, overrides, replay);
}

ExitStatus launch(const RunOptions& options) {
  options.security.apply();
  return Launch(options).run();
}

}  // namespace tandem
