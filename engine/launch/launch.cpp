#include "engine/launch/launch.hpp"

#include <fmt/core.h>
#include <sys/wait.h>

#include <algorithm>
#include <thread>
#include <utility>

#include "bus/transport/keys.hpp"
#include "engine/launch/placement.hpp"
#include "engine/launch/shared_solvers.hpp"
#include "engine/results/summary.hpp"

namespace tandem {

using namespace std::chrono_literals;

Launch::Launch(const RunSetup& setup, SimulationHooks hooks,
               std::unique_ptr<DiscreteSimulator> caller)
    : setup_(setup),
      settings_(setup.settings),
      plan_(setup.plan),
      hooks_(std::move(hooks)),
      scratch_(setup.scratch),
      recorder_(plan_, setup.recorded, setup.files.get(), hooks_, [this] { begin_results(); }),
      hub_(network_, hub_settings(),
           make_welcomes(plan_, settings_, setup.files ? setup.files->folder : scratch_.path())) {
  if (!settings_.listen.empty()) {
    hooks_.notify("listening at " + hub_.address());
  }
  if (!settings_.publish.empty()) {
    publish_trace();
  }
  children_ = std::make_unique<Children>(participant_starts());
  if (!setup.files) {
    discarded_trace_ = std::make_unique<OutputFile>("/dev/null");
  }
  run_ = std::make_unique<BusRun>(hub_, bus_settings(std::move(caller)),
                                  setup.files ? setup.files->trace : *discarded_trace_, recorder_);
  if (run_->was_refused()) {
    const RunOutcome outcome = run_->finish();
    children_->await(1s);
    throw InputError(outcome.failure);
  }
}

HubSettings Launch::hub_settings() {
  return {.address = !settings_.listen.empty()   ? settings_.listen
                     : setup_.transport == "tcp" ? "tcp://127.0.0.1:*"
                                                 : "ipc://" + (scratch_.path() / "bus").string(),
          .shared_memory = setup_.transport == "shm",
          .timeout = settings_.timeout,
          .join_timeout = settings_.join_timeout,
          .remote = !settings_.listen.empty(),
          .on_pulse = [this] { pulse(); }};
}

BusSettings Launch::bus_settings(std::unique_ptr<DiscreteSimulator> caller) const {
  const System& system = plan_.system;
  BusSettings bus{.header = {system.time_base, system.stop, plan_.wiring, system.properties},
                  .schedule = static_cast<const Schedule&>(system),
                  .caller = plan_.caller,
                  .fail_fast = settings_.fail_fast,
                  .realtime = settings_.realtime};
  // A simulator that runs ahead would act before its time on the wall clock.
  if (bus.realtime > 0) {
    bus.schedule.sync = Sync::canonical;
  }
  if (plan_.caller) {
    bus.hosted[*plan_.caller] = std::move(caller);
  }
  for (const PlantGroup& group : plan_coupling(plan_.wiring, system)) {
    if (group.scheme == Scheme::shared_solver) {
      bus.hosted.merge(create_shared(plan_, group));
    }
  }
  for (const ParticipantId participant : setup_.hosted) {
    const Component& component = system.components[index(participant)];
    try {
      if (!bus.hosted.contains(participant)) {
        bus.hosted[participant] = kind_of(component).create(component, system);
      }
    } catch (const RunError& error) {
      throw RunError(component.name + ": " + error.what());
    }
  }
  return bus;
}

void Launch::pulse() {
  while (const std::optional<Children::Exit> exit = children_ ? children_->reap() : std::nullopt) {
    hub_.report_exit(exit->participant, "its process " + describe_exit(exit->wait_status),
                     WIFSIGNALED(exit->wait_status) ? 50ms : 500ms);
  }
  if (const std::string why = hooks_.interruption();
      !why.empty() && !std::exchange(interrupted_, true)) {
    throw RunError(why);
  }
  recorder_.refresh();
}

void Launch::begin_results() {
  const std::filesystem::path folder = setup_.files->place();
  setup_.files->remove_stale();
  if (publisher_) {
    publisher_->start();
  }
  write_summary(folder, plan_, nullptr, setup_.transport, 0);
}

void Launch::publish_trace() {
  publisher_ = std::make_unique<TracePublisher>(
      network_, settings_.publish, std::filesystem::absolute(setup_.files->trace.path()));
  hooks_.notify("publishing the trace at " + publisher_->address());
  for (Stopwatch waited; settings_.await_monitor && !publisher_->has_monitor(); hub_.pulse()) {
    if (waited.elapsed() > settings_.join_timeout) {
      throw RunError("no monitor attached to " + publisher_->address());
    }
    std::this_thread::sleep_for(10ms);
  }
}

std::vector<Children::Start> Launch::participant_starts() const {
  std::vector<Children::Start> starts;
  for (std::size_t i = 0; settings_.listen.empty() && i < plan_.wiring.participants.size(); ++i) {
    const auto participant = ParticipantId(i);
    const Component& component = plan_.system.components[i];
    if (std::ranges::count(setup_.hosted, participant) > 0) {
      continue;
    }
    const Program program = setup_.programs.contains(participant)
                                ? setup_.programs.at(participant)
                                : join_program(plan_, participant, hub_.address());
    starts.push_back({participant,
                      &component,
                      {.command = program.command,
                       .directory = program.directory,
                       .variables = {{"TANDEM_BUS", hub_.address()},
                                     {"TANDEM_COMPONENT", component.name},
                                     {"TMPDIR", scratch_.path()},
                                     {keys_variable, ""}},
                       .log = settings_.participant_log,
                       .own_group = settings_.own_process_groups}});
  }
  return starts;
}

/// Docker Compose interrupts the bus as soon as another container ends, before it is missed.
std::string Launch::name_the_lost() const {
  std::string text;
  for (std::size_t i = 0; i < plan_.wiring.participants.size(); ++i) {
    if (hub_.is_lost(ParticipantId(i))) {
      text += fmt::format("; {} did not answer", plan_.wiring.participants[i].name);
    }
  }
  return text;
}

RunOutcome Launch::finish() {
  RunOutcome outcome = run_->finish();
  if (interrupted_) {
    outcome.failure += name_the_lost();
  }
  recorder_.finish(outcome);
  if (const System& system = plan_.system; outcome.late_events && system.max_step) {
    recorder_.warn(
        fmt::format("several components cannot retreat, so their state events may be late by up to "
                    "max_step, {} s",
                    system.time_base.decimal(*system.max_step)));
  }
  const auto bad_exit = children_->await(outcome.failure.empty() ? settings_.timeout : 1s);
  children_.reset();
  if (bad_exit && outcome.failure.empty()) {
    outcome.status = ExitStatus::failed;
    outcome.failure =
        fmt::format("{}: after the run, its process {}", plan_.wiring[bad_exit->participant].name,
                    describe_exit(bad_exit->wait_status));
  }
  setup_.conclude(outcome);
  return outcome;
}

}  // namespace tandem
