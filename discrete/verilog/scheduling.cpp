#include "discrete/verilog/scheduling.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "discrete/verilog/netlist_nodes.hpp"

namespace tandem::verilog {
namespace {

using pugi::xml_node;
/// By a variable's name, a place where it is used.
using Uses = std::map<std::string, xml_node>;

bool is_any_of(const xml_node& node, std::initializer_list<std::string_view> kinds) {
  return std::ranges::count(kinds, std::string_view(node.name())) > 0;
}

std::string variable_of(const xml_node& reference) {
  return reference.attribute("name").value();
}

/// Equal for equal expressions.
std::string expression_text(const xml_node& node) {
  std::string text = fmt::format("{} {}(", node.name(), variable_of(node));
  for (const xml_node& child : node) {
    text += expression_text(child);
  }
  return text + ")";
}

/// What an `always`, an `initial` or a continuous assignment reads and writes.
class Process {
 public:
  explicit Process(const xml_node& node)
      : node(node),
        waits(node.select_node(".//delay[not(parent::assigndly)] | .//eventcontrol | .//wait")) {
    for (const xml_node& item : node.child("sentree")) {
      const std::string_view edge = item.attribute("edgeType").value();
      has_edge = has_edge || edge == "POS" || edge == "NEG" || edge == "BOTH" || edge == "EVENT";
      listed_.insert(expression_text(item.first_child()));
    }
    visit(node);
  }

  bool is_initial() const { return is_any_of(node, {"initial", "initialstatic"}); }
  bool is_plain_logic() const { return is_any_of(node, {"always"}) && !has_edge && !waits; }
  bool writes(const std::string& name) const {
    return blocking.contains(name) || nonblocking.contains(name);
  }

  xml_node node;
  bool waits = false;  ///< within its body
  bool has_edge = false;
  Uses inputs;    ///< read before any blocking assignment to them
  Uses unlisted;  ///< those of them that its sensitivity list lacks
  Uses nonblocking;
  std::multimap<std::string, xml_node> blocking;  ///< with the whole target of each

 private:
  void visit(const xml_node& part, bool is_listed = false) {
    if (is_any_of(part, {"varref", "sel", "arraysel"})) {
      is_listed = is_listed || listed_.contains(expression_text(part));
    }
    if (is_any_of(part, {"varref"}) && !blocking.contains(variable_of(part))) {
      inputs.emplace(variable_of(part), part);
      if (!is_listed) {
        unlisted.emplace(variable_of(part), part);
      }
    } else if (is_any_of(part, {"assign", "assigndly", "contassign"})) {
      visit(part.first_child());
      write(part.first_child().next_sibling(), is_any_of(part, {"assigndly"}));
    } else if (is_any_of(part, {"readmem", "valueplusargs", "fscanf", "sscanf", "fgets", "fread",
                                "sformat", "fopen", "fopenmcd", "ferror", "fireevent",
                                "cmethodhard", "ccall", "assignforce"})) {
      for (const std::string& name : signals_in(part)) {  // Any argument may be a result.
        blocking.emplace(name, xml_node());
      }
    } else if (part != node.child("sentree")) {
      for (const xml_node& child : part) {
        visit(child, is_listed);
      }
    }
  }

  void write(const xml_node& target, bool is_nonblocking) {
    if (is_any_of(target, {"concat"})) {
      write(target.first_child(), is_nonblocking);
      write(target.last_child(), is_nonblocking);
      return;
    }
    xml_node base = target;
    for (; !base.first_child().empty(); base = base.first_child()) {
      visit(base.first_child().next_sibling());  // an index
    }
    if (is_nonblocking) {
      nonblocking.emplace(variable_of(base), target);
    } else {
      blocking.emplace(variable_of(base), target);
    }
  }

  std::set<std::string> listed_;
};

/// The array elements or bits that a target selects, from the variable outward, as first and count.
std::vector<std::pair<double, double>> selections(const xml_node& target) {
  if (!is_any_of(target, {"sel", "arraysel"})) {
    return {};
  }
  auto outer = selections(target.first_child());
  const xml_node first = target.first_child().next_sibling();
  outer.emplace_back(constant_value(first),
                     first.next_sibling().empty() ? 1 : constant_value(first.next_sibling()));
  return outer;
}

bool targets_overlap(const xml_node& one, const xml_node& other) {
  const auto ones = selections(one);
  const auto others = selections(other);
  const auto [rest, other_rest] = std::ranges::mismatch(ones, others, [](auto& a, auto& b) {
    return a.first < b.first + b.second && b.first < a.first + a.second;
  });
  return rest == ones.end() || other_rest == others.end();
}

class SchedulingCheck {
 public:
  SchedulingCheck(const xml_node& top, std::vector<Hazard>& hazards)
      : top_(top), hazards_(hazards) {
    for (const xml_node& node : top.child("topscope").child("scope")) {
      if (is_any_of(node, {"always", "initial", "initialstatic", "contassign"})) {
        processes_.emplace_back(node);
      }
    }
    for (const Process& process : processes_) {
      for (const auto& [name, target] : process.blocking) {
        writers_[name].insert(&process);
      }
      for (const auto& [name, target] : process.nonblocking) {
        writers_[name].insert(&process);
      }
    }
    for (const xml_node& variable : top.children("var")) {
      const std::string_view direction = variable.attribute("dir").value();
      if (direction == "input" || direction == "inout") {
        ports_.insert(variable_of(variable));
      } else if (variable.first_child().empty() && type_of(variable).width > 0 &&
                 !type_of(variable).is_real) {
        plain_variables_.insert(variable_of(variable));
      }
    }
  }

