#include "bus/monitor/protocol_monitor.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "model/system/coupling.hpp"

namespace tandem {
namespace {

constexpr std::string_view conformance = "conformance";

automata::Bounds bounds_of(const TraceHeader& header) {
  automata::Bounds bounds{.STOP = header.stop, .PATIENCE = never};
  for (const Participant& participant : header.wiring.participants) {
    const bool continuous = participant.description.domain == Domain::continuous;
    ++(continuous ? bounds.CONTINUOUS : bounds.DISCRETE);
    bounds.IRREVERSIBLE += continuous && !participant.description.can_retreat ? 1 : 0;
  }
  return bounds;
}

}  // namespace

ProtocolMonitor::ProtocolMonitor(const TraceHeader& header)
    : header_(header),
      bus_(bounds_of(header)),
      verdicts_{{{"P0"}, {"P1"}, {"P2"}, {"P3"}, {"P4"}, {std::string(conformance)}}} {
  automata::Int leaders = 0;
  for (std::size_t i = 0; i < header.wiring.participants.size(); ++i) {
    leaders += leads(header.wiring, ParticipantId(i)) ? 1 : 0;
  }
  bus_.Begin(bus_.IRREVERSIBLE, leaders);
  automata::Int discrete = 0;
  automata::Int reversible = 0;
  automata::Int leading = bus_.CONTINUOUS - bus_.IRREVERSIBLE;
  automata::Int last = leading + leaders;
  for (const Participant& participant : header.wiring.participants) {
    Party& party = parties_.emplace_back();
    if (participant.description.domain == Domain::discrete) {
      party.number = discrete++;
      party.mirror.emplace<DiscreteInterface>(participant.description, header.stop);
    } else {
      party.number = participant.description.can_retreat                        ? reversible++
                     : leads(header.wiring, ParticipantId(parties_.size() - 1)) ? leading++
                                                                                : last++;
      party.mirror.emplace<ContinuousInterface>(participant.description, header.stop);
    }
  }
}

std::string ProtocolMonitor::describe(const Note& note) const {
  const Participant& participant = header_.wiring[note.participant];
  const auto seconds = [this](Ticks ticks) { return header_.time_base.decimal(ticks) + " s"; };
  std::string text = note.request
                         ? fmt::format("bus -> {}: {} at {}", participant.name,
                                       to_string(*note.request), seconds(note.time))
                         : fmt::format("{} -> bus: at {}", participant.name, seconds(note.time));
  if (note.request && note.bound != note.time) {
    text += ", until " + seconds(note.bound);
  } else if (!note.request && participant.description.domain == Domain::discrete) {
    text +=
        note.bound > header_.stop ? ", no next event" : ", next event at " + seconds(note.bound);
  }
  return note.state_event ? text + ", with a state event" : text;
}

void ProtocolMonitor::violate(std::string_view property, ParticipantId participant,
                              std::string_view cause) {
  const auto verdict = std::ranges::find(verdicts_, property, &Verdict::name);
  if (verdict == verdicts_.end() || verdict->outcome == Outcome::violated) {
    return;
  }
  ++violations_;
  verdict->outcome = Outcome::violated;
  verdict->time = header_.time_base.duration(now());
  verdict->detail = fmt::format("by {} at t = {} s: {}", header_.wiring[participant].name,
                                header_.time_base.decimal(now()), cause);
  for (std::size_t i = noted_ - std::min(noted_, notes_.size()); i < noted_; ++i) {
    verdict->evidence.push_back(describe(notes_[i % notes_.size()]));
  }
}

void ProtocolMonitor::require(bool allowed, ParticipantId participant, std::string_view what) {
  if (!allowed) {
    violate(conformance, participant, fmt::format("the model's Bus does not allow this {}", what));
  }
}

void ProtocolMonitor::check_invariants(ParticipantId participant) {
  bus_.check_invariants([&](std::string_view property, std::string_view statement) {
    violate(property, participant, fmt::format("it does not hold that {}", statement));
  });
}

void ProtocolMonitor::enter_request(ParticipantId participant, const Request& request) {
  const automata::Int number = parties_[index(participant)].number;
  const std::string_view kind = to_string(request.kind);
  switch (request.kind) {
    case Request::Kind::step:
      require(bus_.Step(number, request.until), participant, kind);
      require(bus_.StateEvent == request.state_event, participant, "step's state_event");
      break;
    case Request::Kind::advance:
      require(bus_.Advance(number, request.until), participant, kind);
      break;
    case Request::Kind::retreat:
      require(bus_.Retreat(number, request.until), participant, kind);
      break;
    case Request::Kind::evaluate:
      require(bus_.Evaluate(number, request.has_inputs() ? 1 : 0), participant, kind);
      break;
    case Request::Kind::finish:
      if (bus_.anyOwed()) {
        violate("P1", participant, "the run ends with a state event that was not delivered");
      }
      require(bus_.location == automata::Bus::Location::Done || bus_.Finish(), participant, kind);
  }
}

void ProtocolMonitor::mirror_request(Party& party) {
  const bool finish = party.request.kind == Request::Kind::finish;
  if (auto* discrete = std::get_if<DiscreteInterface>(&party.mirror)) {
    finish ? discrete->finish() : void(discrete->begin_step(party.request));
  } else if (auto* continuous = std::get_if<ContinuousInterface>(&party.mirror)) {
    finish ? continuous->finish() : void(continuous->begin(party.request));
  }
}

void ProtocolMonitor::request(ParticipantId participant, const Request& request) {
  Party& party = parties_[index(participant)];
  const bool aborts = !request.failure.empty() && request.kind == Request::Kind::finish;
  gap_ = gap_ || (request.sequence != party.request.sequence + 1 && !aborts);
  party.request = request;
  open_requests_ += std::exchange(party.open, true) ? 0 : 1;
  if (aborts) {  // a run may fail at any point, so the model has nothing to say of that
    return;
  }
  notes_[noted_++ % notes_.size()] = {participant, request.kind, request.now.ticks, request.until,
                                      request.state_event};
  try {
    check_shape(request, header_.wiring[participant].description);
    require(std::max(request.now.ticks, request.until) <= header_.stop, participant,
            "time past the stop");
    if (request.now.ticks != now()) {
      require(bus_.Move(std::clamp<Ticks>(request.now.ticks, 0, header_.stop)), participant,
              "move of time");
      check_invariants(participant);
    }
    enter_request(participant, request);
    mirror_request(party);
  } catch (const RunError& error) {
    party.mirror = std::monostate{};
    violate(conformance, participant, error.what());
  }
}

bool ProtocolMonitor::admits(ParticipantId participant, const Reply& reply) {
  Party& party = parties_[index(participant)];
  try {
    if (!party.open || reply.sequence != party.request.sequence) {
      throw RunError("it sent a reply out of turn");
    }
    party.open = false;
    --open_requests_;
    check_shape(party.request, header_.wiring[participant].description);
    check_shape(reply, party.request, header_.wiring[participant].description);
  } catch (const RunError& error) {
    violate(conformance, participant, error.what());
    return false;
  }
  return true;
}

void ProtocolMonitor::mirror_reply(Party& party, const Reply& reply) {
  expected_.state_event = reply.state_event;
  expected_.paused = reply.paused;
  if (auto* discrete = std::get_if<DiscreteInterface>(&party.mirror)) {
    discrete->end_step({reply.time, reply.next}, expected_);
  } else if (auto* continuous = std::get_if<ContinuousInterface>(&party.mirror)) {
    continuous->end(reply.time, reply.state_event, expected_);
  }
  if (expected_.state_event != reply.state_event || expected_.paused != reply.paused) {
    throw RunError(fmt::format("its automaton would have answered with state_event {}, paused {}",
                               expected_.state_event, expected_.paused));
  }
}

void ProtocolMonitor::reply(ParticipantId participant, const Reply& reply,
                            std::span<const ParticipantId> listeners) {
  Party& party = parties_[index(participant)];
  if (reply.failed || party.request.kind == Request::Kind::finish) {
    finished_ += !reply.failed && party.request.failure.empty() ? 1 : 0;
    return;
  }
  notes_[noted_++ % notes_.size()] = {participant, std::nullopt, reply.time, reply.next,
                                      reply.state_event};
  bus_.Time = reply.time;
  bus_.NextTime = std::min(reply.next, bus_.NEVER);
  bus_.StateEvent = reply.state_event;
  bus_.Paused = reply.paused;
  if (party.request.kind == Request::Kind::step) {
    require(bus_.Report(party.number), participant, "reply");
  } else if (party.request.kind == Request::Kind::advance) {
    require(bus_.Reached(party.number), participant, "reply");
    for (const ParticipantId listener : listeners) {
      bus_.Wake(parties_[index(listener)].number);
    }
    bus_.Routed();
  } else {
    require(bus_.Values(party.number), participant, "reply");
  }
  check_invariants(participant);
  try {
    mirror_reply(party, reply);
  } catch (const RunError& error) {
    party.mirror = std::monostate{};
    violate(conformance, participant, error.what());
  }
  check_deadlock();
}

void ProtocolMonitor::waiting(ParticipantId participant) {
  Party& party = parties_[index(participant)];
  party.waiting = party.open;
  any_waiting_ = any_waiting_ || party.waiting;
  check_deadlock();
}

/// The bus waits for its open requests, and a participant with none waits for the bus.
void ProtocolMonitor::check_deadlock() {
  if (!any_waiting_ ||
      std::ranges::any_of(parties_, [](auto& p) { return p.open && !p.waiting; })) {
    return;
  }
  const auto stuck = std::ranges::find_if(parties_, &Party::open);
  if (stuck != parties_.end()) {
    violate("P0", ParticipantId(stuck - parties_.begin()),
            "all wait and no message is under way; it has a request, and waits for another");
  }
}

std::vector<Verdict> ProtocolMonitor::verdicts(bool complete) const {
  std::vector<Verdict> verdicts(verdicts_.begin(), verdicts_.end());
  for (Verdict& verdict : verdicts) {
    if (verdict.outcome != Outcome::violated) {
      verdict.outcome = complete ? Outcome::satisfied : Outcome::inconclusive;
      verdict.detail = complete ? "" : "(the run was not seen to its end)";
    }
  }
  return verdicts;
}

}  // namespace tandem
