#include "continuous/ode/compile/precise.hpp"

#include <array>
#include <charconv>

namespace tandem {

Precise Precise::from_decimal(double value) {
  const double size = std::fabs(value);
  if (!(size > 1e-100 && size < 1e15) || value == std::floor(value)) {
    return Precise(value);
  }
  std::array<char, 32> text{};
  const char* end =
      std::to_chars(text.begin(), text.end(), size, std::chars_format::scientific).ptr;
  std::int64_t digits = 0;
  int places = -1;
  const char* at = text.data();
  for (; *at != 'e'; ++at) {
    if (*at != '.') {
      digits = digits * 10 + (*at - '0');
      ++places;
    }
  }
  int exponent = 0;
  std::from_chars(at + 2, end, exponent);
  Precise scale(1.0);
  for (int i = at[1] == '-' ? places + exponent : places - exponent; i > 0; --i) {
    scale = scale * Precise(10.0);
  }
  return {value, (from_integer(value < 0 ? -digits : digits) / scale).minus(value)};
}

}  // namespace tandem
