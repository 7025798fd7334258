// What it means to tighten a component's numerical settings, for `Kind::tighten`.
#pragma once

#include <algorithm>
#include <string>

#include "model/system/setting.hpp"

namespace tandem {

/// With these, even a method of first order loses nine tenths of its error. The distance between
/// the two runs is then close to the error of the first.
constexpr double tolerance_tightening = 100;
constexpr int step_tightening = 10;  ///< also for quanta

/// Below this, the rounding of doubles keeps solvers from meeting a relative tolerance.
constexpr double least_relative_tolerance = 1e-14;

/// Puts the next tolerance after `current` into `settings`. Returns what `Kind::tighten` should.
inline std::string tighten_tolerance(Setting& settings, const std::string& key, double current,
                                     double least = 0) {
  settings.put({key, std::clamp(least, current / tolerance_tightening, current), {"--tighten"}});
  return current / tolerance_tightening < least / 2 ? key + " is at its limit" : "";
}

/// A shorter step, but no less than `least`.
inline Duration tightened_step(const Duration& step, const Duration& least) {
  return std::clamp(least, Duration(step.numerator(), step.denominator() * step_tightening), step);
}

}  // namespace tandem
