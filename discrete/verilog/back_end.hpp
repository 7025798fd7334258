// The two simulators for Verilog. Each compiles a design as far as is needed to know its ports and
// whether it can run it; all of that is cached.
#pragma once

#include <functional>
#include <vector>

#include "discrete/hdl/settings.hpp"
#include "discrete/verilog/netlist.hpp"

namespace tandem::verilog {

struct Compiled {
  hdl::HdlSettings hdl;  ///< with the design's ports bound
  std::vector<Hazard> hazards;
  /// Does the rest. Empty if a hazard is certain.
  std::function<Program(systemc::Toolchain&)> program;
  std::string choice;  ///< why `simulator = "auto"` took this one
};

/// Both throw systemc::ToolError if the tool refuses the design, and InputError if the design does
/// not fit the system file.
Compiled compile_with_verilator(hdl::HdlSettings hdl, const std::filesystem::path& verilator,
                                systemc::Toolchain& toolchain);
Compiled compile_with_icarus(hdl::HdlSettings hdl, const std::filesystem::path& iverilog,
                             systemc::Toolchain& toolchain);

/// Runs the command with `standards.front()` appended, and if that fails, with the second, which it
/// notes in the file `work`/older. SystemVerilog has keywords that older designs use as names.
void run_with_either(const systemc::Arguments& command, const systemc::Arguments& standards,
                     const hdl::HdlSettings& hdl, const std::filesystem::path& work,
                     systemc::Toolchain& toolchain);
/// The one that worked for the product in `folder`.
std::string standard_used(const systemc::Arguments& standards, const std::filesystem::path& folder);

}  // namespace tandem::verilog
