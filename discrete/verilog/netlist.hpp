// What Tandem needs to know of a Verilog design, from the output of `verilator --xml-only`.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "base/diagnostic.hpp"
#include "base/time.hpp"

namespace tandem::verilog {

struct DataType {
  int width = 0;  ///< 0 if it is neither a vector nor a real
  bool is_signed = false;
  bool is_real = false;
};

struct VerilogPort : DataType {
  std::string name;
  std::string direction;
  SourceLocation where;
};

struct Delay : DataType {
  std::optional<double> constant;  ///< in its module's time unit
  SourceLocation where;
};

/// Files are named as Verilator was given them.
struct Netlist {
  std::vector<std::string> files;
  std::vector<VerilogPort> ports;  ///< of the top module
  std::vector<Delay> delays;
};

Netlist read_netlist(const std::filesystem::path& xml);

/// Verilator 5.006 turns a delay into ticks within the width of its expression, 32 bits for a real,
/// and lets it wrap round. Throws InputError for a delay to which that might happen. `usual_unit`
/// is that of a file with no timescale, and `folder` is where Verilator ran.
void check_delays(const Netlist& netlist, const std::filesystem::path& folder,
                  const Duration& usual_unit, TimeBase time_base);

}  // namespace tandem::verilog
