#include "engine/run_setup.hpp"

#include <fmt/core.h>

#include "base/temporary_folder.hpp"
#include "bus/monitor/monitor.hpp"
#include "bus/trace/trace_reader.hpp"
#include "engine/accuracy/tighten.hpp"
#include "engine/launch/placement.hpp"
#include "engine/results/module_waves.hpp"
#include "engine/results/summary.hpp"
#include "model/system/replay.hpp"

namespace tandem {
namespace {

/// The path of a socket in the folder must fit into 107 bytes, also one folder deeper.
constexpr std::size_t longest_scratch_path = 99;

std::string choose_transport(const SimulationSettings& settings) {
  const std::string& asked = settings.transport;
  Setting("", asked, {"--transport"}).as_choice({"auto", "shm", "ipc", "tcp"});
  if (settings.listen.empty() || asked == "shm") {
    return asked == "auto" ? "shm" : asked;
  }
  const std::string given = is_socket_file(settings.listen) ? "ipc" : "tcp";
  if (asked != "auto" && asked != given) {
    throw InputError(
        fmt::format("--transport is {}, but --listen names a {} address", asked, given));
  }
  return given;
}

std::string system_name(const std::filesystem::path& file) {
  const std::filesystem::path full = std::filesystem::absolute(file).lexically_normal();
  const std::string folder = full.parent_path().filename();
  return full.filename() == "system.toml" && !folder.empty() ? folder : full.stem().string();
}

/// Components that join from elsewhere have a process each, and so cannot share a solver.
System load_placed(const SimulationSettings& settings) {
  System system = load_for_run(settings.system, settings.overrides, settings.replay);
  if (!settings.listen.empty() && system.coupling == CouplingMode::automatic) {
    system.coupling = CouplingMode::separate;
  }
  return system;
}

}  // namespace

System load_for_run(const std::filesystem::path& path, const std::vector<std::string>& overrides,
                    const std::filesystem::path& replay) {
  std::vector<std::string> plain = overrides;
  const std::size_t tightenings = std::erase(plain, tighten_override);
  System system = replay.empty() ? load_system(path, plain) : load_replay(path, plain, replay);
  for (std::size_t i = 0; i < tightenings; ++i) {
    tighten(system);
  }
  return system;
}

RunSetup::RunSetup(SimulationSettings given, const Notify& notify)
    : settings(std::move(given)),
      transport(choose_transport(settings)),
      plan(make_run_plan(load_placed(settings), settings.interactive)),
      recorded(with_outputs(plan.wiring, settings.recorded)),
      hosted(hosted_participants(plan, settings)),
      scratch(TemporaryFolder::unused_path(longest_scratch_path)) {
  if (settings.await_monitor && settings.publish.empty()) {
    throw InputError("--await-monitor needs --publish ADDRESS");
  }
  if (!settings.publish.empty() && !(settings.results && settings.files.has("trace"))) {
    throw InputError("a trace can be published only if it is among the result files");
  }
  for (const Participant& participant : plan.wiring.participants) {
    for (const std::string& note : participant.description.notes) {
      if (note.starts_with("warning")) {
        notify(named_note(participant, note));
      }
    }
  }
  if (settings.listen.empty()) {
    programs = prepare_programs(plan);
  }
  if (settings.results) {
    files = ResultFiles::open(*settings.results, system_name(plan.system.file), settings.files);
  }
  started = std::chrono::steady_clock::now();
}

double RunSetup::wall_seconds() const {
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - started).count();
}

void RunSetup::conclude(RunOutcome& outcome) const {
  if (!files) {
    return;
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
  const std::filesystem::path folder = files->place();
  const auto summarize = [&] { write_summary(folder, plan, &outcome, transport, wall_seconds()); };
  const bool readable = files->can_be_read_back();
  if (attempt([&] { files->flush(); }) && readable && files->choice.has("waves")) {
    attempt([&] { merge_module_waves(folder, plan.system); });
  }
  if (attempt(summarize) && readable && add_to_results && files->choice.has("report") &&
      !attempt([&] { add_to_results(folder); })) {
    attempt(summarize);
  }
}

RunOutcome RunSetup::salvage(const std::string& failure, const Notify& notify) const {
  RunOutcome outcome{ExitStatus::failed, failure};
  TraceMonitor monitor([](const Verdict&) {});
  try {
    if (files) {
      files->flush();
    }
    if (files && files->choice.has("trace")) {
      read_trace(files->trace.path(), [&](const TraceRecord& record) { monitor.take(record); });
    }
  } catch (const std::runtime_error& error) {
    notify(fmt::format("warning: {}", error.what()));
  }
  if (monitor.started() && !monitor.end()) {
    outcome.verdicts = monitor.monitor().verdicts();
    outcome.reached = monitor.monitor().now();
  }
  conclude(outcome);
  return outcome;
}

}  // namespace tandem
