// What the kinds `verilog` and `vhdl` share: their keys, and how their programs are started.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "discrete/systemc/found_ports.hpp"

namespace tandem::hdl {

using systemc::Arguments;

/// The module that Tandem puts around the user's. It calls its signals p0, p1 and so on, in the
/// order of the bindings.
constexpr std::string_view wrapper_name = "tandem_top";

/// Refers to the component and the system that it was read from.
class HdlSettings {
 public:
  /// `simulators` are those that the key `simulator` may name, besides "auto".
  HdlSettings(const Component& component, const System& system, Arguments simulators);

  /// Takes the design's ports, once a tool has found them.
  void bind(systemc::DesignPorts ports);

  /// The user's flags for that simulator's compiler.
  Arguments flags_for(const std::string& tool) const;
  /// The files among those flags, on which the result may depend.
  std::vector<std::filesystem::path> files_in_flags(const std::string& tool) const;
  /// '1' or '0' for a port with a pull-up or a pull-down, and otherwise 'z'.
  char pull_of(const systemc::DesignPort& port) const;
  /// The connection and the component that drive an input; null if none does.
  const Connection* connection_to(const systemc::Binding& binding) const;
  const Component* source_of(const systemc::Binding& binding) const;
  /// The number of the binding that drives the port, or that `reads` it.
  std::optional<std::size_t> pin_of(const systemc::DesignPort& port, bool reads) const;
  const systemc::DesignPort& port_of(const systemc::Binding& binding) const;

  Arguments launch_arguments() const;
  /// Runs a simulator that loads Tandem's VPI module. The command may start with variables, as
  /// NAME=VALUE. `more` are further launch arguments.
  Program vpi_program(const Arguments& command, const Arguments& more) const;

  const Component& component;
  const System& system;
  systemc::Module module;
  systemc::DesignPorts design;
  std::map<std::string, char> own_pulls;  ///< of inout ports, to be set before `bind`
  std::string simulator = "auto";
  Arguments plusargs;
};

/// The lines of a text, without their ends.
Arguments lines_in(const std::string& text);

}  // namespace tandem::hdl
