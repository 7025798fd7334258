// Boxes: an interval for each of a plant's variables, and then for each of its inputs.
#pragma once

#include <algorithm>
#include <vector>

#include "model/expression/interval.hpp"

namespace tandem::hybrid {

using Box = std::vector<Interval>;

inline Interval symmetric(double radius) {
  return {-radius, radius};
}

inline Interval next_outward(Interval x) {
  const Interval all = Interval::whole();
  return {std::nextafter(x.lo, all.lo), std::nextafter(x.hi, all.hi)};
}

inline bool encloses(const Box& outer, const Box& inner) {
  return std::ranges::equal(outer, inner, [](Interval a, Interval b) { return a.contains(b); });
}

/// Widens `box`, which may still have no sides, to hold `other` too.
inline void include(Box& box, const Box& other) {
  if (box.empty()) {
    box = other;
  }
  std::ranges::transform(box, other, box.begin(), hull);
}

/// Narrows `box` to its common part with `other`; false if there is none.
inline bool intersect(Box& box, const Box& other) {
  for (std::size_t i = 0; i < box.size(); ++i) {
    const Interval common{std::max(box[i].lo, other[i].lo), std::min(box[i].hi, other[i].hi)};
    if (common.lo > common.hi) {
      return false;
    }
    box[i] = common;
  }
  return true;
}

}  // namespace tandem::hybrid
