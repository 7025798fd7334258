// What Tandem needs to know of a Verilog design, from the output of `verilator --xml-only`:
// its ports, and what in it Verilator would not simulate as the standard says.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "discrete/systemc/found_ports.hpp"

namespace tandem::verilog {

struct Hazard {
  SourceLocation where;
  std::string cause;
  /// Verilator's result would be wrong. Otherwise it may be, depending on what the design does.
  bool is_certain = true;

  std::string text() const;
};

/// Files are named as Verilator was given them.
struct Netlist {
  std::vector<std::string> files;
  systemc::DesignPorts ports;
  std::vector<Hazard> hazards;
  bool has_delays = false;
  /// Comments for synthesis, which Verilator's --assert would turn into assertions.
  bool has_case_pragmas = false;
  bool has_assertions = false;
  /// Where a flip-flop has a second clock, or one that is not a port; line 0 if none has.
  SourceLocation inner_clock;
};

/// `survey` holds netlist.xml, and flat.xml from a run with --flatten, which has resolved all Z.
/// `folder` is where Verilator ran, and `usual_unit` the time unit of a file that declares none.
Netlist read_netlist(const std::filesystem::path& survey, const std::filesystem::path& folder,
                     const Duration& usual_unit, TimeBase time_base);

}  // namespace tandem::verilog
