// How long a circuit's steps may be, and how late its events. Times are in seconds.
#pragma once

#include <algorithm>
#include <optional>

#include "base/diagnostic.hpp"

namespace tandem::spice {

/// ngspice's own limit on steps is this much above Tandem's, which therefore decides.
constexpr double step_headroom = 1.02;

/// What the system file says.
struct StepSettings {
  double stop = 0;
  std::optional<double> step;
  std::optional<double> event_tolerance;
  SourceLocation tolerance_where;
  double refinement = 1;  ///< divides the step and the tolerance, for the accuracy check
};

/// Where neither the system file nor the netlist gives a step, it is a share of the time so far.
/// So a transient is followed equally well however long the run goes on after it.
class StepLimits {
 public:
  StepLimits() = default;
  /// Throws InputError for an event tolerance that cannot be met.
  StepLimits(const StepSettings& settings, std::optional<double> netlist_step);

  /// The longest step of the whole run.
  double ceiling() const { return ceiling_; }
  double step(double time) const { return std::clamp(time * growth_, first_, ceiling_); }
  double tolerance(double time) const;
  /// The step that stands for no time at all: over the jump of an input, for one.
  double shortest(double time) const { return tolerance(time) / 16; }

 private:
  double first_ = 0;
  double growth_ = 0;
  double ceiling_ = 0;
  std::optional<double> tolerance_;
};

}  // namespace tandem::spice
