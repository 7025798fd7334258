#include "base/zeno_detector.hpp"

#include <algorithm>
#include <utility>

namespace tandem {
namespace {

/// Equal gaps may differ by this much, once their ends are rounded to ticks.
constexpr Ticks gap_rounding = 2;
/// Gaps of a few ticks, or whose successors would be, can no longer be followed.
constexpr double unresolved_gap = 64;
/// No sweep of a frequency spans this ratio, and ends within sight of a tick.
constexpr Ticks telling_shrinkage = 1000;
constexpr std::int64_t telling_series = 3;
/// In a geometric series, two ratios in a row agree within this factor.
constexpr double ratio_spread = 4;
constexpr int chatter_window = 2000;
/// Gaps that stay this much shorter than the time so far will never get the run anywhere.
constexpr double chatter_share = 1e-9;
/// A tick above this length is a choice of the user's, who may well mean an event at each.
constexpr double fine_tick_seconds = 1e-9;

}  // namespace

bool ZenoDetector::add(Ticks time) {
  const Ticks previous = std::exchange(last_, time);
  if (previous < 0 || previous == time) {
    window_start_ = previous < 0 ? time : window_start_;
    return false;
  }
  const bool converging = converges(time - previous);
  return chatters(time) || converging;
}

bool ZenoDetector::converges(Ticks gap) {
  const double ratio = static_cast<double>(gap) / static_cast<double>(std::max<Ticks>(gap_, 1));
  const bool steady = ratio < ratio_spread * ratio_ && ratio_ < ratio_spread * ratio;
  const bool shrinks = gap <= gap_ + gap_rounding && gap >= gap_ / telling_shrinkage;
  first_gap_ = shrinks ? first_gap_ : gap;
  series_ = shrinks ? series_ + 1 : 0;
  ratio_ = ratio;
  gap_ = gap;
  return steady && series_ >= telling_series && gap <= first_gap_ / telling_shrinkage &&
         static_cast<double>(gap) * ratio < unresolved_gap;
}

bool ZenoDetector::chatters(Ticks time) {
  if (++in_window_ < chatter_window) {
    return false;
  }
  in_window_ = 0;
  const double gap =
      static_cast<double>(time - std::exchange(window_start_, time)) / chatter_window;
  return gap < chatter_share * static_cast<double>(time) ||
         (gap <= 2 * gap_rounding && base_.seconds(1) <= fine_tick_seconds);
}

}  // namespace tandem
