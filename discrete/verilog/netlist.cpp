#include "discrete/verilog/netlist.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <pugixml.hpp>

#include "base/build_cache.hpp"

namespace tandem::verilog {
namespace {

DataType type_with_id(const pugi::xml_node& root, const char* id) {
  const pugi::xml_node type =
      root.child("netlist").child("typetable").find_child_by_attribute("id", id);
  const std::string_view kind = type.name();
  const std::string_view name = type.attribute("name").value();
  if (kind == "refdtype" || kind == "enumdtype") {
    return type_with_id(root, type.attribute("sub_dtype_id").value());
  }
  if (kind != "basicdtype" || name == "string") {
    return {};
  }
  const int span = type.attribute("left").as_int() - type.attribute("right").as_int();
  return {name == "real" ? 64 : std::abs(span) + 1, type.attribute("signed").as_bool(),
          name == "real"};
}

DataType type_of(const pugi::xml_node& node) {
  return type_with_id(node.root().first_child(), node.attribute("dtype_id").value());
}

/// A `loc` is "FILE ID,LINE,...".
SourceLocation location_of(const pugi::xml_node& node) {
  const std::string location = node.attribute("loc").value();
  const std::size_t comma = location.find(',');
  const pugi::xml_node file = node.root().first_child().child("files").find_child_by_attribute(
      "id", location.substr(0, comma).c_str());
  return {file.attribute("filename").value(), std::stoi(location.substr(comma + 1))};
}

/// A constant is written as "2.5" or as "32'shfa".
Delay read_delay(const pugi::xml_node& node) {
  const pugi::xml_node amount = node.first_child();
  Delay delay{type_of(amount), std::nullopt, location_of(node)};
  if (std::string_view(amount.name()) == "const") {
    const std::string text = amount.attribute("name").value();
    const std::string number = delay.is_real ? text : "0x" + text.substr(text.find('h') + 1);
    delay.constant = std::strtod(number.c_str(), nullptr);
  }
  return delay;
}

/// The longest unit that the text declares, or `longest` if that is longer.
Duration longest_unit(const std::string& text, Duration longest) {
  for (const std::string_view keyword : {"`timescale", "timeunit"}) {
    for (auto at = text.find(keyword); at != std::string::npos; at = text.find(keyword, at)) {
      at += keyword.size();
      try {
        longest = std::max(longest,
                           Duration::parse(text.substr(at, text.find_first_of("/;\n", at) - at)));
      } catch (const InputError&) {
        continue;  // The word stood in a comment, or in a longer name.
      }
    }
  }
  return longest;
}

}  // namespace

Netlist read_netlist(const std::filesystem::path& xml) {
  pugi::xml_document document;
  if (const auto result = document.load_file(xml.c_str()); !result) {
    throw RunError(fmt::format("cannot read Verilator's netlist: {}", result.description()));
  }
  const pugi::xml_node root = document.document_element();
  Netlist netlist;
  for (const pugi::xml_node& file : root.child("files")) {
    netlist.files.emplace_back(file.attribute("filename").value());
  }
  // The top module comes first.
  for (const pugi::xml_node& variable : root.child("netlist").child("module").children("var")) {
    if (!variable.attribute("dir").empty()) {
      netlist.ports.push_back({type_of(variable), variable.attribute("name").value(),
                               variable.attribute("dir").value(), location_of(variable)});
    }
  }
  for (const pugi::xpath_node& delay : root.select_nodes("//delay")) {
    netlist.delays.push_back(read_delay(delay.node()));
  }
  return netlist;
}

void check_delays(const Netlist& netlist, const std::filesystem::path& folder,
                  const Duration& usual_unit, TimeBase time_base) {
  Duration unit;
  for (const std::string& file : netlist.files) {
    unit = longest_unit(file_bytes(folder / file), unit);
  }
  const auto scale = static_cast<double>(time_base.ticks(unit.is_zero() ? usual_unit : unit));
  for (const Delay& delay : netlist.delays) {
    const int bits = delay.is_real ? 32 : delay.width;
    const bool fits = delay.constant ? *delay.constant * scale < std::ldexp(1, bits)
                                     : !delay.is_real && (bits >= 64 || scale <= 1);
    if (!fits) {
      throw InputError(
          {folder / delay.where.file, delay.where.line},
          fmt::format("Verilator would count this delay's ticks of {} in {} bits, which may "
                      "overflow; write it as a 64-bit integer, #(64'(DELAY)), or set a coarser "
                      "`resolution` in [system]",
                      time_base.tick_text(), bits));
    }
  }
}

}  // namespace tandem::verilog
