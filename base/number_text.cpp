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

}  // namespace tandem
