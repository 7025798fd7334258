#include "sdk/conformance/dialogue.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <set>

#include "bus/participant.hpp"

namespace tandem::conform {
namespace {

using namespace std::chrono_literals;

constexpr ParticipantId examined{0};
constexpr ParticipantId imaginary{1};
constexpr std::size_t lines_of_evidence = 8;
constexpr std::size_t values_in_a_line = 6;

std::string name_of_frame(FrameType type) {
  constexpr std::array<const char*, 8> names{"frame of no known type",
                                             "Hello",
                                             "Welcome",
                                             "Ready",
                                             "Request",
                                             "Reply",
                                             "Heartbeat",
                                             "Refusal"};
  const auto number = static_cast<std::size_t>(type);
  return names[number < names.size() ? number : 0];
}

std::string port_text(const std::vector<Port>& ports, std::size_t position) {
  return position < ports.size() ? ports[position].name : fmt::format("port {}", position);
}

}  // namespace

Dialogue::Dialogue(const Examinee& examinee, const ConformanceSettings& settings, Ticks stop)
    : examinee_(examinee),
      settings_(settings),
      welcome_(settings.welcome),
      listener_(network_, "tcp://127.0.0.1:*") {
  welcome_.stop = stop;
  examinee.start(listener_.address());
  try {
    const auto hello = decoded<Hello>(await(FrameType::hello, "handshake"));
    note(fmt::format("participant: Hello as {}, versions {} to {}", in_quotes(hello.component),
                     hello.oldest_version, hello.newest_version));
    if (hello.oldest_version > protocol_version || hello.newest_version < protocol_version) {
      fail(fmt::format("its versions leave out the bus's, {}", protocol_version), "handshake");
    }
    if (hello.component != welcome_.component) {
      fail("it must give the name in TANDEM_COMPONENT, " + in_quotes(welcome_.component),
           "handshake");
    }
  } catch (const RunError& error) {
    fail(error.what(), "handshake");
  }
}

void Dialogue::fail(const std::string& cause, const std::string& rule) const {
  throw RuleBroken{{{rule, cause}}, {notes_.begin(), notes_.end()}};
}

void Dialogue::note(std::string line) {
  notes_.push_back(std::move(line));
  if (notes_.size() > lines_of_evidence) {
    notes_.pop_front();
  }
}

void Dialogue::send(std::string frame, std::string line) {
  sent_ = std::move(frame);
  listener_.send(peer_, sent_);
  asked_at_ = heard_at_ = clock_.elapsed();
  note("bus: " + std::move(line));
}

void Dialogue::check_alive(const std::string& rule) {
  const auto now = clock_.elapsed();
  if (const auto ending = examinee_.ending()) {
    ended_at_ = ended_at_.value_or(now);
    if (now - *ended_at_ > 300ms) {  // its last message may still have been on its way
      fail("its process " + ending->how, rule);
    }
  } else if (!peer_.empty() && now - heard_at_ > Milliseconds(welcome_.timeout_ms)) {
    fail(fmt::format("it gave no sign of life for {} s", welcome_.timeout_ms / 1e3), "heartbeat");
  } else if (now - asked_at_ > settings_.patience) {
    fail(fmt::format("nothing that was due came within {} s", settings_.patience.count() / 1e3),
         rule);
  }
}

void Dialogue::take_heartbeat(const std::string& peer, std::string_view frame) {
  const Heartbeat& beat = heartbeat_.emplace(decoded<Heartbeat>(frame));
  if (!peer.starts_with(peer_)) {
    fail("the routing id of its heartbeats must start with that of its first socket", "heartbeat");
  }
  listener_.send(peer, encode(Heartbeat{}));
  if (beat.component != welcome_.component || beat.answered > beat.received ||
      beat.received > request_.sequence) {
    fail(fmt::format("a heartbeat of {} says received {} and answered {}, after {} requests",
                     in_quotes(beat.component), beat.received, beat.answered, request_.sequence),
         "heartbeat");
  }
  const bool stuck =
      open_ && beat.waiting && beat.received == request_.sequence && beat.answered != beat.received;
  idle_beats_ = stuck ? idle_beats_ + 1 : 0;
  if (idle_beats_ > 1) {
    note(fmt::format("participant: Heartbeat, received {}, answered {}, waiting", beat.received,
                     beat.answered));
    monitor_->waiting(examined);
    check_monitor();
  }
}

/// A frame that is neither a heartbeat, an inquiry nor a repeated Hello, if one comes soon.
std::optional<std::string> Dialogue::listen(const std::string& rule) {
  const std::optional<Listener::Delivery> delivery = listener_.receive(10ms);
  if (!delivery) {
    return std::nullopt;
  }
  const std::string peer(delivery->routing_id);
  const FrameType type = frame_type(delivery->frame);
  heard_at_ = clock_.elapsed();
  if (type == FrameType::heartbeat) {
    take_heartbeat(peer, delivery->frame);
  } else if (type == FrameType::hello && decoded<Hello>(delivery->frame).inquiry) {
    listener_.send(peer, encode(welcome_));
  } else if (!peer_.empty() && peer != peer_) {
    fail("a " + name_of_frame(type) + " came on another connection than the Hello", rule);
  } else if (type == FrameType::refusal) {
    fail("it gave up: " + decoded<Refusal>(delivery->frame).reason, rule);
  } else if (type != FrameType::hello || peer_.empty()) {
    peer_ = peer;
    return std::string(delivery->frame);
  }
  return std::nullopt;
}

std::string Dialogue::await(FrameType type, const std::string& rule) {
  std::optional<std::string> frame;
  while (!(frame = listen(rule))) {
    check_alive(rule);
  }
  if (frame_type(*frame) != type) {
    fail(fmt::format("a {} came where a {} was due", name_of_frame(frame_type(*frame)),
                     name_of_frame(type)),
         rule);
  }
  return *frame;
}

void Dialogue::admit() {
  send(encode(welcome_), "Welcome, with the stop at " + seconds(welcome_.stop));
  answer_ = await(FrameType::ready, "handshake");
  const Description own = decoded<Ready>(answer_).description;
  note(fmt::format("participant: Ready, {}, with {} inputs and {} outputs", to_string(own.domain),
                   own.inputs.size(), own.outputs.size()));
  Description ports = welcome_has_ports(welcome_) ? welcome_.description : own;
  if (const std::string differences = port_differences(ports, own); !differences.empty()) {
    fail("its ports differ from the system file: " + differences, "handshake");
  }
  adopt_abilities(ports, own);
  for (const std::vector<Port>* side : {&own.inputs, &own.outputs}) {
    std::set<std::string> names;
    for (const Port& port : *side) {
      const bool may_vary = side == &own.outputs && own.domain == Domain::continuous;
      if (!names.insert(port.name).second || (port.type == PortType::continuous && !may_vary)) {
        fail("the port " + in_quotes(port.name) + " is listed twice, or cannot be continuous",
             "handshake");
      }
    }
  }
  header_ = {welcome_.time_base, welcome_.stop};
  header_.wiring.participants.push_back({welcome_.component, "process", std::move(ports)});
  if (own.domain == Domain::discrete) {
    header_.wiring.participants.push_back({"a plant", "process", {.domain = Domain::continuous}});
  }
  monitor_.emplace(header_);
}

Examinee::Ending Dialogue::await_ending(const std::string& rule) {
  const auto deadline = clock_.elapsed() + Milliseconds(welcome_.timeout_ms);
  while (clock_.elapsed() < deadline) {
    if (const auto ending = examinee_.ending()) {
      return *ending;
    }
    const std::optional<Listener::Delivery> delivery = listener_.receive(2ms);
    if (delivery && frame_type(delivery->frame) == FrameType::heartbeat) {
      listener_.send(std::string(delivery->routing_id), sent_);
    }
  }
  fail(fmt::format("its process still runs after {} s", welcome_.timeout_ms / 1e3), rule);
}

void Dialogue::turn_away() {
  send(encode(Refusal{"this refusal is part of the conformance test", true}), "Refusal");
  if (await_ending("").success) {
    fail("its process exited with status 0");
  }
}

void Dialogue::check_monitor() const {
  if (monitor_->violations() == 0) {
    return;
  }
  RuleBroken broken{{}, {notes_.begin(), notes_.end()}};
  for (const Verdict& verdict : monitor_->verdicts(false)) {
    if (verdict.outcome == Outcome::violated) {
      broken.causes[verdict.name == "conformance" ? "automaton" : verdict.name] = verdict.detail;
    }
  }
  throw broken;
}

const Reply& Dialogue::ask(Request request) {
  request.sequence = request_.sequence + 1;
  request_ = std::move(request);
  std::string frame;
  codec_.encode(request_, frame);
  send(std::move(frame), describe(request_));
  monitor_->request(examined, request_);
  open_ = true;
  const std::string rule = request_.kind == Request::Kind::finish ? "finish" : "replies";
  answer_ = await(FrameType::reply, rule);
  open_ = false;
  try {
    codec_.decode(answer_, reply_);
  } catch (const RunError& malformed) {
    fail(malformed.what(), "automaton");
  }
  note("participant: " + describe(reply_));
  if (monitor_->admits(examined, reply_)) {
    monitor_->reply(examined, reply_, {});
  }
  check_monitor();
  if (reply_.failed) {
    fail("it failed: " + reply_.error, rule);
  }
  if (request_.kind != Request::Kind::finish) {
    codec_.encode(reply_, transcript_.emplace_back());
    if (const std::size_t i = transcript_.size() - 1;
        i < expected_.size() && expected_[i] != transcript_[i]) {
      Reply other;
      codec_.decode(expected_[i], other);
      fail("an earlier process answered: " + describe(other));
    }
  }
  return reply_;
}

void Dialogue::repeat() {
  const FrameType type = frame_type(answer_);
  send(sent_, "the same again");
  if (await(type, "") != answer_) {
    fail("the second " + name_of_frame(type) + " differs from the first");
  }
}

void Dialogue::hear_heartbeat() {
  note("bus: is silent");
  asked_at_ = clock_.elapsed();
  for (heartbeat_.reset();
       !heartbeat_ || !heartbeat_->waiting || heartbeat_->answered != request_.sequence;
       check_alive("")) {
    if (const std::optional<std::string> frame = listen("")) {
      fail("it sent a " + name_of_frame(frame_type(*frame)) + " out of turn", "automaton");
    }
    if (heartbeat_ && clock_.elapsed() - asked_at_ > Milliseconds(welcome_.timeout_ms)) {
      fail(fmt::format("its heartbeats do not say that it waits, with request {} answered",
                       request_.sequence));
    }
  }
}

void Dialogue::finish(Time now, const std::string& failure) {
  ask({.kind = Request::Kind::finish, .now = now, .until = now.ticks, .failure = failure});
  send(encode(Refusal{}), "farewell");
  if (const Examinee::Ending ending = await_ending("finish"); !ending.success && failure.empty()) {
    fail("after a run that went well, its process " + ending.how, "finish");
  }
}

void Dialogue::imagine_plant(Time now, Ticks until, bool state_event) {
  const auto move = [&](Request::Kind kind, Ticks time, bool event) {
    plant_request_ = {
        .sequence = plant_request_.sequence + 1, .kind = kind, .now = now, .until = time};
    const Reply reply{.sequence = plant_request_.sequence, .time = time, .state_event = event};
    monitor_->request(imaginary, plant_request_);
    monitor_->admits(imaginary, reply);
    monitor_->reply(imaginary, reply, std::span(&examined, event ? 1 : 0));
  };
  if (plant_request_.until > now.ticks) {
    move(Request::Kind::retreat, now.ticks, false);
  }
  move(Request::Kind::advance, until, state_event);
}

std::string Dialogue::describe(const Request& request) const {
  std::string text = fmt::format("#{} {} at {}", request.sequence, to_string(request.kind),
                                 seconds(request.now.ticks));
  if (request.until != request.now.ticks || request.kind == Request::Kind::advance) {
    text += ", until " + seconds(request.until);
  }
  text += request.state_event ? ", with a state event" : "";
  text += request.late_events ? ", with late events" : "";
  for (std::size_t i = 0; i < std::min(request.inputs.size(), values_in_a_line); ++i) {
    text += fmt::format(", {} = {}", port_text(description().inputs, request.inputs[i].port),
                        request.inputs[i].value);
  }
  if (!request.waveforms.empty()) {
    text += fmt::format(", {} segments from {} on", request.waveforms.size(),
                        seconds(request.waveforms.front().start));
  }
  text += request.recorded.empty() ? "" : ", asking for waveforms";
  text += request.one_step ? ", one step" : "";
  for (const Ticks time : request.sample_times) {
    text += ", sampling " + seconds(time);
  }
  return request.failure.empty() ? text : text + ", as a failure";
}

std::string Dialogue::describe(const Reply& reply) const {
  if (reply.failed || request_.kind == Request::Kind::finish) {
    return fmt::format("#{} {}", reply.sequence, reply.failed ? "failed" : "finished");
  }
  const bool discrete = description().domain == Domain::discrete;
  std::string text = fmt::format("#{} at {}", reply.sequence, seconds(reply.time));
  if (discrete) {
    text +=
        reply.next > welcome_.stop ? ", no next event" : ", next event at " + seconds(reply.next);
  }
  text += reply.state_event ? ", with a state event" : "";
  text += reply.paused ? ", paused" : "";
  text += reply.waveforms.empty() ? "" : fmt::format(", {} segments", reply.waveforms.size());
  const std::vector<Port>& outputs = description().outputs;
  for (std::size_t i = 0; !discrete && i < std::min(reply.ports.size(), values_in_a_line); ++i) {
    text += ", fires " + port_text(outputs, reply.ports[i]);
  }
  for (std::size_t i = 0; i < std::min(reply.values.size(), values_in_a_line); ++i) {
    if (discrete ? i < reply.ports.size()
                 : i >= outputs.size() || outputs[i].type != PortType::event) {
      text += fmt::format(", {} = {}", port_text(outputs, discrete ? reply.ports[i] : i),
                          reply.values[i]);
    }
  }
  return text;
}

}  // namespace tandem::conform
