#include "discrete/verilog/netlist.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <pugixml.hpp>
#include <set>
#include <utility>

#include "base/build_cache.hpp"
#include "discrete/verilog/netlist_nodes.hpp"
#include "discrete/verilog/scheduling.hpp"

namespace tandem::verilog {
namespace {

using pugi::xml_node;
using systemc::DesignPort;
using systemc::Direction;

DesignPort read_port(const xml_node& variable) {
  const DataType type = type_of(variable);
  const std::string_view direction = variable.attribute("dir").value();
  DesignPort port{.name = variable.attribute("name").value(),
                  .direction = direction == "input"    ? Direction::input
                               : direction == "output" ? Direction::output
                                                       : Direction::inout,
                  .width = type.width,
                  .is_signed = type.is_signed,
                  .where = location_of(variable)};
  if (type.width > 0) {
    port.type = type.is_real     ? PortType::real
                : type.width > 1 ? PortType::integer
                                 : PortType::boolean;
  }
  return port;
}

/// The signals from which these follow through continuous assignments, and these themselves.
std::set<std::string> with_drivers(std::set<std::string> signals, const xml_node& top) {
  std::multimap<std::string, xml_node> assignments;
  for (const pugi::xpath_node& found : top.select_nodes(".//contassign")) {
    const xml_node value = found.node().first_child();
    for (const std::string& target : signals_in(value.next_sibling())) {
      assignments.emplace(target, value);
    }
  }
  for (std::vector<std::string> open(signals.begin(), signals.end()); !open.empty();) {
    const auto [first, end] = assignments.equal_range(open.back());
    open.pop_back();
    for (auto assignment = first; assignment != end; ++assignment) {
      for (const std::string& driver : signals_in(assignment->second)) {
        if (signals.insert(driver).second) {
          open.push_back(driver);
        }
      }
    }
  }
  return signals;
}

/// As in synthesis: of several edges that a block waits for, those that it also reads are resets.
void find_clocks(const xml_node& top, Netlist& netlist) {
  std::set<std::string> clocks;
  std::set<std::string> resets;
  const char* const edges = "senitem[@edgeType='POS' or @edgeType='NEG']";
  for (const pugi::xpath_node& tree : top.select_nodes(".//sentree")) {
    std::set<std::string> read;
    for (xml_node body = tree.node().next_sibling(); body; body = body.next_sibling()) {
      read.merge(signals_in(body));
    }
    const pugi::xpath_node_set items = tree.node().select_nodes(edges);
    for (const pugi::xpath_node& item : items) {
      for (const std::string& signal : signals_in(item.node())) {
        if (items.size() > 1 && read.contains(signal)) {
          resets.insert(signal);
        } else if (clocks.insert(signal).second &&
                   (clocks.size() > 1 || netlist.ports.find(signal) == nullptr)) {
          netlist.inner_clock = location_of(item.node());
        }
      }
    }
  }
  clocks = with_drivers(clocks, top);
  resets = with_drivers(resets, top);
  for (DesignPort& port : netlist.ports.ports) {
    const bool is_bit = port.direction == Direction::input && port.type == PortType::boolean;
    port.is_reset = is_bit && resets.contains(port.name);
    port.is_clock = is_bit && clocks.contains(port.name) && !port.is_reset;
  }
}

/// The words of the sources that Verilator acts on but leaves out of its netlist, or the reverse.
class SourceWords {
 public:
  SourceWords(const std::vector<std::string>& files, const std::filesystem::path& folder) {
    for (const std::string& file : files) {
      if (!file.ends_with("/verilated_std.sv")) {
        texts_.emplace_back(file, file_bytes(folder / file));
      }
    }
  }

  /// Each place where the word stands, with the rest of its line. Unless `in_comments`, it must not
  /// follow a // in that line.
  std::vector<std::pair<SourceLocation, std::string>> find(std::string_view word,
                                                           bool in_comments = false) const {
    std::vector<std::pair<SourceLocation, std::string>> places;
    const auto is_letter = [](char c) { return systemc::is_made_of({&c, 1}, "$"); };
    for (const auto& [file, text] : texts_) {
      int line = 1;
      for (std::size_t at = 0, counted = 0; (at = text.find(word, at)) != text.npos; ++at) {
        const std::size_t after = at + word.size();
        const std::size_t start = text.rfind('\n', at) + 1;
        line += static_cast<int>(std::count(&text[std::exchange(counted, at)], &text[at], '\n'));
        if ((at == 0 || !is_letter(text[at - 1])) && !is_letter(text[after]) &&
            (in_comments || text.substr(start, at - start).find("//") == text.npos)) {
          places.push_back({{file, line}, text.substr(after, text.find('\n', at) - after)});
        }
      }
    }
    return places;
  }

