// Numbers of about 32 digits, as the sum of two doubles. They decide conditions on the time alone,
// where 0.3 must mean three tenths and every tick of a long run must be told from the next.
#pragma once

#include <cmath>
#include <cstdint>

namespace tandem {

struct Precise {
  double hi = 0;  ///< the nearest double
  double lo = 0;

  Precise() = default;
  explicit Precise(double value) : hi(value) {}
  /// The exact sum.
  Precise(double a, double b) : hi(a + b) {
    const double part = hi - a;
    lo = std::isfinite(hi) ? (a - (hi - part)) + (b - part) : 0;
  }

  static Precise from_integer(std::int64_t value) {
    const std::int64_t low = value % 4096;
    return {static_cast<double>(value - low), static_cast<double>(low)};
  }
  /// The shortest decimal that reads back as `value`.
  static Precise from_decimal(double value);

  double minus(double level) const { return (hi - level) + lo; }
};

inline Precise operator-(Precise a) {
  return {-a.hi, -a.lo};
}

inline Precise operator+(Precise a, Precise b) {
  const Precise high(a.hi, b.hi);
  return {high.hi, high.lo + (a.lo + b.lo)};
}

inline Precise operator-(Precise a, Precise b) {
  return a + -b;
}

inline Precise operator*(Precise a, Precise b) {
  const double high = a.hi * b.hi;
  if (!std::isfinite(high)) {
    return Precise(high);
  }
  return {high, std::fma(a.hi, b.hi, -high) + (a.hi * b.lo + a.lo * b.hi)};
}

inline Precise operator/(Precise a, Precise b) {
  const double high = a.hi / b.hi;
  if (!std::isfinite(high) || !std::isfinite(b.hi)) {
    return Precise(high);
  }
  return {high, (a - b * Precise(high)).hi / b.hi};
}

}  // namespace tandem
