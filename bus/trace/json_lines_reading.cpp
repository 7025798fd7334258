// From lines to records.
#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>
#include <unordered_map>

#include "bus/trace/json_lines.hpp"
#include "model/system/tree_size.hpp"

namespace tandem {
namespace {

/// An ordered object would take quadratic time over its keys.
using ReadJson = nlohmann::json;

constexpr int max_json_depth = 16;
/// Those of a system, the observer of its properties, and the sender of a replay.
constexpr std::size_t max_trace_participants = max_components + 2;
constexpr std::size_t max_trace_terms = 1'000'000;

/// The one of the first `count` enumerators that is spelt `name`.
template <typename Enum>
std::optional<Enum> enumerator_named(std::string_view name, int count) {
  for (int i = 0; i < count; ++i) {
    if (to_string(static_cast<Enum>(i)) == name) {
      return static_cast<Enum>(i);
    }
  }
  return std::nullopt;
}

template <typename Enum>
Enum read_enumerator(const ReadJson& json, int count) {
  if (const auto found = enumerator_named<Enum>(json.get<std::string>(), count)) {
    return *found;
  }
  throw RunError("unknown value " + in_quotes(json.get<std::string>()));
}

/// JSON has no NaN, and writes null.
double read_double(const ReadJson& json) {
  return json.is_null() ? std::nan("") : json.get<double>();
}

Ticks read_ticks(const ReadJson& json, const char* key, std::optional<Ticks> fallback = {}) {
  if (fallback && !json.contains(key)) {
    return *fallback;
  }
  const ReadJson& value = json.at(key);
  const double number = value.is_number_float() ? value.get<double>() : std::nan("");
  if (std::abs(number) < 0x1p53 && number == std::floor(number)) {  // 10.0 or 1e9
    return static_cast<Ticks>(number);
  }
  if (!value.is_number_integer() ||
      (value.is_number_unsigned() && value.get<std::uint64_t>() > never)) {
    throw RunError(std::string(key) + " must be a whole number of ticks");
  }
  return value.get<Ticks>();
}

const ReadJson& list_at(const ReadJson& json, const char* key) {
  static const ReadJson none = ReadJson::array();
  if (json.contains(key) && !json[key].is_array()) {
    throw RunError(std::string(key) + " must be a list");
  }
  return json.contains(key) ? json[key] : none;
}

std::vector<double> read_doubles(const ReadJson& json, const char* key) {
  std::vector<double> values;
  std::ranges::transform(list_at(json, key), std::back_inserter(values), read_double);
  return values;
}

PortIndex read_port(const ReadJson& name, const std::vector<Port>& ports) {
  const auto text = name.get<std::string>();
  if (const auto port = find_port(ports, text)) {
    return *port;
  }
  throw RunError("unknown port " + in_quotes(text) + suggestion(text, port_names(ports)));
}

std::vector<Port> read_ports(const ReadJson& list) {
  std::vector<Port> ports;
  for (const ReadJson& json : list) {
    ports.push_back({json.at("name").get<std::string>(),
                     read_enumerator<PortType>(json.at("type"), 5), json.value("unit", ""),
                     json.value("initial", 0.0), json.value("passive", false),
                     json.value("hidden", false), json.value("feeds_through", false)});
  }
  return ports;
}

/// The inputs or the outputs of all participants, by "participant.port".
class LinkEnds {
 public:
  LinkEnds(const Wiring& wiring, std::vector<Port> Description::*side)
      : wiring_(wiring), side_(side) {
    for (std::size_t i = 0; i < wiring.participants.size(); ++i) {
      const Participant& participant = wiring.participants[i];
      for (PortIndex port = 0; const Port& named : participant.description.*side) {
        ports_.emplace(participant.name + "." + named.name, PortRef{ParticipantId(i), port++});
      }
    }
  }

  PortRef read(const ReadJson& json) const {
    const auto name = json.get<std::string>();
    if (const auto found = ports_.find(name); found != ports_.end()) {
      return found->second;
    }
    // The slow way says which part of the name is wrong.
    const ParticipantId participant = wiring_.participant_named(name.substr(0, name.find('.')));
    return {participant,
            read_port(name.substr(name.find('.') + 1), wiring_[participant].description.*side_)};
  }

