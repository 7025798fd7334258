#include "discrete/verilog/netlist_nodes.hpp"

#include <cstdint>
#include <cstdlib>

namespace tandem::verilog {

using pugi::xml_node;

namespace {

DataType type_with_id(const xml_node& table, const char* id) {
  const xml_node type = table.find_child_by_attribute("id", id);
  const std::string_view kind = type.name();
  const std::string_view name = type.attribute("name").value();
  const auto inner = [&](const xml_node& node) {
    return type_with_id(table, node.attribute("sub_dtype_id").value());
  };
  if (kind == "refdtype" || kind == "enumdtype") {
    return inner(type);
  }
  if (kind == "packarraydtype") {
    const xml_node range = type.child("range");
    const auto bound = [](const xml_node& node) {
      return static_cast<std::int32_t>(static_cast<std::int64_t>(constant_value(node)));
    };
    return {inner(type).width *
            (std::abs(bound(range.first_child()) - bound(range.last_child())) + 1)};
  }
  if (kind == "structdtype" || kind == "uniondtype") {
    int width = 0;
    for (const xml_node& member : type.children("memberdtype")) {
      width = kind == "uniondtype" ? inner(member).width : width + inner(member).width;
    }
    return {width};
  }
  if (kind != "basicdtype" || name == "string") {
    return {};
  }
  const int span = type.attribute("left").as_int() - type.attribute("right").as_int();
  return {name == "real" ? 64 : std::abs(span) + 1, type.attribute("signed").as_bool(),
          name == "real"};
}

}  // namespace

/// A constant is written as "2.5" or as "32'shfa".
double constant_value(const xml_node& node) {
  const std::string text = node.attribute("name").value();
  const std::size_t digits = text.find('h');
  return std::strtod((digits == text.npos ? text : "0x" + text.substr(digits + 1)).c_str(),
                     nullptr);
}

DataType type_of(const xml_node& node) {
  return type_with_id(node.root().first_child().child("netlist").child("typetable"),
                      node.attribute("dtype_id").value());
}

/// A `loc` is "FILE ID,LINE,...".
SourceLocation location_of(const xml_node& node) {
  const std::string location = node.attribute("loc").value();
  const std::size_t comma = location.find(',');
  const xml_node file = node.root().first_child().child("files").find_child_by_attribute(
      "id", location.substr(0, comma).c_str());
  return {file.attribute("filename").value(), std::atoi(location.c_str() + comma + 1)};
}

std::set<std::string> signals_in(const xml_node& node) {
  std::set<std::string> names;
  for (const pugi::xpath_node& reference : node.select_nodes("descendant-or-self::varref")) {
    names.insert(reference.node().attribute("name").value());
  }
  return names;
}

}  // namespace tandem::verilog
