#include "interfaces/messages.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <unordered_map>
#include <utility>

namespace tandem {
namespace {

std::unordered_map<std::string_view, const Port*> ports_by_name(const std::vector<Port>& ports) {
  std::unordered_map<std::string_view, const Port*> by_name;
  for (const Port& port : ports) {
    by_name[port.name] = &port;
  }
  return by_name;
}

void list_differences(std::string_view side, const std::vector<Port>& expected,
                      const std::vector<Port>& actual, std::vector<std::string>& found) {
  const auto wanted = ports_by_name(expected);
  const auto present = ports_by_name(actual);
  for (const Port& port : expected) {
    const auto match = present.find(port.name);
    if (match == present.end()) {
      found.push_back(fmt::format("it lacks the {} {}", side, in_quotes(port.name)));
    } else if (match->second->type != port.type) {
      found.push_back(fmt::format("its {} {} is {}, not {}", side, in_quotes(port.name),
                                  to_string(match->second->type), to_string(port.type)));
    }
  }
  for (const Port& port : actual) {
    if (!wanted.contains(port.name)) {
      found.push_back(fmt::format("it has an {} {} that the system file does not list", side,
                                  in_quotes(port.name)));
    }
  }
}

void require_count(std::string_view what, std::size_t count, std::size_t expected) {
  if (count != expected) {
    throw RunError(fmt::format("the reply has {} {}, not {}", count, what, expected));
  }
}

/// Each recorded output's segments start where the advance did, and follow each other within it.
void check_waveforms(const Reply& reply, const Request& request, std::size_t outputs) {
  std::vector<Ticks> starts(outputs, -1);
  for (const WaveSegment& segment : reply.waveforms) {
    if (std::ranges::count(request.recorded, segment.port) == 0) {
      throw RunError("the reply has a waveform that was not asked for");
    }
    const Ticks previous = std::exchange(starts[segment.port], segment.start);
    if (previous < 0 ? segment.start != request.now.ticks
                     : segment.start <= previous || segment.start > reply.time) {
      throw RunError("the segments of a waveform must start where the advance did, in order");
    }
  }
  for (const PortIndex port : request.recorded) {
    if (starts[port] < 0 && reply.time > request.now.ticks) {
      throw RunError(fmt::format("the reply lacks the waveform of output {}", port));
    }
  }
}

}  // namespace

void Reply::answer(const Request& request) {
  sequence = request.sequence;
  failed = state_event = paused = stop = wants_inputs = false;
  time = next = kink = 0;
  ports.clear();
  values.clear();
  before.clear();
  samples.clear();
  waveforms.clear();
  error.clear();
  statistics.clear();
}

std::string_view to_string(Request::Kind kind) {
  constexpr std::array<std::string_view, 5> names{"step", "advance", "retreat", "evaluate",
                                                  "finish"};
  return names[static_cast<std::size_t>(kind)];
}

void check_shape(const Request& request, const Description& description) {
  if (request.kind != Request::Kind::finish &&
      (request.kind == Request::Kind::step) != (description.domain == Domain::discrete)) {
    throw RunError(fmt::format("a {} simulator takes no {} request", to_string(description.domain),
                               to_string(request.kind)));
  }
  for (const Input& input : request.inputs) {
    if (input.port >= description.inputs.size()) {
      throw RunError(fmt::format("the request names input {}, which does not exist", input.port));
    }
  }
  for (const WaveSegment& segment : request.waveforms) {
    if (segment.port >= description.inputs.size() || segment.start < request.now.ticks) {
      throw RunError("the request has a waveform for no input, or one that starts in the past");
    }
  }
  for (const PortIndex port : request.recorded) {
    if (port >= description.outputs.size()) {
      throw RunError(fmt::format("the request names output {}, which does not exist", port));
    }
  }
}

void check_shape(const Reply& reply, const Request& request, const Description& description) {
  const std::vector<Port>& outputs = description.outputs;
  const bool continuous = description.domain == Domain::continuous;
  for (const PortIndex port : reply.ports) {
    if (port >= outputs.size() || (continuous && outputs[port].type != PortType::event)) {
      throw RunError(fmt::format("the reply names output {}, which {}", port,
                                 port >= outputs.size() ? "does not exist" : "is not an event"));
    }
  }
  if (!reply.failed || !reply.samples.empty()) {
    require_count("sampled values", reply.samples.size(),
                  request.sample_times.size() * outputs.size());
  }
  if (reply.failed || request.kind == Request::Kind::finish) {
    return;
  }
  require_count("values", reply.values.size(), continuous ? outputs.size() : reply.ports.size());
  if (!request.recorded.empty() || !reply.waveforms.empty()) {
    check_waveforms(reply, request, outputs.size());
  }
  if (!reply.before.empty()) {
    require_count("values before its state event", reply.before.size(), outputs.size());
  }
  if (continuous && !reply.ports.empty() &&
      !(reply.state_event && request.kind == Request::Kind::advance)) {
    throw RunError("the reply fires an event, but is not an advance's with state_event set");
  }
}

std::string port_differences(const Description& expected, const Description& actual) {
  if (expected.domain != actual.domain) {
    return fmt::format("it is {}, not {}", to_string(actual.domain), to_string(expected.domain));
  }
  std::vector<std::string> found;
  list_differences("input", expected.inputs, actual.inputs, found);
  list_differences("output", expected.outputs, actual.outputs, found);
  constexpr std::size_t most_listed = 10;
  if (found.size() > most_listed) {
    found[most_listed] = fmt::format("and {} more", found.size() - most_listed);
    found.resize(most_listed + 1);
  }
  return fmt::format("{}", fmt::join(found, "; "));
}

void adopt_abilities(Description& expected, const Description& actual) {
  expected.can_retreat = actual.can_retreat;
  expected.runs_ahead = actual.runs_ahead;
  expected.takes_waveforms = actual.takes_waveforms;
  expected.gives_waveforms = actual.gives_waveforms;
  const auto present = ports_by_name(actual.inputs);
  for (Port& port : expected.inputs) {
    if (const auto match = present.find(port.name); match != present.end()) {
      port.feeds_through = match->second->feeds_through;
      port.passive = port.passive || match->second->passive;
    }
  }
}

}  // namespace tandem
