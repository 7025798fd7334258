// Recognizes Zeno behaviour in the times of an FMU's state events, before they come so close that
// ticks no longer tell them apart and a ball drops through its floor.
#pragma once

#include <algorithm>
#include <utility>

#include "base/shrinking_gaps.hpp"

namespace tandem::fmi {

class PileUp {
 public:
  explicit PileUp(Ticks stop) : chatter_gap_(std::min<Ticks>(1000, stop / 100'000'000)) {}

  /// Returns whether the events chatter, or their resets close in on one instant.
  bool add(Ticks time, bool resets) {
    chatter_ = time - std::exchange(last_event_, time) <= chatter_gap_ ? chatter_ + 1 : 0;
    return chatter_ > max_chatter || (resets && converges(time - std::exchange(last_reset_, time)));
  }

  /// The time between the last two resets.
  Ticks last_gap() const { return gaps_.last(); }

 private:
  static constexpr int max_chatter = 1000;
  static constexpr double closest_ticks = 64;

  /// The gaps have shrunk a long way at a steady rate, and the next would be too short.
  bool converges(Ticks gap) {
    const double ratio =
        static_cast<double>(gap) / static_cast<double>(std::max<Ticks>(gaps_.last(), 1));
    const bool steady = ratio < 4 * ratio_ && ratio_ < 4 * ratio;
    ratio_ = ratio;
    gaps_.add(gap);
    return steady && gaps_.have_shrunk_by(1000) && static_cast<double>(gap) * ratio < closest_ticks;
  }

  Ticks chatter_gap_;
  Ticks last_event_ = 0;
  int chatter_ = 0;
  Ticks last_reset_ = 0;
  ShrinkingGaps gaps_;
  double ratio_ = 0;  ///< of the last gap to the one before
};

}  // namespace tandem::fmi
