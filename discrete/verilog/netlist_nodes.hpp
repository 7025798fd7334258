// Reads the nodes of the XML that Verilator writes.
#pragma once

#include <pugixml.hpp>
#include <set>
#include <string>

#include "base/diagnostic.hpp"

namespace tandem::verilog {

struct DataType {
  int width = 0;  ///< 0 if it is neither a packed type nor a real
  bool is_signed = false;
  bool is_real = false;
};

double constant_value(const pugi::xml_node& node);
DataType type_of(const pugi::xml_node& node);
SourceLocation location_of(const pugi::xml_node& node);
/// The names of the variables that it or a node below it refers to.
std::set<std::string> signals_in(const pugi::xml_node& node);

}  // namespace tandem::verilog
