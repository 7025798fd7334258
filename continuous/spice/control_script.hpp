// What a netlist's .control blocks do to the circuit before its first transient analysis. Their
// other analyses, their output and all that comes later have no part in a run.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "continuous/spice/expansion.hpp"

namespace tandem::spice {

struct ControlScript {
  /// Up to the last `reset`, which reads the netlist anew with the values of `alterparam`.
  std::vector<std::string> before_reset;
  std::vector<std::string> after_reset;
  /// The `tran` command, if the analysis is not that of a .tran card.
  std::optional<Command> transient;
  std::vector<std::string> option_words;  ///< of the `option` commands
  /// For each command that would change the circuit, but cannot be followed.
  std::vector<std::string> warnings;
};

/// `taken` names the sources and parameters that the system file sets, which no command may alter.
ControlScript read_control_script(const Directives& directives,
                                  const std::vector<std::string>& taken);

}  // namespace tandem::spice
