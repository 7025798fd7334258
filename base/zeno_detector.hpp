// Recognizes Zeno behaviour in the times at which one event occurs, before they come so close that
// ticks no longer tell them apart and a ball drops through its floor.
#pragma once

#include <cstdint>

#include "base/time.hpp"

namespace tandem {

class ZenoDetector {
 public:
  explicit ZenoDetector(TimeBase base = {}) : base_(base) {}

  /// Takes the next occurrence. True if they close in on one instant, or chatter.
  bool add(Ticks time);
  /// The time between the last two occurrences, or 0.
  Ticks last_gap() const { return gap_; }

 private:
  bool converges(Ticks gap);
  bool chatters(Ticks time);

  TimeBase base_;
  Ticks last_ = -1;
  Ticks gap_ = 0;
  double ratio_ = 0;     ///< of the last gap to the one before
  Ticks first_gap_ = 0;  ///< of the present series of shrinking gaps
  std::int64_t series_ = 0;
  Ticks window_start_ = 0;
  int in_window_ = 0;
};

}  // namespace tandem
