// Changes to the program that Icarus Verilog has compiled from the wrapper, for what VPI alone
// cannot do. A line may become several.
#pragma once

#include <string_view>

#include "discrete/systemc/toolchain.hpp"

namespace tandem::verilog {

/// Part of the cache's key. Change it with what these functions write.
constexpr std::string_view vvp_edits_version = "2";

/// Gives the wrapper's variables their initial values before any process starts. SystemVerilog does
/// so anyway, but Verilog-2005 leaves the order open.
void initialize_wrapper_first(systemc::Arguments& lines);

/// Calls Tandem's VPI module before each $finish, $stop, $error and $fatal. VPI by itself hears of
/// an end only after the instant, and not at all of an $error.
void mark_ends(systemc::Arguments& lines);

/// Sets the wrapper's `pending` with each, which tells that the instant has another wave.
void mark_nonblocking_assignments(systemc::Arguments& lines);

/// A connection must drive an inout port more weakly than the design's drivers, and more strongly
/// than its pulls. Verilog has no strength between these, so the design's pulls become `large`: the
/// next lower one, which no other driver can have.
void weaken_pulls(systemc::Arguments& lines);

}  // namespace tandem::verilog
