#include "discrete/table/cells.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "base/diagnostic.hpp"
#include "base/text.hpp"

namespace tandem::table {
namespace {

constexpr auto npos = std::string_view::npos;
constexpr std::string_view minus_sign = "\u2212";

bool is_decimal_digit(char c) {
  return c >= '0' && c <= '9';
}

std::string_view without_sign(std::string_view cell) {
  if (cell.starts_with(minus_sign)) {
    return cell.substr(minus_sign.size());
  }
  return cell.substr(cell.starts_with('-') || cell.starts_with('+') ? 1 : 0);
}

/// The digits, points and commas that an unsigned cell starts with.
std::string_view mantissa_of(std::string_view cell) {
  const auto end = std::ranges::find_if(
      cell, [](char c) { return !is_decimal_digit(c) && c != '.' && c != ','; });
  return {cell.begin(), end};
}

/// "1,234" or "12,345,678", for the mark ','.
bool is_grouped(std::string_view digits, char mark) {
  if (digits.size() < 5 || digits.size() % 4 == 0 || digits[0] == '0') {
    return false;
  }
  for (std::size_t i = 0; i < digits.size(); ++i) {
    if ((digits.size() - i) % 4 == 0 ? digits[i] != mark : !is_decimal_digit(digits[i])) {
      return false;
    }
  }
  return true;
}

/// Drops the spaces or apostrophes of "1 234 567,5". The result may lie in `buffer`, which must
/// be empty.
std::string_view without_gaps(std::string_view cell, std::string& buffer) {
  if (mantissa_of(without_sign(cell)).size() > 3) {
    return cell;
  }
  for (const std::string_view gap : {" ", "\u00a0", "\u202f", "'"}) {
    if (cell.find(gap) == npos) {
      continue;
    }
    std::string_view rest = cell;
    for (std::size_t at = 0; (at = rest.find(gap)) != npos;) {
      buffer += rest.substr(0, at);
      rest.remove_prefix(at + gap.size());
      if (std::ranges::find_if_not(rest, is_decimal_digit) - rest.begin() != 3) {
        return cell;
      }
    }
    return buffer += rest;
  }
  return cell;
}

char other_mark(char mark) {
  return mark == '.' ? ',' : '.';
}

Duration clock_time(std::string_view text) {
  CsvRows parts(text, ':');
  parts.next();
  const std::size_t count = parts.cells().size();
  const bool plain = text.find_first_not_of("0123456789:.") == npos;
  if (!plain || count < 3 || count > 4) {
    throw InputError(fmt::format("the time {} is {}; write hours:minutes:seconds, or a number",
                                 in_quotes(text),
                                 plain && count == 2 ? "ambiguous" : "not one since the start"));
  }
  constexpr std::string_view units[] = {"h", "min", "s", "ms"};
  Duration time;
  for (std::size_t i = 0; i < count; ++i) {
    time = time + Duration::parse(fmt::format("{} {}", parts.cell(i), units[i]));
  }
  return time;
}

/// Halves go upward, as everywhere.
Wide nearest(Wide numerator, Wide denominator) {
  return numerator / denominator + (numerator % denominator >= (denominator + 1) / 2 ? 1 : 0);
}

}  // namespace

Notation::Notation(char separator, char decimal)
    : separator_(separator), decimal_(decimal), declared_(decimal != 0) {}

void Notation::learn(std::string_view cell) {
  std::string buffer;
  cell = without_gaps(cell, buffer);
  const std::string_view digits = mantissa_of(without_sign(cell));
  const std::size_t last = digits.find_last_of(".,");
  if (declared_ || last == npos || !starts_with_number(cell)) {
    return;
  }
  char decimal = digits[last];
  if (digits.find_first_of(".,") != last) {
    if (is_grouped(digits, decimal)) {
      decimal = other_mark(decimal);
    } else if (!is_grouped(digits.substr(0, last), other_mark(decimal))) {
      return;
    }
    groups_ = true;
  } else if (is_grouped(digits, decimal)) {
    return;
  }
  if (decimal_ == 0) {
    decimal_ = decimal;
    example_ = cell;
  } else if (decimal_ != decimal) {
    throw InputError(fmt::format("{} and the earlier {} mix decimal points and decimal commas",
                                 in_quotes(cell), in_quotes(example_)));
  }
}

std::string_view Notation::plain(std::string_view cell) const {
  std::string buffer;
  cell = without_gaps(cell, buffer);
  const std::string_view magnitude = without_sign(cell);
  const std::string_view digits = mantissa_of(magnitude);
  // Spreadsheets separate with semicolons where the comma is the decimal mark.
  const char decimal = decimal_ != 0 ? decimal_ : (separator_ == ';' ? ',' : '.');
  const std::string_view whole = digits.substr(0, digits.find(decimal));
  const bool grouped = is_grouped(whole, other_mark(decimal));
  if (grouped && !declared_ && !groups_) {
    throw InputError(
        fmt::format("{} is ambiguous: the {} may be a decimal mark or group thousands; "
                    "set decimal = \".\" or decimal = \",\"",
                    in_quotes(cell), decimal == '.' ? "comma" : "point"));
  }
  if (!grouped && whole.find(other_mark(decimal)) != npos && starts_with_number(cell)) {
    throw InputError(
        fmt::format("{} is not a number with the decimal mark '{}'", in_quotes(cell), decimal));
  }
  plain_ = magnitude.size() == cell.size() || cell[0] == '+' ? "" : "-";
  std::ranges::copy_if(whole, std::back_inserter(plain_), is_decimal_digit);
  plain_ += magnitude.substr(whole.size());
  std::ranges::replace(plain_, decimal, '.');
  return plain_;
}

std::optional<double> Notation::number(std::string_view cell) const {
  if (!starts_with_number(cell)) {
    const std::string word = lower_case(cell);
    return word == "true" || word == "false" ? std::optional(word == "true" ? 1.0 : 0.0)
                                             : std::nullopt;
  }
  const std::string_view text = plain(cell);
  double value = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
  if (error == std::errc::result_out_of_range) {
    throw InputError(in_quotes(cell) + " is outside the range of a double");
  }
  return error == std::errc() && end == text.end() ? std::optional(value) : std::nullopt;
}

TimeReader::TimeReader(const Duration& unit, TimeBase time_base)
    : unit_(unit), ticks_per_unit_(unit * time_base.per_second()), time_base_(time_base) {}

Wide TimeReader::ticks(std::string_view text) const {
  // The usual time is a short decimal, for which nothing can overflow or needs reducing.
  constexpr std::size_t short_decimal = 18;
  if (text.size() <= short_decimal && starts_with_number(text) && mantissa_of(text) == text &&
      std::ranges::count(text, '.') <= 1 &&
      std::max(ticks_per_unit_.numerator(), ticks_per_unit_.denominator()) <= max_ticks) {
    Ticks digits = 0;
    Ticks scale = 0;
    for (const char c : text) {
      digits = c == '.' ? digits : 10 * digits + (c - '0');
      scale = c == '.' ? 1 : 10 * scale;
    }
    return nearest(digits * ticks_per_unit_.numerator(),
                   std::max<Ticks>(scale, 1) * ticks_per_unit_.denominator());
  }
  Duration time = text.find(':') != npos ? clock_time(text) : Duration::parse(text);
  if (text.find(':') == npos && (is_decimal_digit(text.back()) || text.back() == '.')) {
    time = time * static_cast<std::int64_t>(unit_.numerator());
    const Duration divisor = Duration(time.denominator(), 1) * std::int64_t(unit_.denominator());
    time = Duration(time.numerator(), divisor.numerator());
  }
  const Ticks exact = time_base_.ticks(time);
  if (exact != never) {
    return exact;
  }
  constexpr Wide far = Wide{1} << 70;
  const Wide seconds = std::min(time.numerator() / time.denominator(), far);
  const Duration rest(time.numerator() % time.denominator(), time.denominator());
  return seconds * time_base_.per_second() + time_base_.ticks(rest);
}

bool starts_with_number(std::string_view cell) {
  cell = without_sign(cell);
  cell.remove_prefix(cell.starts_with('.') || cell.starts_with(',') ? 1 : 0);
  return !cell.empty() && is_decimal_digit(cell[0]);
}

}  // namespace tandem::table
