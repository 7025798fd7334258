// Follows a netlist's included files and subcircuits before ngspice does, which would crash or
// hang on one that contains itself.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "base/diagnostic.hpp"

namespace tandem::spice {

constexpr std::size_t max_included_file_bytes = std::size_t{128} << 20;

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

/// An `.include` or `.lib` card.
struct Inclusion {
  SourceLocation place;
  std::string verb;
  std::string file;  ///< canonical; empty if it is left for ngspice to find
  std::string section;
};

/// Where the cards of a netlist are. The place of one in the netlist itself has no file name.
struct Layout {
  struct Element {
    SourceLocation place;
    std::string subcircuit;  ///< of an instance
  };

  /// By their subcircuit, with the empty name for none, and by their own name.
  std::map<std::string, std::multimap<std::string, Element>> elements;
  std::vector<Inclusion> inclusions;

  /// The cards that a path such as x1, r2 may mean: `.if` and local subcircuits allow several.
  /// Throws InputError, at `where`, if there is none.
  std::vector<SourceLocation> find(const std::vector<std::string>& path,
                                   const SourceLocation& where) const;
};

/// Throws as `follow_expansion` does.
Layout find_layout(const std::vector<std::string>& lines, const std::string& file);

}  // namespace tandem::spice
