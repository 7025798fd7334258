#include "continuous/spice/step_limits.hpp"

#include <fmt/core.h>

namespace tandem::spice {
namespace {

constexpr double default_step_per_time = 1e-3;
constexpr double default_first_step = 1e-6;
constexpr double default_tolerance_per_step = 1e-4;
/// ngspice gives up on steps far shorter than this share of its longest.
constexpr double least_tolerance_per_step = 1e-8;
/// Shorter steps than this share of the time drown in its rounding.
constexpr double least_tolerance_per_time = 1e-12;

double least_tolerance(double ceiling, double time) {
  return std::max(ceiling * least_tolerance_per_step, time * least_tolerance_per_time);
}

}  // namespace

StepLimits::StepLimits(const StepSettings& settings, std::optional<double> netlist_step) {
  if (const std::optional<double> step = settings.step ? settings.step : netlist_step) {
    first_ = ceiling_ = std::min(*step, settings.stop) / settings.refinement;
  } else {
    growth_ = default_step_per_time / settings.refinement;
    ceiling_ = growth_ * settings.stop;
    first_ = std::clamp(default_first_step / settings.refinement,
                        least_tolerance(ceiling_, settings.stop), ceiling_);
  }
  if (settings.event_tolerance) {
    const double least = least_tolerance(ceiling_ * settings.refinement, settings.stop);
    if (*settings.event_tolerance < least) {
      throw InputError(
          settings.tolerance_where,
          fmt::format("event_tolerance: with this step and stop time the least is {:.3g} s",
                      least));
    }
    tolerance_ = *settings.event_tolerance / settings.refinement;
  }
}

double StepLimits::tolerance(double time) const {
  return std::max(
      std::min(tolerance_.value_or(step(time) * default_tolerance_per_step), step(time)),
      least_tolerance(ceiling_, time));
}

}  // namespace tandem::spice
