#include "bus/master/rounds.hpp"

#include <fmt/format.h>

namespace tandem {

Rounds::Rounds(const Wiring& wiring, const Schedule& settings, Recorder& recorder)
    : wiring(wiring),
      schedule(settings),
      sampler(wiring, schedule.time_base, schedule.output_step, recorder),
      signals(wiring, schedule.time_base, sampler),
      requests_(wiring.participants.size()) {}

void Rounds::move_to(Ticks time) {
  sampler.move(time);
  signals.forget_restless();
  now_ = {time, 0};
}

Request& Rounds::prepare(ParticipantId participant, Request::Kind kind, Ticks until) {
  Request& request = requests_[index(participant)];
  ++request.sequence;
  request.kind = kind;
  request.now = now_;
  request.until = until;
  request.state_event = request.late_events = request.one_step = false;
  request.tolerance = 0;
  request.inputs.clear();
  request.waveforms.clear();
  request.recorded.clear();
  sampler.ask(participant, request.sample_times);
  return request;
}

Request& Rounds::ask(ParticipantId participant, Request::Kind kind, Ticks until) {
  round_.push_back(participant);
  return prepare(participant, kind, until);
}

void Rounds::next_microstep() {
  // A chain of components takes a microstep for each, without being a loop.
  if (++now_.microstep <= max_microsteps + 2 * wiring.participants.size()) {
    return;
  }
  std::vector<std::string> names;
  for (const PortRef output : signals.restless()) {
    names.push_back(wiring.output_name(output));
  }
  if (names.empty()) {
    for (const Participant& participant : wiring.participants) {
      const Request& last = requests_[&participant - wiring.participants.data()];
      if (last.now.ticks == now_.ticks && last.now.microstep > max_microsteps / 2) {
        names.push_back(participant.name);
      }
    }
  }
  throw RunError(fmt::format(
      "at t = {} s, a zero-delay loop through {} has not settled after {} microsteps; put a delay "
      "in the loop",
      schedule.time_base.decimal(now_.ticks), fmt::join(names, ", "), max_microsteps));
}

}  // namespace tandem
