// Follows a netlist's included files and subcircuits before ngspice does, which would crash or
// hang on one that contains itself.
#pragma once

#include <string>
#include <vector>

#include "base/diagnostic.hpp"

namespace tandem::spice {

/// A line of a .control block.
struct Command {
  std::string text;
  SourceLocation where;
};

/// What a netlist and all that it includes say about how to simulate it, in their order.
struct Directives {
  std::vector<Command> commands;
  std::vector<std::string> option_words;  ///< of the .options cards
  bool has_transient = false;             ///< whether there is a .tran card
};

/// Throws InputError for a cycle, a size past the limits, or an included file that ngspice would
/// misread. What cannot be found is left for ngspice to report.
Directives follow_expansion(const std::vector<std::string>& lines, const std::string& file);

}  // namespace tandem::spice
