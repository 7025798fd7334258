// Follows the gaps between the occurrences of an event, to see them close in on one instant.
// How close is too close is for the caller to say.
#pragma once

#include <cstdint>

#include "base/time.hpp"

namespace tandem {

class ShrinkingGaps {
 public:
  void add(Ticks gap) {
    const bool shrinks = gap <= last_ + rounding;
    first_ = shrinks ? first_ : gap;
    streak_ = shrinks ? streak_ + 1 : 0;
    last_ = gap;
  }

  Ticks last() const { return last_; }

  /// Whether the gaps have shrunk by this factor, in several steps and with no growth in between.
  bool have_shrunk_by(Ticks factor) const { return streak_ >= 3 && last_ <= first_ / factor; }

 private:
  /// Equal gaps may differ by this much, once their ends are rounded to ticks.
  static constexpr Ticks rounding = 2;

  Ticks first_ = 0;  ///< of the present streak
  Ticks last_ = 0;
  std::int64_t streak_ = 0;
};

}  // namespace tandem
