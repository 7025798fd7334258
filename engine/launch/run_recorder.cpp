#include "engine/launch/run_recorder.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <utility>

namespace tandem {

RunRecorder::RunRecorder(const Plan& plan, ResultFiles& files, std::function<void()> on_start)
    : plan_(plan), files_(files), on_start_(std::move(on_start)) {
  for (std::size_t i = 0; i < plan.system.components.size(); ++i) {
    if (has_stand_in(plan.system.components[i])) {
      stand_ins_.try_emplace(ParticipantId(i), plan.system, plan.wiring, ParticipantId(i));
    }
  }
}

void RunRecorder::start() {
  for (OutputFile* file : {&files_.events, &files_.signals, &files_.waves}) {
    file->truncate();
  }
  csv_.emplace(plan_.wiring, plan_.system.time_base, files_.events, files_.signals);
  vcd_.emplace(plan_.wiring, plan_.system.time_base, files_.waves);
  on_start_();
}

void RunRecorder::change(Ticks time, PortRef output, double value) {
  ++changes_;
  csv_->change(time, output, value);
  vcd_->change(time, output, value);
  if (const auto stand_in = stand_ins_.find(output.participant); stand_in != stand_ins_.end()) {
    stand_in->second.output(time, output.port, value);
  }
}

void RunRecorder::row(Ticks time, std::span<const double> values) {
  csv_->row(time, values);
  vcd_->row(time, values);
}

void RunRecorder::request(ParticipantId participant, const Request& request) {
  now_ = request.now.ticks;
  for (auto& [watched, stand_in] : stand_ins_) {
    stand_in.advance(now_);
    for (std::size_t i = 0; watched == participant && i < request.inputs.size(); ++i) {
      stand_in.input(now_, request.inputs[i].port, request.inputs[i].value);
    }
  }
}

void RunRecorder::violation(const Verdict& verdict) {
  if (progress_shown_) {  // the run is long enough for somebody to be watching
    clear_progress();
    std::fputs(to_text({verdict.name, verdict.outcome, verdict.detail}).c_str(), stderr);
  }
}

bool RunRecorder::any_violation() const {
  return std::ranges::any_of(stand_ins_, [](const auto& entry) {
    return entry.second.verdict().outcome == Outcome::violated;
  });
}

void RunRecorder::refresh() {
  const auto now = std::chrono::steady_clock::now();
  if (!csv_ || now - refreshed_at_ < std::chrono::milliseconds(100)) {
    return;
  }
  refreshed_at_ = now;
  files_.flush();
  if (::isatty(STDERR_FILENO) != 0) {
    const TimeBase& base = plan_.system.time_base;
    const double stop = base.seconds(plan_.system.stop);
    std::fputs(fmt::format("\r{:3.0f}%  t = {:.6g} s of {:.6g} s, {} events\x1b[K",
                           stop > 0 ? 100 * base.seconds(now_) / stop : 0, base.seconds(now_), stop,
                           changes_)
                   .c_str(),
               stderr);
    progress_shown_ = true;
  }
}

void RunRecorder::clear_progress() {
  if (progress_shown_) {
    std::fputs("\r\x1b[K", stderr);
  }
}

void RunRecorder::finish(RunOutcome& outcome) {
  clear_progress();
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
