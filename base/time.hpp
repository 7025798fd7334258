// Simulated time. Users write exact durations; a run counts whole ticks. No simulated time is
// ever accumulated in floating point.
#pragma once

#include <compare>
#include <cstdint>
#include <limits>
#include <string>
#include <string_view>

namespace tandem {

using Ticks = std::int64_t;
using Wide = __int128_t;

/// Later than any time of a run.
constexpr Ticks never = std::numeric_limits<Ticks>::max();
/// The latest stop time. Two times up to it can be added without overflow.
constexpr Ticks max_ticks = (Ticks{1} << 62) - 1;

/// Superdense time: zero-delay exchanges at one tick are ordered by their microstep.
struct Time {
  Ticks ticks = 0;
  std::uint32_t microstep = 0;

  auto operator<=>(const Time&) const = default;
};

/// An exact, non-negative, rational number of seconds. Arithmetic that does not fit in 127 bits
/// throws InputError.
class Duration {
 public:
  Duration() = default;
  /// Requires numerator >= 0 and denominator > 0.
  Duration(Wide numerator, Wide denominator);

  /// Reads "10 ms", "10ms", "1e-2" or "1/60 s". Throws InputError, with no location.
  static Duration parse(std::string_view text);
  /// The shortest decimal that reads back as `seconds`, so 0.1 is one tenth.
  static Duration from_seconds(double seconds);

  Wide numerator() const { return numerator_; }  ///< in lowest terms
  Wide denominator() const { return denominator_; }
  bool is_zero() const { return numerator_ == 0; }
  double seconds() const;
  /// Text that `parse` reads back exactly: "0.25 s", "1/60 s".
  std::string text() const;

  Duration operator+(const Duration& other) const;
  Duration operator-(const Duration& other) const;  ///< requires other <= *this
  Duration operator*(std::int64_t count) const;
  bool operator==(const Duration&) const = default;
  std::strong_ordering operator<=>(const Duration& other) const;

 private:
  Wide numerator_ = 0;
  Wide denominator_ = 1;
};

/// The length of a run's tick: a power of ten from 1 fs to 1 s.
class TimeBase {
 public:
  TimeBase() : TimeBase(-12) {}
  /// A tick of 10^exponent seconds. Throws InputError outside -15..0.
  explicit TimeBase(int exponent);
  /// Throws InputError if `tick` is no power of ten in range.
  static TimeBase with_tick(const Duration& tick);
  /// 1 ps, or else the finest tick at which `stop` fits. Throws InputError if none does.
  static TimeBase fitting(const Duration& stop);

  int exponent() const { return exponent_; }
  Ticks per_second() const { return per_second_; }
  std::string tick_text() const;  ///< "100 ps"

  /// The nearest tick, halves upward; `never` past `max_ticks`. The k-th instant of a period is
  /// `ticks(period * k)`: rounded once, so it does not drift.
  Ticks ticks(const Duration& duration) const;
  Duration duration(Ticks ticks) const { return {ticks, per_second_}; }
  /// Neighbouring ticks past 2^53 may give the same double.
  double seconds(Ticks ticks) const {
    return static_cast<double>(ticks) / static_cast<double>(per_second_);
  }
  /// Exact decimal seconds with no trailing zero: "0.25", "3".
  std::string decimal(Ticks ticks) const;
  void append_decimal(std::string& text, Ticks ticks) const;

  bool operator==(const TimeBase&) const = default;

 private:
  int exponent_;
  Ticks per_second_;
};

}  // namespace tandem
