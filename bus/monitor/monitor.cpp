#include "bus/monitor/monitor.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace tandem {

Monitor::Monitor(TraceHeader header, OnViolation on_violation, TraceQuestions questions)
    : header_(std::move(header)),
      routes_(header_.wiring),
      protocol_(header_),
      deliveries_(header_.wiring),
      properties_(header_, std::move(questions)),
      on_violation_(std::move(on_violation)) {
  for (const Participant& participant : header_.wiring.participants) {
    Outputs& outputs = outputs_.emplace_back();
    for (const Port& port : participant.description.outputs) {
      outputs.values.push_back(port.hidden ? port.initial : 0);
      outputs.reported.push_back(0);
    }
  }
}

void Monitor::publish(PortRef output, double value, bool is_owed) {
  const PortType type = header_.wiring.output(output).type;
  Outputs& outputs = outputs_[index(output.participant)];
  value = as_held(type, value);
  const double before = std::exchange(outputs.values[output.port], value);
  const bool changed = before != value || type == PortType::event;
  if (!changed && std::exchange(outputs.reported[output.port], 1) != 0) {
    return;
  }
  properties_.set({output, false}, value);
  for (const Link* link : routes_.from(output)) {
    const PortType input = header_.wiring.input(link->to).type;
    if (changed || input != PortType::event) {
      properties_.set({link->to, true}, as_held(input, link->conversion(value)));
    }
    if (is_owed && (type == PortType::event || differ_beyond_rounding(before, value)) &&
        header_.wiring[link->to.participant].description.domain == Domain::discrete) {
      deliveries_.expect(*link, as_held(input, link->conversion(value)));
    }
  }
}

void Monitor::report(const std::optional<Deliveries::Missing>& missing) {
  if (missing) {
    const Link& link = *missing->link;
    protocol_.violate(
        "P1", link.to.participant,
        fmt::format("the value {} from {} was not delivered to {}", missing->value,
                    header_.wiring.output_name(link.from), header_.wiring.input_name(link.to)));
  }
}

/// A watch of a plant in which nothing has jumped got its value on the way to this tick.
void Monitor::publish_flown_watches(Ticks time) {
  for (std::size_t plant = 0; plant < outputs_.size(); ++plant) {
    const Reply& reply = outputs_[plant].pending;
    const std::vector<Port>& ports = header_.wiring.participants[plant].description.outputs;
    bool has_flown = outputs_[plant].is_pending && reply.time <= time;
    for (PortIndex port = 0; has_flown && port < reply.before.size(); ++port) {
      has_flown =
          ports[port].type != PortType::continuous || reply.before[port] == reply.values[port];
    }
    for (PortIndex port = 0; has_flown && port < ports.size(); ++port) {
      if (ports[port].hidden && is_held(ports[port].type)) {
        publish({ParticipantId(plant), port}, reply.values[port], false);
      }
    }
  }
}

/// A reset may take a value away in the very tick in which it meets a watch. The watch's event,
/// WATCH_met, tells of that moment, which is judged before all else that the plants did then, on
/// the values with which they arrived.
void Monitor::judge_arrivals(Ticks time) {
  std::vector<PortRef> fleeting;
  for (std::size_t plant = 0; pending_count_ > 0 && plant < outputs_.size(); ++plant) {
    const Reply& reply = outputs_[plant].pending;
    if (!outputs_[plant].is_pending || reply.time > time) {
      continue;
    }
    if (reply.time == now_ && !reply.before.empty()) {
      properties_.set_outputs(ParticipantId(plant), reply.before);
    }
    const std::vector<Port>& ports = header_.wiring.participants[plant].description.outputs;
    for (const PortIndex fired : reply.ports) {
      const std::string& name = ports[fired].name;
      if (!ports[fired].hidden || !name.ends_with("_met")) {
        continue;
      }
      if (const auto watch = find_port(ports, name.substr(0, name.rfind('_')))) {
        publish({ParticipantId(plant), *watch}, 1, false);
        if (reply.values[*watch] == 0) {
          fleeting.push_back({ParticipantId(plant), *watch});
        }
      }
    }
  }
  if (!fleeting.empty()) {
    publish_flown_watches(time);
  }
  for (const PortRef watch : fleeting) {
    properties_.judge_fleeting(watch);
  }
}

/// What a plant said of `time` is final once the bus goes on from there.
void Monitor::publish_pending(Ticks time) {
  event_is_pending_ = false;
  judge_arrivals(time);
  for (std::size_t participant = 0; pending_count_ > 0 && participant < outputs_.size();
       ++participant) {
    Outputs& outputs = outputs_[participant];
    if (!outputs.is_pending || outputs.pending.time > time) {
      continue;
    }
    outputs.is_pending = false;
    --pending_count_;
    if (outputs.pending.time == now_) {
      properties_.set_outputs(ParticipantId(participant), outputs.pending.values);
    }
    const std::vector<Port>& ports = header_.wiring.participants[participant].description.outputs;
    for (PortIndex port = 0; port < ports.size(); ++port) {
      if (is_held(ports[port].type)) {
        publish({ParticipantId(participant), port}, outputs.pending.values[port],
                outputs.pending.state_event);
      }
    }
    for (const PortIndex port : outputs.pending.ports) {
      publish({ParticipantId(participant), port}, 1, true);
    }
  }
}

