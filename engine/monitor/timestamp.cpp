#include "engine/monitor/timestamp.hpp"

#include <chrono>
#include <string>

#include "base/diagnostic.hpp"
#include "base/text.hpp"

namespace tandem {
namespace {

constexpr std::string_view timestamp_digits = "0123456789";

class TimestampReader {
 public:
  explicit TimestampReader(std::string_view text) : text_(text), rest_(text) {}

  Timestamp read(TimeBase base) {
    Wide seconds = Wide{days()} * 86400;
    Ticks fraction = 0;
    if (take("Tt ")) {
      seconds += Wide{number(2, 23)} * 3600;
      expect(take(":"));
      seconds += Wide{number(2, 59)} * 60;
      if (take(":")) {
        seconds += number(2, 60);
        fraction = take(".,") ? base.ticks(decimals()) : 0;
      }
    }
    rest_ = trim(rest_);
    const bool has_zone = !rest_.empty();
    seconds -= has_zone ? zone_offset() : 0;
    expect(rest_.empty());
    return {seconds * base.per_second() + fraction, has_zone};
  }

 private:
  void expect(bool holds) const {
    if (!holds) {
      throw InputError(in_quotes(text_) +
                       " is not a date and time of ISO 8601, such as 2024-03-09T14:05:07.25Z");
    }
  }

  bool take(std::string_view any_of) {
    const bool found = !rest_.empty() && any_of.find(rest_[0]) != std::string_view::npos;
    rest_.remove_prefix(found ? 1 : 0);
    return found;
  }

  int number(int digits, int most) {
    int value = 0;
    for (int i = 0; i < digits; ++i) {
      expect(!rest_.empty());
      value = 10 * value + (rest_[0] - '0');
      expect(take(timestamp_digits));
    }
    expect(value <= most);
    return value;
  }

  std::int64_t days() {
    const std::chrono::year year(number(4, 9999));
    expect(take("-"));
    const int month = number(2, 12);
    expect(take("-"));
    const std::chrono::year_month_day date = year / month / number(2, 31);
    expect(date.ok());
    return std::chrono::sys_days(date).time_since_epoch().count();
  }

  Duration decimals() {
    const std::string digits(rest_.substr(0, rest_.find_first_not_of(timestamp_digits)));
    expect(!digits.empty());
    rest_.remove_prefix(digits.size());
    return Duration::parse("0." + digits);
  }

  /// In seconds east of UTC.
  int zone_offset() {
    if (take("Zz")) {
      return 0;
    }
    const int sign = rest_.starts_with('-') ? -1 : 1;
    expect(take("+-"));
    const int hours = number(2, 23);
    const int minutes = take(":") || !rest_.empty() ? number(2, 59) : 0;
    return sign * (hours * 3600 + minutes * 60);
  }

  std::string_view text_;
  std::string_view rest_;
};

}  // namespace

bool starts_with_date(std::string_view text) {
  return text.find_first_not_of(timestamp_digits) == 4 && text[4] == '-';
}

Timestamp read_timestamp(std::string_view text, TimeBase base) {
  return TimestampReader(text).read(base);
}

}  // namespace tandem
