// Dense time as the monitors count it. Signals change only at ticks, so each tick has an instant
// with one or more moments (its microsteps), and then one position for the open interval up to the
// next tick, its gap. An instant's last moment also fills the positions that the instant has left.
#pragma once

#include <cstdint>

#include "base/time.hpp"

namespace tandem::stl {

/// The tick in the high bits, and the moment in the low ones.
using Position = Wide;

constexpr int moment_bits = 32;
constexpr std::int64_t gap_moment = (std::int64_t{1} << moment_bits) - 1;
constexpr std::int64_t last_moment = gap_moment - 1;
/// Beyond any trace, with room to add a few.
constexpr Position forever = Position{1} << 124;

constexpr Position instant_at(Wide tick) {
  return tick << moment_bits;
}
constexpr Wide tick_of(Position position) {
  return position >> moment_bits;
}
constexpr Position instant_of(Position position) {
  return position & ~Position{gap_moment};
}
constexpr Position gap_of(Position position) {
  return position | gap_moment;
}
constexpr bool is_gap(Position position) {
  return (position & gap_moment) == gap_moment;
}

/// From `start` to just before `end`.
struct Span {
  Position start = 0;
  Position end = 0;

  bool empty() const { return end <= start; }
};

/// One end of a window, as a monotonic map from the position that the window belongs to. A gap
/// maps to the gap `shift` later, and any moment of an instant to the given moment of that later
/// instant, where -1 is the gap before it.
struct WindowEnd {
  Position shift = 0;
  std::int64_t moment = 0;
  bool stays = false;  ///< maps each position to itself instead

  Position at(Position position) const {
    return stays || is_gap(position) ? position + shift : instant_of(position) + shift + moment;
  }
  /// The first position that maps to `target` or later.
  Position first_reaching(Position target) const {
    const Position back = target - shift;
    return stays ? back : (back & gap_moment) <= moment ? instant_of(back) : gap_of(back);
  }
};

/// Where `rise(p)` holds if p turns true at `position`: from there to the end of the instant, as an
/// event does. A change into a gap belongs to the instant before it.
constexpr Span edge_span(Position position) {
  return {is_gap(position) ? instant_of(position) : position, gap_of(position)};
}

}  // namespace tandem::stl
