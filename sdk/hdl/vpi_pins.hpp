// Numbers to and from the wrapper's signals, through VPI.
#pragma once

#include "sdk/hdl/include/tandem/hdl/model.hpp"
#include "sdk/hdl/vpi.hpp"

namespace tandem::hdl {

enum class Language { verilog, vhdl };

/// Bits come with the most significant first.
std::string bits_for(const Pin& pin, double value);
/// What the design itself drives. A bit that it leaves alone is 'z', and one of a VHDL inout port
/// that it pulls is 'l' or 'h'.
std::string driven_bits(vpi::Handle signal, const Pin& pin, Language language);

void write_pin(vpi::Handle signal, const Pin& pin, Language language, double value);
/// `unknown` if a bit is X, or Z with no pull.
double read_pin(vpi::Handle signal, const Pin& pin, Language language);

}  // namespace tandem::hdl
