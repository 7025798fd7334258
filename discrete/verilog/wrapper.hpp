// The Verilog module that Tandem puts around the user's. It gives the bound ports plain names and
// types, ties open inputs to 0, and leaves open outputs for the simulator to drop.
#pragma once

#include <string>

#include "discrete/hdl/settings.hpp"

namespace tandem::verilog {

/// Its ports are the pins: an input is one bit, 64 bits or a real, and an output is a real. With
/// `early_outputs`, each output `pN` has a copy `eN` that samples it whenever `kick` turns.
std::string verilator_wrapper(const hdl::HdlSettings& hdl, bool early_outputs);

/// It has no ports, since VPI reaches its signals. It is to be read first, so that its `timescale`
/// holds for the files that have none.
std::string icarus_wrapper(const hdl::HdlSettings& hdl);

/// The time unit of a file that declares none.
TimeBase usual_unit(TimeBase time_base);
/// That unit and the run's tick, as in "1ns/1ps".
std::string usual_timescale(TimeBase time_base);

/// A parameter's value in Verilog.
std::string verilog_literal(const Setting& setting);

}  // namespace tandem::verilog
