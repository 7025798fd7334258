// GHDL's VPI has no reals, so the VHDL wrapper holds one as the 64 bits of IEEE 754.
#include "sdk/hdl/vpi_pins.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <string>

namespace tandem::hdl {

std::string driven_bits(vpi::Handle signal, const Pin& pin, Language language) {
  std::string bits = vpi::bits_of(signal);
  if (language == Language::vhdl) {
    for (char& bit : bits) {
      if (bit == 'L' || bit == 'H') {
        bit = (pin.is_inout ? "lh" : "01")[bit == 'H' ? 1 : 0];
      } else if (bit == 'Z') {
        bit = 'z';
      }
    }
  } else if (pin.is_inout) {
    vpi::Value value{vpi::Value::as_strengths, {}};
    vpi::vpi_get_value(signal, &value);
    for (std::size_t i = 0; i < bits.size(); ++i) {
      if (std::max(value.strengths[i].of_zero, value.strengths[i].of_one) <= vpi::pull_drive) {
        bits[bits.size() - 1 - i] = 'z';
      }
    }
  }
  return bits;
}

std::string bits_for(const Pin& pin, double value) {
  const auto number =
      pin.is_real ? std::bit_cast<std::int64_t>(value) : static_cast<std::int64_t>(value);
  std::string bits(pin.width, '0');
  for (int i = 0; i < pin.width; ++i) {
    bits[pin.width - 1 - i] = "01"[number >> std::min(i, 63) & 1];
  }
  return bits;
}

void write_pin(vpi::Handle signal, const Pin& pin, Language language, double value) {
  vpi::Value written{vpi::Value::as_real, {}};
  std::string bits;
  if (pin.is_real && language == Language::verilog) {
    written.real = value;
  } else {
    bits = bits_for(pin, value);
    written = {vpi::Value::as_bits, {bits.data()}};
  }
  vpi::vpi_put_value(signal, &written, nullptr, vpi::no_delay);
}

double read_pin(vpi::Handle signal, const Pin& pin, Language language) {
  if (pin.is_real && language == Language::verilog) {
    return vpi::real_of(signal);
  }
  std::string bits = driven_bits(signal, pin, language);
  std::ranges::replace(bits, 'z', pin.pull);
  std::ranges::replace(bits, 'l', '0');
  std::ranges::replace(bits, 'h', '1');
  if (bits.find_first_not_of("01") != std::string::npos) {
    return unknown;
  }
  if (pin.is_real) {
    return std::bit_cast<double>(static_cast<std::uint64_t>(std::stoull(bits, nullptr, 2)));
  }
  long double number = pin.is_signed && bits.starts_with('1') ? -1 : 0;
  for (const char bit : bits) {
    number = 2 * number + (bit - '0');
  }
  return static_cast<double>(number);
}

}  // namespace tandem::hdl
