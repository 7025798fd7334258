// Reads what GHDL prints. Its exit status is 0 whether the design has finished or one of its own
// limits has stopped it, and only its message tells which. It also announces each VPI module, in
// two lines that no option turns off; those are dropped.
//
// The wrapper names a foreign function of this library, so GHDL loads it before it prints either.
#pragma once

namespace tandem::hdl {

/// Whether the design has called std.env's `finish` or `stop`.
bool ghdl_was_asked_to_end();

}  // namespace tandem::hdl
