// What is done with a run's values while it goes: the result files, the monitors of stand-ins, and
// the hooks of the program that runs it.
#pragma once

#include <chrono>
#include <functional>
#include <map>
#include <optional>

#include "bus/bus_run.hpp"
#include "engine/hooks.hpp"
#include "engine/launch/steady_start_watch.hpp"
#include "engine/plan.hpp"
#include "engine/results/csv_writer.hpp"
#include "engine/results/result_files.hpp"
#include "engine/results/vcd_writer.hpp"
#include "formal/hybrid/stand_in.hpp"

namespace tandem {

class RunRecorder final : public RunObserver {
 public:
  /// `files` may be null. If not, `on_start` is called once they hold this run and no longer an
  /// earlier one.
  RunRecorder(const Plan& plan, const Wiring& recorded, ResultFiles* files,
              const SimulationHooks& hooks, std::function<void()> on_start);

  void start() override;
  void change(Ticks time, PortRef output, double value) override;
  void row(Ticks time, std::span<const double> values) override;
  void rows_caught_up() override;
  void request(ParticipantId participant, const Request& request) override;
  void violation(const Verdict& verdict) override { hooks_.on_violation(verdict); }
  void warn(const std::string& warning) override { hooks_.notify("warning: " + warning); }
  bool any_violation() const override;

  /// Now and then: writes out what is buffered, and reports the progress.
  void refresh();
  /// Adds the verdicts on the stand-ins.
  void finish(RunOutcome& outcome);
  /// Empty unless the plan has a caller.
  std::span<const double> last_row() const { return last_row_; }

 private:
  const Plan& plan_;
  const Wiring& recorded_;
  ResultFiles* files_;
  const SimulationHooks& hooks_;
  std::function<void()> on_start_;
  std::optional<CsvWriter> csv_;
  std::optional<VcdWriter> vcd_;
  std::optional<ChosenOutputs> chosen_;
  std::vector<Recorder*> sinks_;
  std::vector<double> last_row_;
  std::map<ParticipantId, StandInMonitor> stand_ins_;
  SteadyStartWatch steady_starts_{plan_};
  Ticks now_ = 0;
  std::uint64_t changes_ = 0;
  std::chrono::steady_clock::time_point refreshed_at_ = std::chrono::steady_clock::now();
  bool started_ = false;
};

}  // namespace tandem
