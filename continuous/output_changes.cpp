#include "continuous/output_changes.hpp"

#include <algorithm>
#include <cmath>

namespace tandem {
namespace {

bool same_value(double a, double b) {
  return a == b || (std::isnan(a) && std::isnan(b));
}

}  // namespace

OutputChanges::OutputChanges(const std::vector<Port>& outputs) {
  for (PortIndex port = 0; port < outputs.size(); ++port) {
    if (outputs[port].type != PortType::continuous) {
      (outputs[port].type == PortType::event ? events_ : held_).push_back(port);
    }
  }
}

bool OutputChanges::is_state_event(const Reading& from, const Reading& to) const {
  Stop stop;
  report(from, to, stop);
  return stop.state_event;
}

void OutputChanges::report(const Reading& from, const Reading& to, Stop& stop) const {
  for (std::size_t i = 0; i < events_.size(); ++i) {
    if (to.holds[i] && !from.holds[i] && std::ranges::count(stop.fired, events_[i]) == 0) {
      stop.fired.push_back(events_[i]);
      stop.state_event = true;
    }
  }
  for (const PortIndex port : held_) {
    stop.state_event |= !same_value(from.outputs[port], to.outputs[port]);
  }
}

std::vector<double> OutputChanges::just_before(const Reading& from, const Reading& to) const {
  std::vector<double> outputs = to.outputs;
  for (const PortIndex port : held_) {
    outputs[port] = from.outputs[port];
  }
  return outputs;
}

void OutputChanges::report_instant(Reading& reported, const Reading& arrival, Reading after,
                                   Stop& stop) const {
  if (reported.outputs.empty()) {
    reported = arrival;
    reported.holds.assign(events_.size(), false);
    report(reported, after, stop);
  } else {
    report(reported, arrival, stop);
    report(arrival, after, stop);
  }
  stop.state_event |= !same_values(arrival.outputs, after.outputs);
  if (stop.state_event && stop.before.empty()) {
    stop.before = just_before(reported, arrival);
  }
  reported = std::move(after);
}

bool same_values(std::span<const double> a, std::span<const double> b) {
  return std::ranges::equal(a, b, same_value);
}

}  // namespace tandem
