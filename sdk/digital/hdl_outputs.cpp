#include "sdk/digital/hdl_outputs.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

namespace tandem::digital {

using hdl::Pin;

std::vector<Pin> read_pins(const LaunchArguments& arguments) {
  const std::map<std::string, Pin::Role> roles = {{"input", Pin::Role::input},
                                                  {"output", Pin::Role::output},
                                                  {"clock", Pin::Role::clock},
                                                  {"reset", Pin::Role::reset}};
  std::vector<Pin> pins;
  for (const Fields& fields : arguments.all("pin")) {
    const auto is = [&](const char* trait) {
      return std::find(fields.begin() + 2, fields.end(), trait) != fields.end();
    };
    pins.push_back({.role = roles.at(fields.at(0)),
                    .name = fields.at(1),
                    .width = std::stoi(fields.at(2)),
                    .is_signed = is("signed"),
                    .is_real = is("real"),
                    .is_event = is("event"),
                    .is_inout = is("inout"),
                    .is_clock = is("clocks"),
                    .is_reset = is("resets"),
                    .feeds_module = is("feeds"),
                    .is_fed_by_module = is("fed"),
                    .pull = is("up")     ? '1'
                            : is("down") ? '0'
                                         : 'z'});
  }
  return pins;
}

std::size_t find_pin(const std::vector<Pin>& pins, Pin::Role role, const std::string& name) {
  const auto found = std::ranges::find_if(
      pins, [&](const Pin& pin) { return pin.role == role && pin.name == name; });
  if (found == pins.end()) {
    throw InputError(fmt::format("the design has no {} '{}'",
                                 role == Pin::Role::input ? "input" : "output", name));
  }
  return found - pins.begin();
}

Description ports_of(const std::vector<Pin>& pins) {
  Description description;
  for (const Pin& pin : pins) {
    const PortType bit = pin.is_event ? PortType::event : PortType::boolean;
    const Port port{pin.name, pin.is_real     ? PortType::real
                              : pin.width > 1 ? PortType::integer
                                              : bit};
    if (pin.role == Pin::Role::input) {
      description.inputs.push_back(port);
    } else if (pin.role == Pin::Role::output) {
      description.outputs.push_back(port);
    }
  }
  return description;
}

HdlOutputs::HdlOutputs(const LaunchArguments& arguments, const Welcome& welcome,
                       const std::vector<Pin>& pins)
    : welcome_(welcome), check_(arguments, welcome) {
  for (const Port& port : welcome.description.outputs) {
    const std::size_t number = find_pin(pins, Pin::Role::output, port.name);
    outputs_.push_back({number, pins[number], port.type == PortType::event});
  }
}

bool HdlOutputs::sample(hdl::Model& model, Ticks now) {
  model.changed = false;
  bool changed = false;
  for (PortIndex port = 0; port < outputs_.size(); ++port) {
    Output& output = outputs_[port];
    const double value = model.get(output.number);
    if (output.pin.is_real) {
      check_.check(port, true, value, now);
    }
    const double earlier = std::exchange(output.value, value);
    if (value == earlier || (std::isnan(value) && std::isnan(earlier))) {
      continue;
    }
    changed = true;
    if (output.is_event && value == 1) {
      fired_.push_back({port, 1});
    }
  }
  news_ = news_ || changed;
  return changed;
}

void HdlOutputs::report(std::vector<PortValue>& values, Ticks now, bool complete) {
  if (!news_) {
    return;
  }
  news_ = !complete;
  for (PortIndex port = 0; port < outputs_.size(); ++port) {
    Output& output = outputs_[port];
    if (output.is_event || !(complete || output.pin.feeds_module)) {
      continue;
    }
    if (!std::isnan(output.value)) {
      check_.check(port, output.pin.is_real, output.value, now);
      if (std::exchange(output.reported, output.value) != output.value) {
        values.push_back({port, output.value});
      }
    } else if (complete && output.reported && !std::exchange(output.warned, true)) {
      warn(welcome_,
           fmt::format("output '{}' holds X or Z at {} s, and perhaps later; its last "
                       "value stands in for that. For a Z, give the port a pull in `pulls`",
                       output.pin.name, welcome_.time_base.decimal(now)));
    }
  }
  values.insert(values.end(), fired_.begin(), fired_.end());
  fired_.clear();
}

void HdlOutputs::finish() const {
  for (const Output& output : outputs_) {
    if (std::isnan(output.value) && !output.reported && !output.is_event) {
      warn(welcome_, fmt::format("output '{}' held X or Z throughout, so it drove nothing; does "
                                 "the design need a reset, or the port a pull?",
                                 output.pin.name));
    }
  }
}

}  // namespace tandem::digital
