#include "engine/verify/trial_run.hpp"

#include <fmt/core.h>

#include "base/number_text.hpp"
#include "base/replace_file.hpp"
#include "base/stopwatch.hpp"
#include "base/temporary_folder.hpp"
#include "engine/results/series.hpp"
#include "engine/simulation.hpp"
#include "formal/monitor/property_monitor.hpp"

namespace tandem {
namespace {

constexpr std::size_t max_trial_events = 10'000;
constexpr std::size_t most_curves = 16;
constexpr std::size_t buckets_of_a_curve = 300;

/// Keeps a run's first events and, if `seconds` is given, its first continuous outputs.
class TrialRecorder final : public Recorder {
 public:
  TrialRecorder(const Plan& plan, std::optional<double> seconds)
      : wiring_(plan.wiring), base_(plan.system.time_base) {
    for (const PortRef output : signal_columns(wiring_)) {
      const bool wanted = seconds && wiring_.output(output).type == PortType::continuous &&
                          series_.size() < most_curves;
      columns_.push_back(
          wanted ? &series_.try_emplace(wiring_.output_name(output), *seconds, buckets_of_a_curve)
                        .first->second
                 : nullptr);
    }
  }

  void change(Ticks time, PortRef output, double value) override {
    if (!record.escape && wiring_.output(output).name == escape_event) {
      record.escape = base_.decimal(time);
    }
    if (record.events.size() < max_trial_events) {
      record.events.push_back({base_.decimal(time), wiring_.output_name(output)});
      append_number(record.events.back().value, value);
    }
  }

  void row(Ticks time, std::span<const double> values) override {
    for (std::size_t i = 0; i < columns_.size(); ++i) {
      if (columns_[i] != nullptr) {
        columns_[i]->add(base_.seconds(time), values[i]);
      }
    }
  }

  std::vector<PlantCurve> take_curves() {
    std::vector<PlantCurve> curves;
    for (auto& [name, thinned] : series_) {
      PlantCurve& curve = curves.emplace_back(PlantCurve{name});
      for (const auto [time, value] : thinned.take_points()) {
        curve.points.emplace_back(time, value);
      }
    }
    return curves;
  }

  TrialRecord record;

 private:
  const Wiring& wiring_;
  TimeBase base_;
  SeriesByName series_;
  std::vector<ThinnedSeries*> columns_;
};

std::pair<TrialRecord, std::vector<PlantCurve>> simulate_trial(const std::filesystem::path& system,
                                                               const std::string& replay,
                                                               std::optional<double> seconds,
                                                               std::chrono::seconds time_limit) {
  const TemporaryFolder folder;
  replace_file(folder.path() / "replay.toml", replay);
  const auto ignore = [](const std::string&) {};
  try {
    // A plant in a process of its own can be ended in the middle of a step.
    const auto setup =
        std::make_shared<RunSetup>(SimulationSettings{.system = std::filesystem::absolute(system),
                                                      .replay = folder.path() / "replay.toml",
                                                      .interactive = false,
                                                      .host_a_plant = false,
                                                      .participant_log = "/dev/null"},
                                   ignore);
    TrialRecorder recorder(setup->plan, seconds);
    Stopwatch spent;
    const auto limit = [&] { return spent.elapsed() > time_limit ? "out of time" : ""; };
    Simulation simulation(setup, {.notify = ignore, .interruption = limit, .recorder = &recorder});
    for (const Verdict& verdict : simulation.run_to_end().verdicts) {
      if (verdict.detail != PropertyMonitor::unfinished) {
        recorder.record.verdicts[verdict.name] = verdict;
      }
    }
    return {std::move(recorder.record), recorder.take_curves()};
  } catch (const InputError& error) {
    fmt::print(stderr, "warning: a verdict could not be tried in a run:\nerror: {}\n",
               error.what());
    return {};
  }
}

}  // namespace

TrialRecord run_trial(const std::filesystem::path& system, const std::string& replay,
                      std::chrono::seconds limit) {
  return simulate_trial(system, replay, std::nullopt, limit).first;
}

std::vector<PlantCurve> trial_curves(const std::filesystem::path& system, const std::string& replay,
                                     double seconds) {
  return simulate_trial(system, replay, seconds, trial_time_limit).second;
}

}  // namespace tandem
