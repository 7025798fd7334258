// Reads an entity's declaration from VHDL text. GHDL has no command that lists an entity's ports
// with their types, and it checks all that is read here when it compiles the wrapper.
#pragma once

#include <string>
#include <vector>

#include "discrete/systemc/found_ports.hpp"

namespace tandem::vhdl {

/// A generic or a port.
struct Element {
  std::string name;
  std::string mode;
  std::string subtype;  ///< as it is written
  /// The type's own name in lower case, seen through the subtypes that the sources declare.
  std::string type;
  std::string initial;  ///< empty if it has no default
  SourceLocation where;
  // Neither holds for a type that a compiled library declares.
  bool is_discrete = false;  ///< an integer type or an enumeration
  bool is_array = false;
};

struct Entity {
  std::string name;
  std::string architecture;  ///< empty for the last one
  std::string context;       ///< the library and use clauses before it
  std::vector<Element> generics;
  std::vector<Element> ports;
  // Of all the sources:
  bool may_take_time = false;  ///< they have a word with which a delay can be written
  /// They have a word with which a delta cycle can pass with no event that VPI shows.
  bool may_hide_events = false;
};

/// That of `module = "NAME"` or `"NAME(ARCHITECTURE)"`. Throws InputError if there is none.
Entity find_entity(const systemc::Module& module);

systemc::DesignPorts ports_of(const Entity& entity);

}  // namespace tandem::vhdl
