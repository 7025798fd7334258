// The current into a terminal of an element, measured by a 0 V source in series. That is the whole
// current for any kind of element, which the figures that ngspice's device models give are not.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "base/diagnostic.hpp"

namespace tandem::spice {

struct Ammeter {
  std::string element;   ///< as ngspice names it: "r1", or "r.x1.r1" inside a subcircuit
  std::string terminal;  ///< a number from 1, a transistor's letter, or empty for the first of two
  std::string name;      ///< of the node between the source and the element
  SourceLocation where;
  std::string node;  ///< the one that the terminal was on; empty until it is inserted

  /// ngspice's name for the current.
  std::string vector() const { return "v" + name + "#branch"; }
};

/// Moves the terminal in the element's `lines` to a new node, and returns the card of the source
/// that joins this to the old one. Throws InputError if the element has no such terminal.
std::string insert_ammeter(Ammeter& ammeter, std::span<std::string> lines);

}  // namespace tandem::spice
