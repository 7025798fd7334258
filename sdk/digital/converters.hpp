// Ideal analog-to-digital and digital-to-analog converters on a module's integer ports.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "interfaces/discrete_simulator.hpp"
#include "sdk/digital/launch_arguments.hpp"

namespace tandem::digital {

/// The range is cut into 2^bits steps. A code stands for the lower end of its step.
struct Converter {
  double low = 0;
  double high = 1;
  double steps = 2;
  double first_code = 0;  ///< 0, or -2^(bits-1) for two's complement

  double code(double analog) const;  ///< clips at both ends
  double analog(double code) const;  ///< requires that it `has` the code
  bool has(double code) const { return code >= first_code && code < first_code + steps; }
};

class Converters {
 public:
  Converters(const LaunchArguments& arguments, const Description& bus_side);

  bool empty() const { return digital_side_ == bus_side_; }
  /// The ports as the module has them. They keep their numbers.
  const Description& digital_side() const { return digital_side_; }
  std::unique_ptr<DiscreteSimulator> around(std::unique_ptr<DiscreteSimulator> module) const;

 private:
  class Converting;

  Description bus_side_;
  Description digital_side_;
  std::vector<std::optional<Converter>> inputs_;
  std::vector<std::optional<Converter>> outputs_;
};

}  // namespace tandem::digital
