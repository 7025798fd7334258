// Reads the lines of a program that Icarus Verilog has compiled. Their form is described in the
// file vvp/README.txt of its sources.
#pragma once

#include <string>

#include "discrete/systemc/found_ports.hpp"

namespace tandem::verilog {

/// Those of the one top module.
systemc::DesignPorts vvp_ports(const systemc::Arguments& lines);

/// Whether anything in the design can take time.
bool vvp_has_delays(const systemc::Arguments& lines);

/// The program with a call of Tandem's VPI module before each $finish, $stop, $error and $fatal.
/// VPI by itself hears of an end only after the instant, and not at all of an $error.
std::string with_marked_ends(const systemc::Arguments& lines);
/// Part of the cache's key. Change it with what `with_marked_ends` writes.
constexpr std::string_view vvp_marks_version = "1";

}  // namespace tandem::verilog
