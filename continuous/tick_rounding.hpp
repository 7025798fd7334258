// Turns the seconds in which a foreign solver counts into ticks.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/time.hpp"

namespace tandem {

/// Two results of a few operations on doubles may differ by this share and still mean the same.
constexpr double relative_rounding = 8 * std::numeric_limits<double>::epsilon();

/// The nearest tick; `never` past the last one.
inline Ticks nearest_tick(const TimeBase& base, double seconds) {
  const long double ticks = static_cast<long double>(seconds) * base.per_second();
  return ticks < max_ticks ? std::llround(std::max(ticks, -1.0L)) : never;
}

/// The first tick that is not before `seconds`, allowing for its rounding.
inline Ticks first_tick_from(const TimeBase& base, double seconds) {
  const Ticks nearest = nearest_tick(base, seconds);
  const bool short_of_it = base.seconds(nearest) < seconds * (1 - relative_rounding);
  return nearest != never && short_of_it ? nearest + 1 : nearest;
}

}  // namespace tandem
