// From records to lines. json_lines_reading.cpp goes the other way.
#include "bus/trace/json_lines.hpp"

#include <nlohmann/json.hpp>

namespace tandem {
namespace {

using Json = nlohmann::ordered_json;

void put_flag(Json& json, const char* key, bool flag) {
  if (flag) {
    json[key] = true;
  }
}

Json ports_json(const std::vector<Port>& ports) {
  Json list = Json::array();
  for (const Port& port : ports) {
    Json& json = list.emplace_back(Json{{"name", port.name}, {"type", to_string(port.type)}});
    if (!port.unit.empty()) {
      json["unit"] = port.unit;
    }
    if (port.initial != 0) {
      json["initial"] = port.initial;
    }
    put_flag(json, "passive", port.passive);
    put_flag(json, "hidden", port.hidden);
    put_flag(json, "feeds_through", port.feeds_through);
  }
  return list;
}

Json header_json(const TraceHeader& header) {
  Json json{{"record", "header"},
            {"format", trace_format},
            {"tick_exponent", header.time_base.exponent()},
            {"stop", header.stop}};
  for (const auto& [name, kind, description] : header.wiring.participants) {
    json["members"].push_back({{"name", name},
                               {"kind", kind},
                               {"domain", to_string(description.domain)},
                               {"can_retreat", description.can_retreat},
                               {"runs_ahead", description.runs_ahead},
                               {"inputs", ports_json(description.inputs)},
                               {"outputs", ports_json(description.outputs)}});
  }
  for (const Link& link : header.wiring.links) {
    json["links"].push_back({{"from", header.wiring.output_name(link.from)},
                             {"to", header.wiring.input_name(link.to)},
                             {"scale", link.conversion.scale},
                             {"offset", link.conversion.offset}});
  }
  for (const Property& property : header.properties) {
    json["properties"].push_back({{"name", property.name}, {"formula", to_text(property)}});
    if (!property.stated.empty()) {
      json["properties"].back()["stated"] = property.stated;
    }
  }
  return json;
}

void put_waveforms(const std::vector<WaveSegment>& segments, const std::vector<Port>& ports,
                   Json& json) {
  for (const WaveSegment& segment : segments) {
    Json& added = json["waveforms"].emplace_back(
        Json{{"port", ports.at(segment.port).name},
             {"start", segment.start},
             {"terms",
              std::vector(segment.terms.begin(), segment.terms.begin() + segment.degree() + 1)}});
    put_flag(added, "corner", segment.joint == Joint::corner);
    put_flag(added, "jump", segment.joint == Joint::jump);
  }
}

void put_request(const Request& request, const Description& description, Json& json) {
  json["record"] = to_string(request.kind);
  json["sequence"] = request.sequence;
  json["time"] = request.now.ticks;
  json["microstep"] = request.now.microstep;
  json["until"] = request.until;
  put_flag(json, "state_event", request.state_event);
  put_flag(json, "late_events", request.late_events);
  for (const Input& input : request.inputs) {
    Json& added = json["inputs"].emplace_back(
        Json{{"port", description.inputs[input.port].name}, {"value", input.value}});
    if (input.slope != Input{}.slope) {
      added["slope"] = input.slope;
    }
    put_flag(added, "smooth", input.smooth);
  }
  put_waveforms(request.waveforms, description.inputs, json);
  for (const PortIndex port : request.recorded) {
    json["recorded"].push_back(description.outputs.at(port).name);
    json["tolerance"] = request.tolerance;
  }
  put_flag(json, "one_step", request.one_step);
  if (!request.sample_times.empty()) {
    json["sample_times"] = request.sample_times;
  }
  if (!request.failure.empty()) {
    json["failure"] = request.failure;
  }
}

void put_reply(const Reply& reply, const Description& description, Json& json) {
  const bool discrete = description.domain == Domain::discrete;
  json["record"] = "reply";
  json["sequence"] = reply.sequence;
  json["time"] = reply.time;
  if (discrete) {
    json["next"] = reply.next;
  }
  put_flag(json, "state_event", reply.state_event);
  put_flag(json, "paused", reply.paused);
  put_flag(json, "stop", reply.stop);
  put_flag(json, "wants_inputs", reply.wants_inputs);
  if (reply.kink != 0) {
    json["kink"] = reply.kink;
  }
  for (std::size_t i = 0; i < reply.ports.size(); ++i) {
    const std::string& name = description.outputs.at(reply.ports[i]).name;
    if (discrete) {
      json["outputs"].push_back({{"port", name}, {"value", reply.values.at(i)}});
    } else {
      json["fired"].push_back(name);
    }
  }
  for (const auto& [key, list] : {std::pair{"values", &reply.values},
                                  {"before", &reply.before},
                                  {"samples", &reply.samples}}) {
    if (!discrete && !list->empty()) {
      json[key] = *list;
    }
  }
  put_waveforms(reply.waveforms, description.outputs, json);
  if (reply.failed) {
    json["error"] = reply.error;
  }
  if (!reply.statistics.empty()) {
    json["statistics"] = reply.statistics;
  }
}

/// The messages of joining, which the header sums up.
void put_handshake(std::string_view frame, Json& json) {
  if (frame_type(frame) == FrameType::hello) {
    const auto hello = decoded<Hello>(frame);
    json.update({{"record", "hello"},
                 {"oldest_version", hello.oldest_version},
                 {"newest_version", hello.newest_version}});
  } else if (frame_type(frame) == FrameType::welcome) {
    const auto welcome = decoded<Welcome>(frame);
    json.update(
        {{"record", "welcome"}, {"version", welcome.version}, {"overrides", welcome.overrides}});
  } else {
    json.update(
        {{"record", "ready"}, {"uses_shared_memory", decoded<Ready>(frame).uses_shared_memory}});
  }
}

}  // namespace

const Participant& JsonLines::participant_at(ParticipantId participant) const {
  if (!header_ || index(participant) >= header_->wiring.participants.size()) {
    throw RunError("a record comes before the header, or names a participant that is not in it");
  }
  return header_->wiring[participant];
}

std::string JsonLines::to_line(const TraceRecord& record) {
  Json json;
  const FrameType type = frame_type(record.frame);
  if (type == FrameType::header) {
    json = header_json(header_.emplace(decoded<TraceHeader>(record.frame)));
  } else if (type == FrameType::end) {
    json = {{"record", "end"}, {"failure", decoded<TraceEnd>(record.frame).failure}};
  } else {
    const Participant& participant = participant_at(record.participant);
    json = {{"record", ""}, {"member", participant.name}};
    if (type == FrameType::request) {
      Request request;
      codec_.decode(record.frame, request);
      check_shape(request, participant.description);
      put_request(request, participant.description, json);
    } else if (type == FrameType::reply) {
      Reply reply;
      codec_.decode(record.frame, reply);
      try {
        put_reply(reply, participant.description, json);
      } catch (const std::out_of_range&) {
        throw RunError("a reply of " + participant.name + " does not fit its ports");
      }
    } else if (type == FrameType::heartbeat) {
      json["record"] = "waiting";
    } else {
      put_handshake(record.frame, json);
    }
  }
  return json.dump(-1, ' ', false, Json::error_handler_t::replace);
}

}  // namespace tandem
