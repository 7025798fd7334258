#include "continuous/ode/events/crossing.hpp"

#include <algorithm>
#include <cmath>

namespace tandem {
namespace {

/// Ranges passed in one search. It bounds the work that a change of input can make useless.
constexpr int max_ranges_passed = 256;

bool lies_inside(Interval range, const Region& region) {
  return (region.lo_open ? range.lo > region.lo : range.lo >= region.lo) &&
         (region.hi_open ? range.hi < region.hi : range.hi <= region.hi);
}

class GuardSearch {
 public:
  GuardSearch(Probe& probe, const Guard& guard, const Region& region,
              const SolverState& solver_state)
      : probe_(probe), guard_(guard), region_(region), solver_state_(solver_state) {}

  Clearance run(Ticks first, Ticks last) {
    if (is_clear(first, last)) {
      return {last, false};
    }
    Point from = point(first);
    if (!from.reading.is_in(region_)) {
      return {first - 1, true};
    }
    Ticks width = last - first;
    int singular = 0;
    for (int passed = 0; from.tick < last && passed < max_ranges_passed;) {
      const Ticks to = from.tick + std::min(width, last - from.tick);
      // No enclosure is finite for a guard that sits on a singularity, as sqrt(x - y) with x and y
      // equal up to rounding. Going on tick by tick would never end, so the rest is sampled.
      const bool stuck =
          singular > max_ranges_passed / 2 && from.tick - first < (last - first) / 1'000'000;
      sampling_ = sampling_ || stuck;
      const Shape shape = sampling_ ? Shape{} : shape_of(from, to);
      if (shape.share < 1) {
        singular += shape.singular ? 1 : 0;
        width = std::max<Ticks>(
            1, static_cast<Ticks>(shape.share * static_cast<double>(to - from.tick)));
        continue;
      }
      const Point end = point(to);
      if (!end.reading.is_in(region_)) {
        return {last_inside(from, end), true};
      }
      width = sampling_ ? (last - first) / 64 + 1 : 2 * (to - from.tick);
      from = end;
      ++passed;
    }
    return {from.tick, false};
  }

 private:
  struct Point {
    Ticks tick;
    GuardReading reading;
  };

  struct Shape {
    /// 1 if the guard cannot leave the region and come back. Otherwise the share of the range to
    /// try instead.
    double share = 1;
    bool singular = false;  ///< the guard has no Taylor series there
  };

  Point point(Ticks tick) { return {tick, probe_.read(guard_, solver_state_, tick)}; }

  bool is_clear(Ticks first, Ticks last) {
    const Interval range = probe_.range(guard_, solver_state_, first, last);
    return range != Interval::whole() && lies_inside(range, region_);
  }

  /// As exp(-1 / t^2) does near 0. No enclosure can tell such a guard from zero, so its ends
  /// decide.
  bool underflows(Ticks first, Ticks last) {
    return probe_.range(guard_, solver_state_, first, last).magnitude() <
           std::numeric_limits<double>::min();
  }

  Shape shape_of(const Point& from, Ticks to) {
    if (to - from.tick <= 1) {
      return {};
    }
    const auto [series, remainder] = probe_.taylor_form(guard_, solver_state_, from.tick, to);
    double swing = remainder + std::fabs(series.terms[1]);
    double slope_swing = max_series_order * remainder;
    for (int k = 2; k <= max_step_degree; ++k) {
      swing += std::fabs(series.terms[k]);
      slope_swing += k * std::fabs(series.terms[k]);
    }
    const double rounding = from.reading.rounding;
    const bool monotone = std::fabs(series.terms[1]) > slope_swing;
    const Interval range = IntervalArithmetic::around(series.terms[0], swing + 4 * rounding);
    if (monotone || swing <= rounding / 4 || lies_inside(range, region_) ||
        is_clear(from.tick, to) || underflows(from.tick, to)) {
      return {};
    }
    if (!std::isfinite(swing)) {
      return {0.5, true};
    }
    // Where the remainder would no longer outweigh the slope.
    const double share = std::pow(std::fabs(series.terms[1]) / remainder, 1.0 / max_step_degree);
    return {share < 0.5 ? std::max(share, 1.0 / 256) : 0.5};
  }

  /// Regula falsi in the Illinois form, with a bisection whenever that is slow.
  Ticks last_inside(Point inside, Point outside) {
    const double level = outside.reading.is_above(region_) ? region_.hi : region_.lo;
    double near = inside.reading.value.minus(level);
    double far = outside.reading.value.minus(level);
    int last_moved = 0;
    for (int round = 1; outside.tick - inside.tick > 1; ++round) {
      const Ticks gap = outside.tick - inside.tick;
      const double share = near / (near - far);
      const bool bisect = !(share >= 0 && share <= 1) || (round > 8 && round % 2 == 0);
      const Ticks step = bisect ? gap / 2 : static_cast<Ticks>(share * static_cast<double>(gap));
      const Point trial = point(inside.tick + std::clamp<Ticks>(step, 1, gap - 1));
      const int moved = trial.reading.is_in(region_) ? -1 : 1;
      (moved < 0 ? inside : outside) = trial;
      (moved < 0 ? near : far) = trial.reading.value.minus(level);
      (moved < 0 ? far : near) /= moved == last_moved ? 2 : 1;
      last_moved = moved;
    }
    return inside.tick;
  }

  Probe& probe_;
  const Guard& guard_;
  const Region& region_;
  const SolverState& solver_state_;
  bool sampling_ = false;
};

}  // namespace

Clearance search_guard(Probe& probe, const Guard& guard, const Region& region,
                       const SolverState& solver_state, Ticks first, Ticks last) {
  return GuardSearch(probe, guard, region, solver_state).run(first, last);
}

}  // namespace tandem
