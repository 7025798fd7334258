#include "engine/launch/run_recorder.hpp"

#include <algorithm>
#include <utility>

namespace tandem {

RunRecorder::RunRecorder(const Plan& plan, const Wiring& recorded, ResultFiles* files,
                         const SimulationHooks& hooks, std::function<void()> on_start)
    : plan_(plan),
      recorded_(recorded),
      files_(files),
      hooks_(hooks),
      on_start_(std::move(on_start)) {
  for (std::size_t i = 0; i < plan.system.components.size(); ++i) {
    if (has_stand_in(plan.system.components[i])) {
      stand_ins_.try_emplace(ParticipantId(i), plan.system, plan.wiring, ParticipantId(i));
    }
  }
}

void RunRecorder::start() {
  started_ = true;
  if (hooks_.recorder != nullptr) {
    sinks_.push_back(hooks_.recorder);
  }
  if (files_ == nullptr) {
    return;
  }
  for (OutputFile* file : {&files_->events, &files_->signals, &files_->waves}) {
    file->truncate();
  }
  const TimeBase base = plan_.system.time_base;
  std::vector<Recorder*> writers;
  if (files_->choice.has("events") || files_->choice.has("signals")) {
    writers.push_back(&csv_.emplace(recorded_, base, files_->events, files_->signals));
  }
  if (files_->choice.has("waves")) {
    writers.push_back(&vcd_.emplace(recorded_, base, files_->waves));
  }
  sinks_.push_back(&chosen_.emplace(plan_.wiring, recorded_, std::move(writers)));
  on_start_();
}

void RunRecorder::change(Ticks time, PortRef output, double value) {
  ++changes_;
  for (Recorder* sink : sinks_) {
    sink->change(time, output, value);
  }
  if (const auto stand_in = stand_ins_.find(output.participant); stand_in != stand_ins_.end()) {
    stand_in->second.output(time, output.port, value);
  }
}

void RunRecorder::row(Ticks time, std::span<const double> values) {
  for (Recorder* sink : sinks_) {
    sink->row(time, values);
  }
  if (plan_.caller) {
    last_row_.assign(values.begin(), values.end());
  }
}

void RunRecorder::rows_caught_up() {
  for (Recorder* sink : sinks_) {
    sink->rows_caught_up();
  }
}

void RunRecorder::request(ParticipantId participant, const Request& request) {
  now_ = request.now.ticks;
  if (const auto warning = now_ == 0 ? steady_starts_.take(participant, request) : std::nullopt) {
    warn(*warning);
  }
  for (auto& [watched, stand_in] : stand_ins_) {
    stand_in.advance(now_);
    for (std::size_t i = 0; watched == participant && i < request.inputs.size(); ++i) {
      stand_in.input(now_, request.inputs[i].port, request.inputs[i].value);
    }
  }
}

bool RunRecorder::any_violation() const {
  return std::ranges::any_of(stand_ins_, [](const auto& entry) {
    return entry.second.verdict().outcome == Outcome::violated;
  });
}

void RunRecorder::refresh() {
  const auto now = std::chrono::steady_clock::now();
  if (!started_ || now - refreshed_at_ < std::chrono::milliseconds(100)) {
    return;
  }
  refreshed_at_ = now;
  if (files_ != nullptr) {
    files_->flush();
  }
  hooks_.on_progress(now_, changes_);
}

void RunRecorder::finish(RunOutcome& outcome) {
  for (auto& [participant, stand_in] : stand_ins_) {
    const bool complete = outcome.failure.empty();
    stand_in.advance(outcome.reached + (complete ? 1 : 0));
    Verdict verdict = stand_in.verdict();
    if (!complete && verdict.outcome == Outcome::satisfied) {
      verdict = {verdict.name, Outcome::inconclusive, "(the run was not seen to its end)"};
    }
    outcome.verdicts.push_back(std::move(verdict));
  }
}

}  // namespace tandem