 private:
  std::vector<std::pair<std::string, std::string>> texts_;
};

/// Verilator 5.006 gives all delays the time unit of the last `timescale that it has read.
Duration check_time_unit(const SourceWords& words, const xml_node& top, Duration unit,
                         std::vector<Hazard>& hazards) {
  for (const auto& [where, rest] : words.find("timeunit")) {
    hazards.push_back({where, "Verilator would ignore this `timeunit`"});
  }
  const auto scales = words.find("`timescale");
  std::set<Duration> units;
  for (const auto& [where, rest] : scales) {
    try {
      unit = Duration::parse(rest.substr(0, rest.find('/')));
    } catch (const InputError&) {
      hazards.push_back({where, "Verilator may misread this `timescale"});
    }
    if (units.insert(unit).second && units.size() > 1) {
      hazards.push_back(
          {where, "Verilator would not keep this second time unit to its own modules"});
    }
  }
  for (const pugi::xpath_node& delay : top.select_nodes("//delay")) {
    const SourceLocation where = location_of(delay.node());
    const auto precedes = [&](const auto& scale) {
      return scale.first.file == where.file && scale.first.line <= where.line;
    };
    if (!scales.empty() && std::ranges::none_of(scales, precedes)) {
      hazards.push_back(
          {where, "Verilator may give this delay the `timescale of a later file", false});
    }
  }
  return unit;
}

/// Verilator 5.006 does not scale the delay of a wire. It counts the others in the width of their
/// expression, 32 bits for a real, and lets them wrap round.
void check_delay(const xml_node& node, double ticks_per_unit, TimeBase time_base,
                 std::vector<Hazard>& hazards) {
  const std::string_view parent = node.parent().name();
  const xml_node amount = node.first_child();
  const DataType type = type_of(amount);
  const int bits = type.is_real ? 32 : type.width;
  const bool fits = std::string_view(amount.name()) == "const"
                        ? constant_value(amount) * ticks_per_unit < std::ldexp(1, bits)
                        : !type.is_real && (bits >= 64 || ticks_per_unit <= 1);
  const SourceLocation where = location_of(node);
  if (parent == "contassign" || parent == "var") {
    hazards.push_back({where, "Verilator would get the delay of this wire or gate wrong"});
  } else if (!fits) {
    hazards.push_back(
        {where, fmt::format("Verilator would count this delay's ticks of {} in {} bits, which may "
                            "overflow, unless it is written as #(64'(DELAY))",
                            time_base.tick_text(), bits)});
  } else if (parent == "assigndly" || parent == "assign") {
    hazards.push_back({where, "Verilator may misorder a delay within an assignment", false});
  } else if (type.is_real) {
    hazards.push_back({where, "Verilator would not round this delay to its precision", false});
  }
}

void check_states(const xml_node& top, std::vector<Hazard>& hazards) {
  const char* const uses =
      ".//pull | .//bufif1 | .//isunknown | "
      ".//*[self::eqcase or self::neqcase]/const[contains(@name, 'x') or contains(@name, 'z')] | "
      ".//const[contains(@name, \"'b\") and contains(@name, 'z') and not(parent::caseitem) and "
      "not(parent::eqwild or parent::neqwild or parent::var or parent::inside)]";
  for (const pugi::xpath_node& use : top.select_nodes(uses)) {
    hazards.push_back({location_of(use.node()), "Verilator has no X or Z", false});
  }
}

}  // namespace

std::string Hazard::text() const {
  return where.line == 0 ? cause : fmt::format("{}:{}: {}", where.file, where.line, cause);
}

Netlist read_netlist(const std::filesystem::path& survey, const std::filesystem::path& folder,
                     const Duration& usual_unit, TimeBase time_base) {
  pugi::xml_document document;
  pugi::xml_document flat;
  for (const auto& result : {document.load_file((survey / "netlist.xml").c_str()),
                             flat.load_file((survey / "flat.xml").c_str())}) {
    if (!result) {
      throw RunError(fmt::format("cannot read Verilator's netlist: {}", result.description()));
    }
  }
  const xml_node root = document.document_element();
  const xml_node top = root.child("netlist").child("module");  // which comes first
  Netlist netlist;
  for (const xml_node& file : root.child("files")) {
    netlist.files.emplace_back(file.attribute("filename").value());
  }
  netlist.ports.are_certain = true;
  for (const xml_node& variable : top.children("var")) {
    if (!variable.attribute("dir").empty()) {
      netlist.ports.ports.push_back(read_port(variable));
    }
  }
  const xml_node flat_top = flat.document_element().child("netlist").child("module");
  find_clocks(flat_top, netlist);
  check_states(root, netlist.hazards);

  const SourceWords words(netlist.files, folder);
  const pugi::xpath_node_set delays = root.select_nodes("//delay");
  netlist.has_delays = !delays.empty();
  if (netlist.has_delays) {
    const Duration unit = check_time_unit(words, top, usual_unit, netlist.hazards);
    for (const pugi::xpath_node& delay : delays) {
      check_delay(delay.node(), static_cast<double>(time_base.ticks(unit)), time_base,
                  netlist.hazards);
    }
  }
  for (const auto& [where, rest] : words.find("endspecify")) {
    netlist.hazards.push_back({where, "Verilator would ignore this `specify` block", false});
  }
  check_scheduling(flat_top, netlist.hazards);
  netlist.has_assertions = !words.find("assert").empty() || !words.find("assume").empty();
  for (const char* pragma : {"full_case", "parallel_case"}) {
    for (const auto& [where, rest] : words.find(pragma, true)) {
      netlist.has_case_pragmas = true;
      if (netlist.has_assertions && rest.find("*)") == std::string::npos) {
        netlist.hazards.push_back(
            {where, "Verilator would take this comment for one more assertion", false});
      }
    }
  }
  return netlist;
}

}  // namespace tandem::verilog
