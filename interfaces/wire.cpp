#include "interfaces/wire.hpp"

#include <google/protobuf/stubs/logging.h>

#include "interfaces/protobuf_fields.hpp"

namespace tandem {
namespace {

static_assert(static_cast<int>(FrameType::end) == protocol::FrameType_MAX);

std::string framed(FrameType type, const google::protobuf::MessageLite& message) {
  std::string frame;
  write_frame(type, message, frame);
  return frame;
}

template <typename Message>
Message parsed(FrameType type, std::string_view frame) {
  const google::protobuf::LogSilencer quiet;
  Message message;
  read_frame(type, frame, message);
  return message;
}

void put_ports(const std::vector<Port>& ports,
               google::protobuf::RepeatedPtrField<protocol::Port>& out) {
  for (const Port& port : ports) {
    protocol::Port& added = *out.Add();
    added.set_name(port.name);
    added.set_type(static_cast<protocol::Port::Type>(port.type));
    added.set_unit(port.unit);
    added.set_initial(port.initial);
    added.set_passive(port.passive);
    added.set_hidden(port.hidden);
    added.set_feeds_through(port.feeds_through);
  }
}

std::vector<Port> get_ports(const google::protobuf::RepeatedPtrField<protocol::Port>& ports) {
  std::vector<Port> result;
  for (const protocol::Port& port : ports) {
    if (!protocol::Port::Type_IsValid(port.type())) {
      throw RunError("the port " + in_quotes(port.name()) + " has an unknown type");
    }
    result.push_back({port.name(), static_cast<PortType>(port.type()), port.unit(), port.initial(),
                      port.passive(), port.hidden(), port.feeds_through()});
  }
  return result;
}

void put_description(const Description& description, protocol::Description& out) {
  out.set_continuous(description.domain == Domain::continuous);
  put_ports(description.inputs, *out.mutable_inputs());
  put_ports(description.outputs, *out.mutable_outputs());
  out.set_can_retreat(description.can_retreat);
  out.set_runs_ahead(description.runs_ahead);
  out.set_takes_waveforms(description.takes_waveforms);
  out.set_gives_waveforms(description.gives_waveforms);
}

Description get_description(const protocol::Description& in) {
  return {in.continuous() ? Domain::continuous : Domain::discrete,
          get_ports(in.inputs()),
          get_ports(in.outputs()),
          in.can_retreat(),
          in.runs_ahead(),
          {},
          in.takes_waveforms(),
          in.gives_waveforms()};
}

Ticks checked_stop(std::int64_t stop) {
  if (stop < 0 || stop > max_ticks) {
    throw RunError("the stop time is out of range");
  }
  return stop;
}

}  // namespace

FrameType frame_type(std::string_view frame) {
  return frame.empty() || !protocol::FrameType_IsValid(frame[0]) ? FrameType::none
                                                                 : static_cast<FrameType>(frame[0]);
}

std::string encode(const Hello& message) {
  protocol::Hello out;
  out.set_component(as_utf8(message.component));
  out.set_oldest_version(message.oldest_version);
  out.set_newest_version(message.newest_version);
  out.set_inquiry(message.inquiry);
  return framed(FrameType::hello, out);
}

void decode(std::string_view frame, Hello& message) {
  const auto in = parsed<protocol::Hello>(FrameType::hello, frame);
  message = {in.component(), in.oldest_version(), in.newest_version(), in.inquiry()};
}

std::string encode(const Welcome& message) {
  protocol::Welcome out;
  out.set_version(message.version);
  out.set_tick_exponent(message.time_base.exponent());
  out.set_stop(message.stop);
  put_description(message.description, *out.mutable_description());
  put_list(message.varies, out.mutable_varies());
  for (const std::string& assignment : message.overrides) {
    out.add_overrides(as_utf8(assignment));
  }
  put_numbers(message.parameters, *out.mutable_parameters());
  for (const Watch& watch : message.watches) {
    protocol::Watch& added = *out.add_watches();
    added.set_port(watch.port);
    added.set_condition(to_text(watch.condition));
  }
  out.set_results(message.results);
  out.set_replay(message.replay);
  out.set_timeout_ms(message.timeout_ms);
  out.set_shared_memory(message.shared_memory);
  out.set_mailbox(message.mailbox);
  out.set_spin(message.spin);
  out.set_sample_step(message.sample_step);
  return framed(FrameType::welcome, out);
}

void decode(std::string_view frame, Welcome& message) {
  const auto in = parsed<protocol::Welcome>(FrameType::welcome, frame);
  message = {.version = in.version(),
             .time_base = TimeBase(in.tick_exponent()),
             .stop = checked_stop(in.stop()),
             .description = get_description(in.description()),
             .results = in.results(),
             .replay = in.replay(),
             .timeout_ms = in.timeout_ms(),
             .shared_memory = in.shared_memory(),
             .mailbox = in.mailbox(),
             .spin = in.spin(),
             .sample_step = in.sample_step()};
  get_list(in.varies(), message.varies);
  message.varies.resize(message.description.inputs.size());
  get_list(in.overrides(), message.overrides);
  get_numbers(in.parameters(), message.parameters);
  for (const protocol::Watch& watch : in.watches()) {
    message.watches.push_back({watch.port(), parse_expression(watch.condition())});
  }
}

std::string encode(const Ready& message) {
  protocol::Ready out;
  put_description(message.description, *out.mutable_description());
  out.set_uses_shared_memory(message.uses_shared_memory);
  return framed(FrameType::ready, out);
}

void decode(std::string_view frame, Ready& message) {
  const auto in = parsed<protocol::Ready>(FrameType::ready, frame);
  message = {get_description(in.description()), in.uses_shared_memory()};
}

std::string encode(const Heartbeat& message) {
  protocol::Heartbeat out;
  out.set_component(as_utf8(message.component));
  out.set_received(message.received);
  out.set_answered(message.answered);
  out.set_waiting(message.waiting);
  return framed(FrameType::heartbeat, out);
}

void decode(std::string_view frame, Heartbeat& message) {
  const auto in = parsed<protocol::Heartbeat>(FrameType::heartbeat, frame);
  message = {in.component(), in.received(), in.answered(), in.waiting()};
}

std::string encode(const Refusal& message) {
  protocol::Refusal out;
  out.set_reason(as_utf8(message.reason));
  out.set_bad_input(message.bad_input);
  return framed(FrameType::refusal, out);
}

void decode(std::string_view frame, Refusal& message) {
  const auto in = parsed<protocol::Refusal>(FrameType::refusal, frame);
  message = {in.reason(), in.bad_input()};
}

std::string encode(const TraceHeader& message) {
  protocol::Header out;
  out.set_tick_exponent(message.time_base.exponent());
  out.set_stop(message.stop);
  for (const Participant& participant : message.wiring.participants) {
    protocol::Member& added = *out.add_members();
    added.set_name(participant.name);
    added.set_kind(participant.kind);
    put_description(participant.description, *added.mutable_description());
  }
  for (const Link& link : message.wiring.links) {
    protocol::Link& added = *out.add_links();
    added.set_from_member(static_cast<std::uint32_t>(link.from.participant));
    added.set_from_port(link.from.port);
    added.set_to_member(static_cast<std::uint32_t>(link.to.participant));
    added.set_to_port(link.to.port);
    added.set_scale(link.conversion.scale);
    added.set_offset(link.conversion.offset);
  }
  for (const Property& property : message.properties) {
    protocol::Property& added = *out.add_properties();
    added.set_name(property.name);
    added.set_formula(to_text(property));
    added.set_stated(property.stated);
  }
  return framed(FrameType::header, out);
}

void decode(std::string_view frame, TraceHeader& message) {
  const auto in = parsed<protocol::Header>(FrameType::header, frame);
  message = {TimeBase(in.tick_exponent()), checked_stop(in.stop())};
  std::vector<Participant>& participants = message.wiring.participants;
  for (const protocol::Member& participant : in.members()) {
    participants.push_back(
        {participant.name(), participant.kind(), get_description(participant.description())});
  }
  for (const protocol::Link& link : in.links()) {
    if (std::max(link.from_member(), link.to_member()) >= participants.size() ||
        link.from_port() >= participants[link.from_member()].description.outputs.size() ||
        link.to_port() >= participants[link.to_member()].description.inputs.size()) {
      throw RunError("a connection names a port that does not exist");
    }
    message.wiring.links.push_back({{ParticipantId(link.from_member()), link.from_port()},
                                    {ParticipantId(link.to_member()), link.to_port()},
                                    {link.scale(), link.offset()}});
  }
  for (const protocol::Property& property : in.properties()) {
    message.properties.push_back(read_property({property.name(), property.formula(), {}}));
    message.properties.back().stated = property.stated();
  }
}

std::string encode(const TraceEnd& message) {
  protocol::End out;
  out.set_failure(as_utf8(message.failure));
  return framed(FrameType::end, out);
}

void decode(std::string_view frame, TraceEnd& message) {
  message.failure = parsed<protocol::End>(FrameType::end, frame).failure();
}

}  // namespace tandem
