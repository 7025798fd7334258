// The current into a terminal of an element, measured by a 0 V source in series. That is the whole
// current for any kind of element, which the figures that ngspice's device models give are not.
#pragma once

#include <string>
#include <vector>

#include "base/diagnostic.hpp"

namespace tandem::spice {

/// Starts the name of each node that Tandem adds. Its source is that name after a "v".
constexpr std::string_view added_node_prefix = "__tandem";

/// Stands in a deck's text for the folder that its copies are written to. No netlist can hold it.
constexpr char copies_folder = '\0';

struct Ammeter {
  std::vector<std::string> path;  ///< the instances that hold the element, and then its name
  std::string terminal;  ///< a number from 1, a transistor's letter, or empty for the first of two
  std::string node;      ///< the new one, between the source and the element
  SourceLocation where;

  /// ngspice's name for the current.
  std::string vector() const;
};

/// What ngspice is to read.
struct Deck {
  std::vector<std::string> lines;
  /// The text of each included file, if one had to be changed. They are named 0, 1 and so on.
  std::vector<std::string> copies;
};

/// Puts the ammeters into the netlist `file`, which has these lines, and into what it includes.
/// In a subcircuit, each instance gets one. Throws InputError for an unknown element or terminal.
Deck insert_ammeters(std::vector<std::string> lines, const std::string& file,
                     const std::vector<Ammeter>& ammeters);

}  // namespace tandem::spice
