#include "engine/accuracy/accuracy_check.hpp"

#include <algorithm>
#include <cmath>

#include "base/temporary_folder.hpp"
#include "engine/accuracy/tighten.hpp"
#include "engine/results/csv_writer.hpp"
#include "engine/simulation.hpp"

namespace tandem {
namespace {

/// Writes only events.csv and signals.csv, into `folder`.
RunOutcome run_tightened(const RunSetup& first, const std::filesystem::path& folder,
                         SimulationHooks hooks) {
  SimulationSettings settings = first.settings;
  settings.overrides.emplace_back(tighten_override);
  settings.results.reset();
  settings.publish.clear();
  settings.await_monitor = false;
  settings.fail_fast = false;
  settings.realtime = 0;
  settings.host_a_plant = false;  // its crash must not pass for one of the first run
  const auto setup = std::make_shared<RunSetup>(settings, [](const std::string&) {});
  setup->scratch = folder / "t";
  OutputFile events(folder / "events.csv");
  OutputFile signals(folder / "signals.csv");
  CsvWriter writer(setup->recorded, setup->plan.system.time_base, events, signals);
  ChosenOutputs chosen(setup->plan.wiring, setup->recorded, {&writer});
  hooks.recorder = &chosen;
  RunOutcome outcome = Simulation(setup, std::move(hooks)).run_to_end();
  events.flush();
  signals.flush();
  return outcome;
}

void compare_runs(const RunSetup& setup, const RunOutcome& first, SimulationHooks hooks,
                  AccuracyCheck& check) {
  const TemporaryFolder folder(setup.scratch);
  const RunOutcome second = run_tightened(setup, folder.path(), std::move(hooks));
  if (!second.failure.empty()) {
    throw RunError(second.failure);
  }
  check.moves = compare_results(setup.files->place(), folder.path());
  check.end_shift = setup.plan.system.time_base.seconds(std::abs(first.reached - second.reached));
  for (std::size_t i = 0; i < first.verdicts.size(); ++i) {
    const AccuracyCheck::VerdictMove move{first.verdicts[i], second.verdicts.at(i)};
    if (move.changed() ||
        std::ranges::count(setup.plan.stated_properties, move.first.name, &Property::name) > 0) {
      check.verdicts.push_back(move);
    }
  }
}

}  // namespace

std::optional<double> AccuracyCheck::VerdictMove::shift() const {
  if (!first.time || !tightened.time) {
    return std::nullopt;
  }
  const auto [earlier, later] = std::minmax(*first.time, *tightened.time);
  return (later - earlier).seconds();
}

bool AccuracyCheck::disagrees() const {
  return !failure.empty() || std::ranges::any_of(verdicts, &VerdictMove::changed) ||
         std::ranges::any_of(moves.events, [](const EventMove& event) {
           return !event.is_signal && event.count != event.other_count;
         });
}

AccuracyCheck check_accuracy(const RunSetup& setup, const RunOutcome& first,
                             SimulationHooks hooks) {
  AccuracyCheck check;
  if (!first.failure.empty()) {
    check.failure = "the run did not reach its end";
    return check;
  }
  if (!setup.files || !setup.files->can_be_read_back() || !setup.files->choice.has("events") ||
      !setup.files->choice.has("signals")) {
    check.failure = "the result files cannot be read back";
    return check;
  }
  try {
    const SimulationSettings& settings = setup.settings;
    System system = load_for_run(settings.system, settings.overrides, settings.replay);
    check.untightened = tighten(system);
    compare_runs(setup, first, std::move(hooks), check);
  } catch (const std::runtime_error& error) {
    check.failure = std::string("the tightened run failed: ") + error.what();
  }
  return check;
}

}  // namespace tandem
