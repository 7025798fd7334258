#include "base/time.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <utility>

#include "base/diagnostic.hpp"
#include "base/text.hpp"

namespace tandem {
namespace {

struct TimeUnit {
  std::string_view name;
  std::int64_t numerator;
  std::int64_t denominator;
};

// Both the micro sign and the Greek letter mu are in use.
constexpr std::array<TimeUnit, 11> time_units{{{"fs", 1, 1'000'000'000'000'000},
                                               {"ps", 1, 1'000'000'000'000},
                                               {"ns", 1, 1'000'000'000},
                                               {"us", 1, 1'000'000},
                                               {"\u00b5s", 1, 1'000'000},
                                               {"\u03bcs", 1, 1'000'000},
                                               {"ms", 1, 1000},
                                               {"s", 1, 1},
                                               {"min", 60, 1},
                                               {"h", 3600, 1},
                                               {"d", 86400, 1}}};

[[noreturn]] void duration_overflows() {
  throw InputError("the duration is too large, too small or has too many digits to be exact");
}

Wide times(Wide a, Wide b) {
  Wide product = 0;
  if (__builtin_mul_overflow(a, b, &product)) {
    duration_overflows();
  }
  return product;
}

Wide plus(Wide a, Wide b) {
  Wide sum = 0;
  if (__builtin_add_overflow(a, b, &sum)) {
    duration_overflows();
  }
  return sum;
}

Wide common_divisor(Wide a, Wide b) {
  while (b != 0) {
    a = std::exchange(b, a % b);
  }
  return a;
}

Wide power_of_ten(int exponent) {
  Wide power = 1;
  for (int i = 0; i < exponent; ++i) {
    power = times(power, 10);
  }
  return power;
}

Duration scaled(const Duration& value, Wide numerator, Wide denominator) {
  const Duration left(value.numerator(), denominator);
  const Duration right(numerator, value.denominator());
  return {times(left.numerator(), right.numerator()),
          times(left.denominator(), right.denominator())};
}

void skip_blanks(std::string_view& text) {
  // Word processors put a no-break space between a number and its unit.
  for (text = trim(text); text.starts_with("\u00a0") || text.starts_with("\u202f");) {
    text = trim(text.substr(text[0] == '\xC2' ? 2 : 3));
  }
}

/// Takes a decimal number from the front of `text`. False if there is none.
bool take_decimal(std::string_view& text, Duration& number) {
  Wide digits = 0;
  int exponent = 0;
  bool any = false;
  bool fraction = false;
  for (; !text.empty(); text.remove_prefix(1)) {
    if (text[0] == '.' && !fraction) {
      fraction = true;
    } else if (text[0] >= '0' && text[0] <= '9') {
      digits = plus(times(digits, 10), text[0] - '0');
      exponent -= fraction ? 1 : 0;
      any = true;
    } else {
      break;
    }
  }
  if (text.size() > 1 && (text[0] == 'e' || text[0] == 'E')) {
    short written = 0;
    const auto [end, error] =
        std::from_chars(text.data() + (text[1] == '+' ? 2 : 1), text.data() + text.size(), written);
    if (error != std::errc()) {
      return false;
    }
    exponent += written;
    text.remove_prefix(end - text.data());
  }
  number = {times(digits, power_of_ten(exponent)), power_of_ten(-exponent)};
  skip_blanks(text);
  return any;
}

std::string decimal_text(Wide count, int places) {
  std::string text = fmt::format("{:0{}}", count, places + 1);
  text.insert(text.size() - places, ".");
  text.erase(text.find_last_not_of('0') + 1);
  if (text.back() == '.') {
    text.pop_back();
  }
  return text;
}

}  // namespace

Duration::Duration(Wide numerator, Wide denominator) {
  const Wide divisor = common_divisor(numerator, denominator);
  numerator_ = numerator / divisor;
  denominator_ = denominator / divisor;
}

Duration Duration::parse(std::string_view text) {
  const auto refusal = [text](std::string_view why) {
    return InputError(fmt::format("{} is not a duration: {}", in_quotes(text), why));
  };
  std::string_view rest = text;
  skip_blanks(rest);
  if (rest.starts_with('-')) {
    throw refusal("it cannot be negative");
  }
  Duration value;
  if (!take_decimal(rest, value)) {
    throw refusal("write a number and a unit, such as \"10 ms\" or \"1/60 s\"");
  }
  if (rest.starts_with('/')) {
    rest = trim(rest.substr(1));
    Duration divisor;
    if (!take_decimal(rest, divisor) || divisor.is_zero()) {
      throw refusal("a number other than zero must follow '/'");
    }
    value = scaled(value, divisor.denominator(), divisor.numerator());
  }
  if (rest.starts_with(',')) {
    throw refusal("a comma is ambiguous; write a decimal point and no thousands separator");
  }
  const auto* unit = std::ranges::find(time_units, rest.empty() ? "s" : rest, &TimeUnit::name);
  if (unit == time_units.end()) {
    throw refusal(
        fmt::format("the unit {} is none of fs, ps, ns, us, ms, s, min, h, d", in_quotes(rest)));
  }
  return scaled(value, unit->numerator, unit->denominator);
}

Duration Duration::from_seconds(double seconds) {
  return seconds == 0 ? Duration() : parse(fmt::format("{}", seconds));
}

double Duration::seconds() const {
  return static_cast<double>(static_cast<long double>(numerator_) /
                             static_cast<long double>(denominator_));
}

std::string Duration::text() const {
  constexpr int places = 18;
  const Wide scale = power_of_ten(places);
  if (scale % denominator_ == 0 && numerator_ < scale) {
    return decimal_text(numerator_ * (scale / denominator_), places) + " s";
  }
  return fmt::format("{}/{} s", numerator_, denominator_);
}

Duration Duration::operator+(const Duration& other) const {
  const Wide divisor = common_divisor(denominator_, other.denominator_);
  return {plus(times(numerator_, other.denominator_ / divisor),
               times(other.numerator_, denominator_ / divisor)),
          times(denominator_, other.denominator_ / divisor)};
}

Duration Duration::operator-(const Duration& other) const {
  Duration negated = other;
  negated.numerator_ = -negated.numerator_;
  return *this + negated;
}

Duration Duration::operator*(std::int64_t count) const {
  return {times(numerator_, count), denominator_};
}

std::strong_ordering Duration::operator<=>(const Duration& other) const {
  // By continued fractions, since the cross products may overflow.
  Wide a = numerator_;
  Wide b = denominator_;
  Wide c = other.numerator_;
  Wide d = other.denominator_;
  while (a / b == c / d) {
    a %= b;
    c %= d;
    if (a == 0 || c == 0) {
      return a <=> c;
    }
    std::swap(a, d);
    std::swap(b, c);
  }
  return a / b <=> c / d;
}

TimeBase::TimeBase(int exponent) : exponent_(exponent) {
  if (exponent < -15 || exponent > 0) {
    throw InputError("the resolution must be a power of ten from 1 fs to 1 s");
  }
  per_second_ = static_cast<Ticks>(power_of_ten(-exponent));
}

TimeBase TimeBase::with_tick(const Duration& tick) {
  int exponent = 0;
  while (exponent >= -15 && tick != Duration(1, power_of_ten(-exponent))) {
    --exponent;
  }
  return TimeBase(exponent);
}

TimeBase TimeBase::fitting(const Duration& stop) {
  for (int exponent = -12; exponent <= 0; ++exponent) {
    if (TimeBase(exponent).ticks(stop) != never) {
      return TimeBase(exponent);
    }
  }
  throw InputError(fmt::format("the stop time is past the limit of {} s", max_ticks));
}

std::string TimeBase::tick_text() const {
  constexpr std::array<std::string_view, 6> names{"fs", "ps", "ns", "us", "ms", "s"};
  return fmt::format("{} {}", power_of_ten((exponent_ + 15) % 3), names[(exponent_ + 15) / 3]);
}

Ticks TimeBase::ticks(const Duration& duration) const {
  const Wide denominator = duration.denominator();
  Wide count = duration.numerator() / denominator;
  Wide rest = duration.numerator() % denominator;
  if (count > max_ticks) {
    return never;
  }
  // Long division, in one step where the product fits and digit by digit where it does not.
  const Wide step = rest < (Wide{1} << 76) ? per_second_ : 10;
  for (Wide scale = 1; scale < per_second_; scale *= step) {
    rest = times(rest, step);
    count = count * step + rest / denominator;
    rest %= denominator;
  }
  count += rest >= denominator - rest ? 1 : 0;
  return count > max_ticks ? never : static_cast<Ticks>(count);
}

void TimeBase::append_decimal(std::string& text, Ticks ticks) const {
  const auto count = static_cast<std::uint64_t>(ticks < 0 ? -Wide{ticks} : ticks);
  const fmt::format_int whole(count / per_second_);
  text.append(ticks < 0 ? 1 : 0, '-').append(whole.data(), whole.size());
  if (count % per_second_ != 0) {
    // The leading 1 keeps the fraction's zeros, and gives its place to the point.
    const fmt::format_int fraction(per_second_ + count % per_second_);
    (text += '.').append(fraction.data() + 1, fraction.size() - 1);
    text.erase(text.find_last_not_of('0') + 1);
  }
}

std::string TimeBase::decimal(Ticks ticks) const {
  std::string text;
  append_decimal(text, ticks);
  return text;
}

}  // namespace tandem
