// Drives a Verilog or VHDL design as its test bench would, on any simulator: it makes the clocks
// and resets, puts the inputs, and watches the outputs.
//
// An instant goes in waves, as in Verilog's scheduler. Wave 0 holds what follows from the inputs
// and clock edges through wires alone; each later one begins with a round of nonblocking
// assignments. Modules that are wired to each other take their waves in lockstep, so a forwarded
// clock arrives before the data that its edge launched, as it does within one design.
#pragma once

#include "bus/participant.hpp"
#include "sdk/digital/launch_arguments.hpp"
#include "sdk/hdl/include/tandem/hdl/model.hpp"

namespace tandem::digital {

/// Joins the bus and serves it until the run ends. Returns the exit status for the process.
int drive(const LaunchArguments& arguments, const hdl::MakeModel& make_model);

}  // namespace tandem::digital
