#include "sdk/digital/hdl_inputs.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "sdk/digital/hdl_outputs.hpp"

namespace tandem::digital {
namespace {

bool fits_pin(double value, const hdl::Pin& pin) {
  const double range = std::ldexp(1, std::min(pin.width - (pin.is_signed ? 1 : 0), 53));
  return pin.is_real ||
         (value == std::floor(value) && value < range && value >= (pin.is_signed ? -range : 0) &&
          value >= pin.lowest && value <= pin.highest);
}

}  // namespace

HdlInputs::HdlInputs(const Description& description, const std::vector<hdl::Pin>& pins)
    : pins_(pins) {
  for (PortIndex port = 0; port < description.inputs.size(); ++port) {
    const Port& input = description.inputs[port];
    const double initial = input.type == PortType::event ? 0 : input.initial;
    inputs_.push_back({find_pin(pins, hdl::Pin::Role::input, input.name), initial != 0});
    levels_.push_back({port, initial});
  }
}

void HdlInputs::take(std::span<const PortValue> inputs) {
  for (const PortValue& input : inputs) {
    inputs_[input.port].has_value = true;
    if (const std::size_t pin = inputs_[input.port].pin; pins_[pin].is_event) {
      pulses_.push_back(pin);
    } else if (started_) {
      levels_.push_back(input);
    } else {
      levels_[input.port] = input;
    }
  }
}

void HdlInputs::put(hdl::Model& model, const PortValue& level) const {
  const hdl::Pin& pin = pins_[inputs_[level.port].pin];
  if (!fits_pin(level.value, pin)) {
    throw RunError(fmt::format(
        "the value {} does not fit the type of input '{}'{}{}", level.value, pin.name,
        std::isfinite(pin.lowest) ? fmt::format(" ({} to {})", pin.lowest, pin.highest) : "",
        inputs_[level.port].has_value ? "" : "; if nothing drives it yet, give it an `initial`"));
  }
  model.put(inputs_[level.port].pin, level.value);
}

void HdlInputs::put_levels(hdl::Model& model) {
  for (const PortValue& level : levels_) {
    const hdl::Pin& pin = pins_[inputs_[level.port].pin];
    if (!started_ && !inputs_[level.port].has_value &&
        (!fits_pin(level.value, pin) || (pin.is_inout && pin.is_fed_by_module))) {
      held_back_.push_back(level);
    } else {
      put(model, level);
    }
  }
  levels_.clear();
  started_ = true;
}

void HdlInputs::release_defaults() {
  for (const PortValue& level : std::exchange(held_back_, {})) {
    if (!inputs_[level.port].has_value) {
      levels_.push_back(level);
    }
  }
}

void HdlInputs::raise_pulses(hdl::Model& model) {
  std::erase_if(pulses_, [&](std::size_t pin) {
    if (std::ranges::count(raised_, pin) > 0) {
      return false;
    }
    model.put_bit(pin, true);
    raised_.push_back(pin);
    return true;
  });
}

bool HdlInputs::lower_pulses(hdl::Model& model) {
  const bool any = !raised_.empty();
  for (const std::size_t pin : raised_) {
    model.put_bit(pin, false);
  }
  raised_.clear();
  return any;
}

}  // namespace tandem::digital
