// Joins the ports that a design declares with what the system file says of them. A port that the
// file lists, connects or names becomes one of the component's; the others are left open.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "discrete/systemc/module.hpp"

namespace tandem::systemc {

enum class Direction { input, output, inout };

struct DesignPort {
  std::string name;
  Direction direction = Direction::input;
  std::optional<PortType> type;  ///< none if the bus cannot carry it
  int width = 0;                 ///< 0 if it is not known yet
  bool is_signed = false;
  bool has_default = false;  ///< an input that is meant to be left open
  bool is_clock = false;     ///< an input that clocks flip-flops
  bool is_reset = false;     ///< an input that resets them asynchronously
  SourceLocation where;
};

struct DesignPorts {
  std::vector<DesignPort> ports;
  /// These are all, and as the simulator sees them. Otherwise a compiler has the last word.
  bool are_certain = false;
  bool ignore_case = false;

  const DesignPort* find(const std::string& name) const;
};

/// Adds the bindings that are found, gives each its type, and checks them. Notes open inputs.
void bind_found_ports(Module& module, const DesignPorts& design, const Component& component,
                      const System& system);

/// The launch arguments that tell the module of its ports and of its place in the system.
Arguments port_arguments(const Module& module, const Component& component, const System& system);

/// Whether a connection leads from this output to a SystemC, Verilog or VHDL component.
bool feeds_module(const std::string& output, const Component& component, const System& system);

}  // namespace tandem::systemc