 private:
  const Wiring& wiring_;
  std::vector<Port> Description::*side_;
  std::unordered_map<std::string, PortRef> ports_;
};

TraceHeader read_header(const ReadJson& json) {
  if (json.value("format", trace_format) != trace_format) {
    throw RunError("this Tandem reads traces of format " + std::to_string(trace_format));
  }
  TraceHeader header{TimeBase(json.value("tick_exponent", -12)), read_ticks(json, "stop")};
  Allowance("the header has", max_trace_participants, "members")
      .spend(list_at(json, "members").size(), {});
  for (const ReadJson& participant : list_at(json, "members")) {
    header.wiring.participants.push_back(
        {participant.at("name").get<std::string>(),
         participant.value("kind", "process"),
         {read_enumerator<Domain>(participant.at("domain"), 2),
          read_ports(list_at(participant, "inputs")), read_ports(list_at(participant, "outputs")),
          participant.value("can_retreat", true), participant.value("runs_ahead", false)}});
  }
  const LinkEnds sources(header.wiring, &Description::outputs);
  const LinkEnds sinks(header.wiring, &Description::inputs);
  for (const ReadJson& link : list_at(json, "links")) {
    header.wiring.links.push_back({sources.read(link.at("from")),
                                   sinks.read(link.at("to")),
                                   {link.value("scale", 1.0), link.value("offset", 0.0)}});
  }
  Allowance terms("the properties have", max_trace_terms, "terms");
  for (const ReadJson& entry : list_at(json, "properties")) {
    Property& property = header.properties.emplace_back(read_property(
        {entry.at("name").get<std::string>(), entry.at("formula").get<std::string>(), {}}));
    property.stated = entry.value("stated", "");
    terms.spend(property_terms(property), {});
  }
  return header;
}

std::vector<WaveSegment> read_waveforms(const ReadJson& json, const std::vector<Port>& ports) {
  std::vector<WaveSegment> segments;
  for (const ReadJson& entry : list_at(json, "waveforms")) {
    const std::vector<double> terms = read_doubles(entry, "terms");
    if (terms.size() > waveform_degree + 1) {
      throw RunError("a segment of a waveform has more than six terms");
    }
    segments.push_back({.port = read_port(entry.at("port"), ports),
                        .start = read_ticks(entry, "start"),
                        .joint = entry.value("jump", false)     ? Joint::jump
                                 : entry.value("corner", false) ? Joint::corner
                                                                : Joint::smooth});
    std::ranges::copy(terms, segments.back().terms.begin());
  }
  return segments;
}

Request read_request(const ReadJson& json, Request::Kind kind, const Description& description,
                     std::uint64_t sequence) {
  const Ticks time = read_ticks(json, "time");
  Request request{.sequence = json.value("sequence", sequence),
                  .kind = kind,
                  .now = {time, json.value("microstep", 0U)},
                  .until = read_ticks(json, "until", time),
                  .state_event = json.value("state_event", false),
                  .late_events = json.value("late_events", false),
                  .sample_times = list_at(json, "sample_times").get<std::vector<Ticks>>(),
                  .failure = json.value("failure", ""),
                  .waveforms = read_waveforms(json, description.inputs),
                  .tolerance = json.value("tolerance", 0.0),
                  .one_step = json.value("one_step", false)};
  for (const ReadJson& name : list_at(json, "recorded")) {
    request.recorded.push_back(read_port(name, description.outputs));
  }
  for (const ReadJson& input : list_at(json, "inputs")) {
    request.inputs.push_back({read_port(input.at("port"), description.inputs),
                              read_double(input.at("value")), input.value("slope", Input{}.slope),
                              input.value("smooth", false)});
  }
  return request;
}

Reply read_reply(const ReadJson& json, const Description& description, std::uint64_t sequence) {
  Reply reply{.sequence = json.value("sequence", sequence),
              .failed = json.contains("error"),
              .time = read_ticks(json, "time"),
              .next = read_ticks(json, "next", description.domain == Domain::discrete ? never : 0),
              .state_event = json.value("state_event", false),
              .paused = json.value("paused", false),
              .stop = json.value("stop", false),
              .wants_inputs = json.value("wants_inputs", false),
              .values = read_doubles(json, "values"),
              .before = read_doubles(json, "before"),
              .samples = read_doubles(json, "samples"),
              .error = json.value("error", ""),
              .kink = read_ticks(json, "kink", 0),
              .waveforms = read_waveforms(json, description.outputs)};
  for (const ReadJson& output : list_at(json, "outputs")) {
    reply.ports.push_back(read_port(output.at("port"), description.outputs));
    reply.values.push_back(read_double(output.at("value")));
  }
  for (const ReadJson& name : list_at(json, "fired")) {
    reply.ports.push_back(read_port(name, description.outputs));
  }
  return reply;
}

}  // namespace

std::optional<TraceRecord> JsonLines::from_line(std::string_view line) try {
  check_json_size(line, {}, max_json_depth);
  const ReadJson json = ReadJson::parse(line);
  const auto record = json.at("record").get<std::string>();
  if (record == "header") {
    requests_.assign(header_.emplace(read_header(json)).wiring.participants.size(), {});
    return TraceRecord{{}, frame_ = encode(*header_)};
  }
  if (!header_) {
    throw RunError("the first record must be the header");
  }
  if (record == "end") {
    return TraceRecord{{}, frame_ = encode(TraceEnd{json.value("failure", "")})};
  }
  const ParticipantId id = header_->wiring.participant_named(json.at("member").get<std::string>());
  const Participant& participant = participant_at(id);
  Request& last = requests_[index(id)];
  if (const auto kind = enumerator_named<Request::Kind>(record, 5)) {
    last = read_request(json, *kind, participant.description, last.sequence + 1);
    codec_.encode(last, frame_);
  } else if (record == "reply") {
    codec_.encode(read_reply(json, participant.description, last.sequence), frame_);
  } else if (record == "waiting") {
    frame_ = encode(Heartbeat{participant.name, last.sequence, last.sequence - 1, true});
  } else if (record == "hello" || record == "welcome" || record == "ready") {
    return std::nullopt;
  } else {
    throw RunError("unknown record " + in_quotes(record));
  }
  return TraceRecord{id, frame_};
} catch (const ReadJson::exception& error) {
  const std::string_view message = error.what();
  throw RunError(std::string(message.substr(message.find("] ") + 2, 200)));
} catch (const InputError& error) {
  throw RunError(error.what());
}

}  // namespace tandem
