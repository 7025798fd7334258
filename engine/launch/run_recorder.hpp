// What the command does with a run while it goes: the result files, the monitors of stand-ins,
// and the progress line.
#pragma once

#include <chrono>
#include <functional>
#include <map>
#include <optional>

#include "bus/bus_run.hpp"
#include "engine/plan.hpp"
#include "engine/results/csv_writer.hpp"
#include "engine/results/result_files.hpp"
#include "engine/results/vcd_writer.hpp"
#include "formal/hybrid/stand_in.hpp"

namespace tandem {

class RunRecorder final : public RunObserver {
 public:
  /// `on_start` is called once the files hold this run and no longer an earlier one.
  RunRecorder(const Plan& plan, ResultFiles& files, std::function<void()> on_start);

  void start() override;
  void change(Ticks time, PortRef output, double value) override;
  void row(Ticks time, std::span<const double> values) override;
  void rows_caught_up() override { vcd_->rows_caught_up(); }
  void request(ParticipantId participant, const Request& request) override;
  void violation(const Verdict& verdict) override;
  bool any_violation() const override;

  /// Now and then: writes out what is buffered, and moves the progress line.
  void refresh();
  /// Clears the progress line, and adds the verdicts on the stand-ins.
  void finish(RunOutcome& outcome);

 private:
  void clear_progress();

  const Plan& plan_;
  ResultFiles& files_;
  std::function<void()> on_start_;
  std::optional<CsvWriter> csv_;
  std::optional<VcdWriter> vcd_;
  std::map<ParticipantId, StandInMonitor> stand_ins_;
  Ticks now_ = 0;
  std::uint64_t changes_ = 0;
  std::chrono::steady_clock::time_point refreshed_at_ = std::chrono::steady_clock::now();
  bool progress_shown_ = false;
};

}  // namespace tandem
