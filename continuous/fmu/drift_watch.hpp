// Some exporters declare every real of a co-simulation FMU discrete, as it is only seen at
// communication points. Such an output changes in each step, however short, so there is no time of
// a change to locate. Only its behaviour tells it from one that holds its value.
#pragma once

#include <cmath>
#include <optional>
#include <span>
#include <vector>

#include "base/time.hpp"
#include "model/system/port.hpp"

namespace tandem::fmi {

/// Takes the outputs before and after each step, and returns the one that drifts once it is sure.
class DriftWatch {
 public:
  using Outputs = std::span<const double>;

  explicit DriftWatch(const Description& fmu) : step_(fmu.step) {
    for (PortIndex port = 0; port < fmu.outputs.size(); ++port) {
      if (fmu.outputs[port].type == PortType::real) {
        ports_.push_back(port);
      }
    }
  }

  bool watches_any() const { return !ports_.empty(); }

  /// A step of `length` that ended at the first change, if there was one.
  std::optional<PortIndex> take_step(Outputs from, Outputs to, Ticks length) {
    slivers_ = 0;
    for (const PortIndex port : ports_) {
      const double change = std::fabs(to[port] - from[port]);
      const bool creeps = change < least_jump * std::fabs(from[port]) && length < step_ / brief;
      if (change > 0 && (length <= 1 || creeps)) {
        return ++steps_ == most_steps ? std::optional(port) : std::nullopt;
      }
    }
    steps_ = 0;
    return std::nullopt;
  }

  /// The very short step that shows what a new input does.
  std::optional<PortIndex> take_sliver(Outputs from, Outputs to) {
    for (const PortIndex port : ports_) {
      if (to[port] != from[port]) {
        return ++slivers_ == most_slivers ? std::optional(port) : std::nullopt;
      }
    }
    return std::nullopt;
  }

 private:
  /// A value that creeps first changes in its last digits, and early in a step.
  static constexpr double least_jump = 1e-9;
  static constexpr Ticks brief = 1000;
  /// In a row. More would look like Zeno behaviour.
  static constexpr int most_steps = 2;
  /// At one instant: more than a zero-delay loop takes to settle, and fewer than it is allowed.
  static constexpr int most_slivers = 200;

  Ticks step_;
  std::vector<PortIndex> ports_;
  int steps_ = 0;
  int slivers_ = 0;
};

}  // namespace tandem::fmi
