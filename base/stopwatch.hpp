// Wall time for time-outs.
#pragma once

#include <algorithm>
#include <chrono>

namespace tandem {

/// Counts only time in which this process was running: a gap between two looks counts as a second
/// at most. So a run that is suspended as a whole, and resumed, finds nobody dead.
class Stopwatch {
 public:
  using Clock = std::chrono::steady_clock;

  Clock::duration elapsed() {
    const Clock::time_point now = Clock::now();
    elapsed_ += std::min<Clock::duration>(now - last_, std::chrono::seconds(1));
    last_ = now;
    return elapsed_;
  }

 private:
  Clock::time_point last_ = Clock::now();
  Clock::duration elapsed_{};
};

}  // namespace tandem
