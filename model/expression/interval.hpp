// Interval arithmetic, rounded outward. A result holds the exact real value of the operation at
// every choice of operands for which it is defined; `is_defined` tells whether that is all of them.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <span>
#include <string>

#include "model/expression/expression.hpp"

namespace tandem {

/// The reals from `lo` to `hi`. Never empty and never NaN; an end may be infinite.
struct Interval {
  double lo = 0;
  double hi = 0;

  constexpr Interval() = default;
  constexpr Interval(double point) : lo(point), hi(point) {}
  constexpr Interval(double low, double high) : lo(low), hi(high) {}
  static constexpr Interval whole() {
    return {-std::numeric_limits<double>::infinity(), std::numeric_limits<double>::infinity()};
  }

  bool is_point() const { return lo == hi; }
  bool is_bounded() const { return std::isfinite(lo) && std::isfinite(hi); }
  bool contains(double x) const { return lo <= x && x <= hi; }
  bool contains(Interval other) const { return lo <= other.lo && other.hi <= hi; }
  double midpoint() const { return is_point() ? lo : lo / 2 + hi / 2; }  ///< rounded to nearest
  double width() const { return hi - lo; }                               ///< rounded to nearest
  double magnitude() const { return std::max(-lo, hi); }

  bool operator==(const Interval&) const = default;
};

inline Interval hull(Interval a, Interval b) {
  return {std::min(a.lo, b.lo), std::max(a.hi, b.hi)};
}

/// An end that is exact stays exact: [1, 2] + [3, 4] is [4, 6].
Interval operator+(Interval a, Interval b);
inline Interval operator-(Interval a) {
  return {-a.hi, -a.lo};
}
inline Interval operator-(Interval a, Interval b) {
  return a + -b;
}
Interval operator*(Interval a, Interval b);
Interval operator/(Interval a, Interval b);

/// Any operation. A truth value is [0, 0], [1, 1] or [0, 1]. Where the operation is nowhere
/// defined the result is the whole line. The C library's functions are trusted to 8 ulps.
Interval enclose(Op op, std::span<const Interval> operands);

/// True only if the operation has a real value for every choice of operands.
bool is_defined(Op op, std::span<const Interval> operands);

/// Encloses an expression, in which a number stands for its double. Clears `*defined`, if given,
/// when some operation that may be evaluated may have no value.
Interval enclose(const Expression& expression,
                 const std::function<Interval(const std::string&)>& range_of,
                 bool* defined = nullptr);

}  // namespace tandem
