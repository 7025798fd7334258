#include "continuous/equations/change_search.hpp"

#include <algorithm>
#include <cmath>

namespace tandem {
namespace {

constexpr Ticks stride_range = 1024;
/// Samples spent on mere suspicion within one stride, so that noise cannot stall a run.
constexpr int suspicion_budget = 256;

/// One margin at the start, the middle and the end of an interval.
struct Arc {
  double a, middle, b, noise;

  double bend() const { return std::abs(middle - (a + b) / 2); }

  /// A parabola would need far less bend than this to reach zero unseen.
  bool may_hide_a_crossing() const {
    if ((a > 0) != (middle > 0) || (middle > 0) != (b > 0)) {
      return true;
    }
    const double nearest = std::min({std::abs(a), std::abs(middle), std::abs(b)});
    return bend() > noise && 8 * bend() > std::abs(b - a) && 4 * bend() > nearest;
  }

  bool is_undersampled() const {
    return bend() > noise && 16 * bend() > std::max({std::abs(a), std::abs(middle), std::abs(b)});
  }
};

bool any_arc(const Reading& a, const Reading& middle, const Reading& b, bool (Arc::*test)() const) {
  for (std::size_t i = 0; i < a.margins.size(); ++i) {
    const Margin& centre = middle.margins[i];
    const Arc arc{a.margins[i].value, centre.value, b.margins[i].value, centre.noise};
    if ((arc.*test)()) {
      return true;
    }
  }
  return false;
}

}  // namespace

ChangeSearch::ChangeSearch(Sample sample, Differ differ, Ticks longest)
    : sample_(std::move(sample)),
      differ_(std::move(differ)),
      longest_(std::max<Ticks>(longest, 2)),
      shortest_(std::max<Ticks>(longest / stride_range, 2)),
      stride_(shortest_) {}

auto ChangeSearch::scan(Probe from, Ticks to) -> Probe {
  while (from.time < to) {
    const bool smooth_parts = !from.reading.margins.empty();
    const Ticks length = smooth_parts ? std::min(stride_, to - from.time) : to - from.time;
    Probe end{from.time + length, sample_(from.time + length)};
    budget_ = suspicion_budget;
    std::optional<Probe> found;
    if (smooth_parts && length > 1) {
      const Probe middle = between(from, end);
      found = search(from, middle, end);
      if (any_arc(from.reading, middle.reading, end.reading, &Arc::is_undersampled)) {
        stride_ = std::max(shortest_, stride_ / 2);
      } else if (length == stride_) {
        stride_ = std::min(longest_, stride_ * 2);
      }
    } else if (differ_(from.reading, end.reading)) {
      found = search(from, end);
    }
    if (found) {
      return std::move(*found);
    }
    from = std::move(end);
  }
  return from;
}

auto ChangeSearch::between(const Probe& a, const Probe& b) const -> Probe {
  const Ticks time = a.time + (b.time - a.time) / 2;
  return {time, sample_(time)};
}

auto ChangeSearch::search(const Probe& a, const Probe& b) -> std::optional<Probe> {
  if (b.time - a.time <= 1) {
    return differ_(a.reading, b.reading) ? std::optional(b) : std::nullopt;
  }
  return search(a, between(a, b), b);
}

auto ChangeSearch::search(const Probe& a, const Probe& middle, const Probe& b)
    -> std::optional<Probe> {
  const bool changed = differ_(a.reading, middle.reading) || differ_(middle.reading, b.reading);
  if (!changed && (!any_arc(a.reading, middle.reading, b.reading, &Arc::may_hide_a_crossing) ||
                   --budget_ < 0)) {
    return std::nullopt;
  }
  std::optional<Probe> found = search(a, middle);
  return found ? std::move(found) : search(middle, b);
}

}  // namespace tandem