void Monitor::move_to(Ticks time) {
  if (time > now_) {
    publish_pending(now_);
    report(deliveries_.overdue());
    properties_.move(time);
    now_ = time;
    publish_pending(now_);
  }
}

Ticks Monitor::next_decision() {
  publish_pending(now_);
  return properties_.next_decision();
}

void Monitor::pass_time(Ticks time) {
  move_to(time);
  announce();
}

void Monitor::request(ParticipantId participant, const Request& request) {
  const bool starts_round = protocol_.idle();
  protocol_.request(participant, request);
  move_to(protocol_broken() ? protocol_.now() : std::min(request.now.ticks, header_.stop));
  // Evaluations may be the guesses of an algebraic loop, so only the last of them counts.
  if (starts_round && request.kind != Request::Kind::evaluate) {
    publish_pending(now_);
    properties_.end_microstep();
  }
  if (request.kind == Request::Kind::step) {
    report(deliveries_.take(participant, request.inputs));
  }
  announce();
}

void Monitor::reply(ParticipantId participant, const Reply& reply) {
  if (!protocol_.admits(participant, reply)) {
    announce();
    return;
  }
  const Request::Kind kind = protocol_.last_request(participant).kind;
  const bool has_values = !reply.failed && kind != Request::Kind::finish;
  Outputs& outputs = outputs_[index(participant)];
  listeners_.clear();
  if (has_values && kind == Request::Kind::advance) {
    routes_.listeners(participant, reply, outputs.values,
                      [this](ParticipantId m) { listeners_.push_back(m); });
  }
  protocol_.reply(participant, reply, listeners_);
  move_to(protocol_.now());
  if (!reply.failed && properties_.wants_samples(participant)) {
    properties_.take_samples(participant, protocol_.last_request(participant), reply);
  }
  if (has_values && kind == Request::Kind::step) {
    for (std::size_t i = 0; i < reply.ports.size(); ++i) {
      publish({participant, reply.ports[i]}, reply.values[i], true);
    }
    if (protocol_.idle()) {
      properties_.end_microstep();
    }
  } else if (has_values && (kind != Request::Kind::evaluate || reply.time == now_)) {
    pending_count_ += std::exchange(outputs.is_pending, true) ? 0 : 1;
    outputs.pending.time = reply.time;
    outputs.pending.state_event = reply.state_event;
    outputs.pending.values = reply.values;
    outputs.pending.ports = reply.ports;
    outputs.pending.before = reply.before;
    event_is_pending_ = event_is_pending_ || (reply.state_event && reply.time == now_);
  }
  if (event_is_pending_ && protocol_.idle()) {
    publish_pending(now_);
  }
  announce();
}

void Monitor::waiting(ParticipantId participant) {
  protocol_.waiting(participant);
  announce();
}

void Monitor::end(const TraceEnd& end) {
  complete_ =
      end.failure.empty() && protocol_.finished() && !protocol_.has_gap() && !protocol_broken();
  properties_.end(complete_);
  announce();
}

std::vector<Verdict> Monitor::verdicts(bool with_margins) const {
  std::vector<Verdict> verdicts = protocol_.verdicts(complete_);
  for (Verdict verdict : properties_.verdicts(with_margins)) {
    if (protocol_.has_gap() && verdict.outcome == Outcome::satisfied) {
      verdict = {verdict.name, Outcome::inconclusive, "(messages are missing)"};
    }
    verdicts.push_back(std::move(verdict));
  }
  return verdicts;
}

void Monitor::announce() {
  if (protocol_.violations() + properties_.violations() == announced_count_) {
    return;
  }
  const std::vector<Verdict> all = verdicts(false);
  announced_.resize(all.size());
  for (std::size_t i = 0; i < all.size(); ++i) {
    if (all[i].outcome == Outcome::violated && !announced_[i]) {
      announced_[i] = true;
      ++announced_count_;
      on_violation_(all[i]);
    }
  }
}

void TraceMonitor::take(const TraceRecord& record) {
  const FrameType type = frame_type(record.frame);
  if (end_ || started() == (type == FrameType::header)) {
    throw RunError("a trace has one header as its first record, and nothing after its end");
  }
  if (type == FrameType::header) {
    auto header = decoded<TraceHeader>(record.frame);
    participants_ = header.wiring.participants.size();
    if (participants_ == 0 || participants_ > max_components + 2) {
      throw RunError("the header has no participant, or more than the limit");
    }
    monitor_ = std::make_unique<Monitor>(std::move(header), on_violation_, std::move(questions_));
  } else if (index(record.participant) >= participants_) {
    throw RunError("a record names a participant that the header does not have");
  } else if (type == FrameType::request) {
    codec_.decode(record.frame, request_);
    monitor_->request(record.participant, request_);
  } else if (type == FrameType::reply) {
    codec_.decode(record.frame, reply_);
    monitor_->reply(record.participant, reply_);
  } else if (type == FrameType::heartbeat) {
    monitor_->waiting(record.participant);
  } else if (type == FrameType::end) {
    monitor_->end(end_.emplace(decoded<TraceEnd>(record.frame)));
  }
}

}  // namespace tandem
