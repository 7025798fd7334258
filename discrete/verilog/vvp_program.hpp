// Reads the lines of a program that Icarus Verilog has compiled. Their form is described in the
// file vvp/README.txt of its sources.
#pragma once

#include <map>
#include <string>

#include "discrete/systemc/found_ports.hpp"

namespace tandem::verilog {

/// Without the commas and the semicolon between them, and without their quotes.
systemc::Arguments vvp_words(const std::string& line);

/// Those of the one top module.
systemc::DesignPorts vvp_ports(const systemc::Arguments& lines);

/// Whether anything in the design can take time.
bool vvp_has_delays(const systemc::Arguments& lines);

/// Whether a nonblocking assignment has a delay or an event control.
bool vvp_has_late_assignments(const systemc::Arguments& lines);

/// The inout ports of the top module that it pulls to '1' or '0' itself, always and with all bits.
std::map<std::string, char> vvp_pulls(const systemc::Arguments& lines);

}  // namespace tandem::verilog
