#include "base/number_text.hpp"

#include <array>
#include <charconv>
#include <cmath>
#include <cstdint>

namespace tandem {

void append_number(std::string& text, double value) {
  std::array<char, 32> digits;
  char* const first = digits.data();
  char* const last = first + digits.size();
  // A whole number is written as one: 100000 and not 1e+05.
  if (std::fabs(value) < 0x1p53 && value == std::trunc(value)) {
    text.append(first, std::to_chars(first, last, static_cast<std::int64_t>(value)).ptr);
  } else if (!std::isnan(value)) {
    text.append(first, std::to_chars(first, last, value).ptr);
  }
}

std::string limit_text(std::size_t limit) {
  std::string digits = std::to_string(limit);
  for (std::size_t end = digits.size(); end > 3; end -= 3) {
    digits.insert(end - 3, ",");
  }
  return "the limit of " + digits;
}

}  // namespace tandem