  void run() {
    check_statements();
    check_drivers();
    check_edges();
    for (const Process& process : processes_) {
      if (process.is_plain_logic()) {
        check_plain_logic(process);
      } else if (process.is_initial()) {
        check_initial(process);
      }
      check_inputs(process);
    }
  }

 private:
  void add(const xml_node& place, const std::string& cause, const std::string& variable = "") {
    const std::string name = in_quotes(variable.substr(variable.rfind('.') + 1));
    hazards_.push_back({location_of(place), fmt::format(fmt::runtime(cause), name), false});
  }

  const std::set<const Process*>& writers_of(const std::string& name) { return writers_[name]; }

  void check_statements() {
    for (const pugi::xpath_node& found : top_.select_nodes(".//assignforce | .//release")) {
      add(found.node(), "Verilator forces and releases in other ways than the standard");
    }
    for (const pugi::xpath_node& found : top_.select_nodes(".//rand")) {
      add(found.node(), "Verilator draws other random numbers than the standard");
    }
  }

  void check_drivers() {
    std::map<std::string, std::vector<xml_node>> targets;
    for (const Process& process : processes_) {
      for (const auto& [name, target] : process.blocking) {
        if (is_any_of(process.node, {"contassign"}) && !target.empty()) {
          const auto overlaps = [&, &mine = target](auto& other) {
            return targets_overlap(mine, other);
          };
          if (std::ranges::any_of(targets[name], overlaps)) {
            add(target, "Verilator would not resolve the two drivers of {}", name);
          }
          targets[name].push_back(target);
        }
      }
    }
  }

  /// It misses an edge that is undone within the same block, or that leads from X to a first value.
  void check_edges() {
    for (const pugi::xpath_node& item : top_.select_nodes(
             ".//senitem[@edgeType='POS' or @edgeType='NEG' or @edgeType='BOTH']/varref")) {
      const std::string name = variable_of(item.node());
      const std::string_view edge = item.parent().attribute("edgeType").value();
      for (const Process* writer : writers_of(name)) {
        const auto [first, end] = writer->blocking.equal_range(name);
        if (first == end || first->second.empty()) {
          continue;
        }
        const xml_node assignment = first->second.parent();
        const xml_node value = assignment.first_child();
        const bool is_first_value =
            is_any_of(assignment.parent(), {"initial"}) &&
            !assignment.select_node("preceding-sibling::*/descendant-or-self::delay");
        if (is_first_value && is_any_of(value, {"const"}) &&
            edge != (constant_value(value) == 0 ? "POS" : "NEG")) {
          add(assignment, "Verilator would see no edge in this first value of {}", name);
        } else if (!writer->waits && !writer->is_initial() &&
                   (std::next(first) != end || writer->nonblocking.contains(name))) {
          add(assignment, "Verilator would miss a pulse of no length on {}", name);
        }
      }
    }
  }

  void check_plain_logic(const Process& process) {
    for (const auto& [name, target] : process.nonblocking) {
      add(target, "Verilator would take this <= for an =, in a block that waits for no edge");
    }
    for (const auto& [name, place] : process.inputs) {
      if (process.writes(name)) {
        add(place, "this block reads {} before it writes it, and Verilator may run it at any time",
            name);
      }
    }
    for (const auto& [name, place] : process.unlisted) {
      const bool changes =
          ports_.contains(name) || std::ranges::any_of(writers_of(name), [](auto* writer) {
            return !writer->is_initial() || writer->waits;
          });
      if (changes && !process.node.child("sentree").empty()) {
        add(place, "Verilator would add {} to the sensitivity list, which lacks it", name);
      }
    }
  }

  /// A mere first value is the same with either kind of assignment.
  void check_initial(const Process& process) {
    for (const auto& [name, target] : process.nonblocking) {
      const auto is_reader = [&, &variable = name](const Process& other) {
        return other.is_initial() && other.inputs.contains(variable);
      };
      if (process.waits || !process.node.select_node(".//delay").node().empty() ||
          process.blocking.contains(name) || std::ranges::any_of(processes_, is_reader)) {
        add(target, "Verilator would take this <= in an `initial` block for an =");
      }
    }
  }

  void check_inputs(const Process& process) {
    for (const auto& [name, place] : process.inputs) {
      const auto races = [&, &variable = name](const Process* writer) {
        return writer != &process && writer->has_edge && writer->blocking.contains(variable);
      };
      if (writers_of(name).empty() && plain_variables_.contains(name)) {
        add(place, "nothing drives {}, and Verilator has no X or Z", name);
      } else if (process.has_edge && process.unlisted.contains(name) &&
                 std::ranges::any_of(writers_of(name), races)) {
        add(place,
            "another clocked block sets {} with =, and Verilator may run the two in another order",
            name);
      }
    }
  }

  xml_node top_;
  std::vector<Hazard>& hazards_;
  std::vector<Process> processes_;
  std::map<std::string, std::set<const Process*>> writers_;
  std::set<std::string> ports_;            ///< that lead in
  std::set<std::string> plain_variables_;  ///< vectors that are neither those nor parameters
};

}  // namespace

void check_scheduling(const xml_node& top, std::vector<Hazard>& hazards) {
  SchedulingCheck(top, hazards).run();
}

}  // namespace tandem::verilog
