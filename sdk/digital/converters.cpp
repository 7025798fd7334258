#include "sdk/digital/converters.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/diagnostic.hpp"

namespace tandem::digital {
namespace {

/// The fields are PORT,LOW,HIGH,BITS,CODING.
std::vector<std::optional<Converter>> fit_converters(const std::vector<Fields>& arguments,
                                                     std::vector<Port>& ports) {
  std::vector<std::optional<Converter>> converters(ports.size());
  for (const Fields& fields : arguments) {
    if (const auto port = find_port(ports, fields.at(0))) {
      const double steps = std::ldexp(1, std::stoi(fields.at(3)));
      const Converter converter{std::stod(fields.at(1)), std::stod(fields.at(2)), steps,
                                fields.at(4) == "signed" ? -steps / 2 : 0};
      converters[*port] = converter;
      ports[*port].type = PortType::integer;
      ports[*port].initial = converter.code(ports[*port].initial);
    }
  }
  return converters;
}

}  // namespace

double Converter::code(double analog) const {
  return first_code +
         std::clamp(std::floor((analog - low) / ((high - low) / steps)), 0., steps - 1);
}

double Converter::analog(double code) const {
  return low + (code - first_code) * ((high - low) / steps);
}

class Converters::Converting final : public DiscreteSimulator {
 public:
  Converting(Converters converters, std::unique_ptr<DiscreteSimulator> module)
      : converters_(std::move(converters)), module_(std::move(module)) {}

  void step(Time now, std::span<const PortValue> inputs, Reaction& reaction) override {
    module_->step(now, digitize(inputs), reaction);
    make_analog(reaction);
  }

  void run_ahead(Ticks until, const FetchInputs& fetch, Reaction& reaction) override {
    const FetchInputs fetch_codes = [&](Ticks time) { return digitize(fetch(time)); };
    module_->run_ahead(until, fetch_codes, reaction);
    make_analog(reaction);
  }

  Statistics finish(Ticks time) override { return module_->finish(time); }

 private:
  std::span<const PortValue> digitize(std::span<const PortValue> inputs) {
    codes_.clear();
    for (const auto& [port, value] : inputs) {
      if (port < converters_.inputs_.size()) {
        const std::optional<Converter>& adc = converters_.inputs_[port];
        codes_.push_back({port, adc ? adc->code(value) : value});
      }
    }
    return codes_;
  }

  void make_analog(Reaction& reaction) const {
    for (auto& [port, value] : reaction.outputs) {
      if (const std::optional<Converter>& dac = converters_.outputs_[port]) {
        if (!dac->has(value)) {
          throw RunError(fmt::format("output '{}' is {}, but the codes of its DAC are {} to {}",
                                     converters_.bus_side_.outputs[port].name, value,
                                     dac->first_code, dac->first_code + dac->steps - 1));
        }
        value = dac->analog(value);
      }
    }
  }

  Converters converters_;
  std::unique_ptr<DiscreteSimulator> module_;
  std::vector<PortValue> codes_;
};

Converters::Converters(const LaunchArguments& arguments, const Description& bus_side)
    : bus_side_(bus_side), digital_side_(bus_side) {
  // The last input only wakes the module, when a signal has moved by its quantum.
  if (!arguments.all("quantum").empty() && !digital_side_.inputs.empty()) {
    digital_side_.inputs.pop_back();
  }
  inputs_ = fit_converters(arguments.all("adc"), digital_side_.inputs);
  outputs_ = fit_converters(arguments.all("dac"), digital_side_.outputs);
}

std::unique_ptr<DiscreteSimulator> Converters::around(
    std::unique_ptr<DiscreteSimulator> module) const {
  return std::make_unique<Converting>(*this, std::move(module));
}

}  // namespace tandem::digital
