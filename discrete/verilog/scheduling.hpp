// Verilator reads a design much as synthesis does: a block that waits for no edge is plain logic, a
// wire has one driver, and a clock is looked at only between blocks. This finds where a design does
// not keep to that, and so depends on the standard's scheduling of events.
//
// Verilator's lint knows some of these, but a comment in the source can turn it off.
#pragma once

#include <pugixml.hpp>
#include <vector>

#include "discrete/verilog/netlist.hpp"

namespace tandem::verilog {

/// `top` is the module of the flattened netlist.
void check_scheduling(const pugi::xml_node& top, std::vector<Hazard>& hazards);

}  // namespace tandem::verilog
