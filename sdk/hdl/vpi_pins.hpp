// Numbers to and from the wrapper's signals, through VPI.
#pragma once

#include "sdk/hdl/include/tandem/hdl/model.hpp"
#include "sdk/hdl/vpi.hpp"

namespace tandem::hdl {

enum class Language { verilog, vhdl };

void write_pin(vpi::Handle signal, const Pin& pin, Language language, double value);
/// `unknown` if a bit is X, or Z with no pull.
double read_pin(vpi::Handle signal, const Pin& pin, Language language);

}  // namespace tandem::hdl
