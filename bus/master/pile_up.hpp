// Notices events that pile up toward one instant because simulators drive each other there,
// which no single solver can see.
#pragma once

#include "base/shrinking_gaps.hpp"

namespace tandem {

/// Watches the occurrences of one output.
class PileUpWatch {
 public:
  /// Takes the next occurrence; true if they pile up. `stop` is the length of the run.
  bool piles_up(Ticks time, Ticks stop) {
    const Ticks previous = last_;
    last_ = time;
    if (previous < 0 || previous == time) {
      window_start_ = previous < 0 ? time : window_start_;
      return false;
    }
    const bool converging = converges(time - previous);
    return chatters(time, stop) || converging;
  }

 private:
  /// The gaps shrink, step by step, by five orders of magnitude and to within sight of a tick.
  bool converges(Ticks gap) {
    if (gap < gaps_.last() / 1000) {
      gaps_ = {};  // a change of pace, and no step of a series
    }
    gaps_.add(gap);
    return gap <= 1000 && gaps_.have_shrunk_by(100'000);
  }

  /// The gaps stay so small that the run would need over 10^7 events only ticks apart, or over
  /// 10^11 in any case.
  bool chatters(Ticks time, Ticks stop) {
    constexpr int window = 2000;
    if (++count_ < window) {
      return false;
    }
    const Ticks mean_gap = (time - window_start_) / window;
    count_ = 0;
    window_start_ = time;
    return mean_gap < stop / (mean_gap < 100 ? 10'000'000 : 100'000'000'000);
  }

  Ticks last_ = -1;
  ShrinkingGaps gaps_;
  Ticks window_start_ = 0;
  int count_ = 0;
};

}  // namespace tandem
