#include "formal/hybrid/plant_automaton.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tandem::hybrid {
namespace {

/// What the function ode_kind gives: the kinds of node, and one for a flowing node with no event.
constexpr int quiet_kind = 5;

enum Place { starting, choosing, flowing, resting, impossible, lost, looking };

std::string kind_is(Abstraction::Kind kind) {
  constexpr std::array names{"FORK", "FLOWING", "RESTING", "IMPOSSIBLE", "LOST"};
  return fmt::format("ode_kind(ode_next) == Ode_{}", names[static_cast<std::size_t>(kind)]);
}

std::string table_row(int columns, const std::function<int(int)>& entry) {
  std::string row = "{";
  for (int column = 0; column < columns; ++column) {
    row += column == 0 ? "" : column % 12 == 0 ? ",\n  " : ", ";
    row += std::to_string(entry(column));
  }
  return row + "}";
}

/// Defines the function as a look-up in a constant array.
std::string tabulate(const NativeFunction& function, int rows, int columns) {
  std::string table;
  if (function.arity == 1) {
    table = table_row(rows, [&](int row) { return function.call(std::array{row}); });
    return fmt::format(
        "const OdeNumber {0}_table[{1}] = {2};\n"
        "OdeNumber {0}(OdeNumber i) {{ return {0}_table[i]; }}\n",
        function.name, rows, table);
  }
  for (int row = 0; row < rows; ++row) {
    table += row == 0 ? "" : row % 4 == 0 ? ",\n  " : ", ";
    table += table_row(columns, [&](int column) { return function.call(std::array{row, column}); });
  }
  return fmt::format(
      "const OdeNumber {0}_table[{1}][{2}] = {{{3}}};\n"
      "OdeNumber {0}(OdeNumber i, OdeNumber j) {{ return {0}_table[i][j]; }}\n",
      function.name, rows, columns, table);
}

/// Adds an edge that bends to one side, the more so the more edges it has beside it.
void connect(uppaal::Template& automaton, uppaal::Edge edge) {
  const int parallel = static_cast<int>(std::ranges::count_if(automaton.edges, [&](const auto& e) {
    return e.source == edge.source && e.target == edge.target;
  }));
  const uppaal::Point from = automaton.locations[edge.source].position;
  const uppaal::Point to = automaton.locations[edge.target].position;
  const int bend = parallel + 1;
  if (edge.source == edge.target) {
    edge.nails = {{from.x - 60, from.y - 160}, {from.x + 60, from.y - 160}};
  } else {
    edge.nails = {{(from.x + to.x) / 2 + (to.y - from.y) * bend / 8,
                   (from.y + to.y) / 2 + (from.x - to.x) * bend / 8}};
  }
  automaton.edges.push_back(std::move(edge));
}

/// The edges out of Choosing, which resolves the forks and then arrives at a node.
void connect_arrivals(uppaal::Template& automaton, bool looks) {
  using Kind = Abstraction::Kind;
  connect(automaton,
          {choosing, choosing, fmt::format("k : int[0,{}]", Abstraction::max_branches - 1),
           "ode_branch(ode_next, k) != 0", "", "ode_next = ode_branch(ode_next, k)"});
  const std::string flows = kind_is(Kind::flowing) + " || ode_kind(ode_next) == Ode_QUIET";
  if (looks) {
    connect(automaton,
            {choosing, looking, "", flows + " || " + kind_is(Kind::resting), "", "arrive()"});
    connect(automaton,
            {looking, flowing, "", "ode_kind(ode_node) != Ode_RESTING", PlantSeam::look});
    connect(automaton,
            {looking, resting, "", "ode_kind(ode_node) == Ode_RESTING", PlantSeam::look});
  } else {
    connect(automaton, {choosing, flowing, "", flows, "", "arrive()"});
    connect(automaton, {choosing, resting, "", kind_is(Kind::resting), "", "arrive()"});
  }
  connect(automaton, {choosing, impossible, "", kind_is(Kind::impossible), "",
                      "ode_enclosed = false, ode_impossible = true"});
  connect(automaton, {choosing, lost, "", kind_is(Kind::lost), "",
                      "ode_span = ode_enter(ode_next), ode_enclosed = false, ode_lost = true"});
}

}  // namespace

std::string formula_text(const Formula& formula, bool as_shown) {
  const auto operand = [&](std::size_t i) { return formula_text(formula.operands[i], as_shown); };
  switch (formula.op) {
    case Op::name:
      return fmt::format("(ode_{}(ode_node, {}) == 1)", as_shown ? "shows" : "holds", formula.text);
    case Op::logical_not:
      return "(!" + operand(0) + ")";
    case Op::logical_and:
      return "(" + operand(0) + " && " + operand(1) + ")";
    case Op::logical_or:
      return "(" + operand(0) + " || " + operand(1) + ")";
    default:
      return formula.value != 0 ? "true" : "false";
  }
}

PlantAutomaton::PlantAutomaton(const PlantModel& plant, const Resolution& resolution,
                               const Translation& translation)
    : abstraction_(plant, resolution),
      translation_(translation),
      longest_segment_(resolution.longest_segment) {
  for (const std::string& input : plant.inputs) {
    inputs_.push_back(translation.value_of(input).value());
  }
}

std::string PlantAutomaton::current_mode() const {
  std::string arguments;
  for (const Term& input : inputs_) {
    arguments += (arguments.empty() ? "" : ", ") + input.text;
  }
  return "ode_mode(" + arguments + ")";
}

std::string PlantAutomaton::arrive_function() const {
  std::string fire;
  const std::vector<PlantEvent>& events = abstraction_.plant().events;
  for (std::size_t k = 0; k < events.size(); ++k) {
    fire += fmt::format("  if (ode_fires(ode_node, {}) == 1) {{ {} }}\n", k,
                        translation_.emit(events[k].port, events[k].value != 0));
  }
  return "void arrive() {\n  ode_node = ode_next;\n  ode_next = 0;\n"
         "  ode_span = ode_enter(ode_node);\n  ode_enclosed = true;\n" +
         fire + "}\n";
}

std::string PlantAutomaton::unsettled() const {
  const PlantModel& plant = abstraction_.plant();
  if (plant.events.empty()) {
    return "";
  }
  if (plant.has_held_links) {
    return "true";
  }
  Bits follow_inputs = 0;
  for (std::size_t k = 0; k < plant.inputs.size(); ++k) {
    follow_inputs |= abstraction_.pipes().atoms().reading(plant.variables.size() + k);
  }
  const std::string at_head = "(ode_span == 0 && ode_kind(ode_node) != Ode_RESTING)";
  return follow_inputs == 0
             ? at_head
             : fmt::format("{} || {} != ode_mode_at(ode_node)", at_head, current_mode());
}

uppaal::Template PlantAutomaton::process(bool looks) const {
  uppaal::Template automaton{.name = "OdePlant", .initial = starting};
  automaton.locations = {
      {.name = "Starting", .committed = true, .position = {0, -500}},
      {.name = "Choosing", .committed = true, .position = {0, 0}},
      {.name = "Flowing", .invariant = "age <= ode_span", .position = {-900, 0}},
      {.name = "Resting", .position = {900, 0}},
      {.name = "Impossible", .committed = true, .position = {-500, -500}},
      {.name = "Lost", .committed = true, .position = {500, -500}},
  };
  if (looks) {
    automaton.locations.push_back({.name = "Looking", .committed = true, .position = {0, 600}});
  }
  automaton.declarations = "clock age;\n\n" + arrive_function();

  const std::string mode = current_mode();
  const std::string ready =
      fmt::format("{} && {} == ode_mode_at(ode_node)", PlantSeam::may_move, mode);
  connect(automaton, {starting, choosing, "", "", "", "ode_next = ode_start(" + mode + ")"});
  connect_arrivals(automaton, looks);
  const std::string ended = ready + " && age >= ode_span && ode_kind(ode_proceed(ode_node))";
  connect(automaton, {flowing, flowing, "", ended + " == Ode_QUIET", "",
                      "ode_node = ode_proceed(ode_node), ode_span = ode_enter(ode_node), age = 0"});
  connect(automaton, {flowing, choosing, "", ended + " != Ode_QUIET", "",
                      "ode_next = ode_proceed(ode_node), age = 0"});
  const std::string crosses = PlantSeam::crosses + std::string(", ode_next = ");
  for (const Place place : {flowing, resting}) {
    connect(automaton, {place, choosing, "", ready + " && ode_flip(ode_node) != 0", "",
                        crosses + "ode_flip(ode_node)" + (place == flowing ? "" : ", age = 0")});
    connect(automaton, {place, choosing, "", ready + " && ode_jump(ode_node) != 0", "",
                        crosses + "ode_jump(ode_node), age = 0"});
    connect(automaton, {place, choosing, "",
                        fmt::format("{} && {} != ode_mode_at(ode_node)", PlantSeam::may_move, mode),
                        "ode_hurry!", "ode_next = ode_react(ode_node, " + mode + "), age = 0"});
  }
  return automaton;
}

std::string PlantAutomaton::variables() const {
  std::string text =
      "// The plant. A node is a box that holds its state for ode_span units of time,\n"
      "// with a truth value for each of these comparisons:\n";
  const std::vector<Atom>& atoms = abstraction_.plant().atoms;
  for (std::size_t k = 0; k < atoms.size(); ++k) {
    text += fmt::format("//   {}: {}\n", k,
                        to_text({Op::greater, 0, {}, {atoms[k].greater, atoms[k].lesser}}));
  }
  return text + fmt::format(
                    "typedef int[0,{}] OdeNumber;\n"
                    "const int Ode_FORK = 0, Ode_FLOWING = 1, Ode_RESTING = 2, Ode_IMPOSSIBLE = 3, "
                    "Ode_LOST = 4, Ode_QUIET = {};\n"
                    "OdeNumber ode_node, ode_next;\nint[0,{}] ode_span;\n"
                    "bool ode_enclosed, ode_impossible, ode_lost;\n"
                    "urgent broadcast chan ode_hurry;\n",
                    max_segment_units, quiet_kind, longest_segment_);
}

int PlantAutomaton::mode_of_codes(std::span<const int> codes) {
  for (const auto& [known, mode] : modes_) {
    if (std::ranges::equal(known, codes)) {
      return mode;
    }
  }
  Box values;
  for (std::size_t k = 0; k < codes.size(); ++k) {
    values.emplace_back(inputs_[k].domain.value(codes[k]));
  }
  return modes_[{codes.begin(), codes.end()}] = abstraction_.mode(values);
}

int PlantAutomaton::successor(int node, Abstraction::Move move) {
  if (!unexplored_) {
    return abstraction_.move(node, move);
  }
  const int known = abstraction_.nodes()[node].moves[move];
  return known == Abstraction::unknown ? *unexplored_ : known;
}

int PlantAutomaton::reaction(int node, int mode) {
  if (!unexplored_) {
    return node == Abstraction::nowhere ? abstraction_.start(mode) : abstraction_.react(node, mode);
  }
  const auto known = abstraction_.reactions().find({node, mode});
  return known == abstraction_.reactions().end() ? *unexplored_ : known->second;
}

std::vector<NativeFunction> PlantAutomaton::natives() {
  using Arguments = std::span<const int>;
  const auto& nodes = abstraction_.nodes();
  const auto kind = [&nodes](Arguments a) {
    const Abstraction::Node& node = nodes[a[0]];
    const bool quiet = node.kind == Abstraction::Kind::flowing && node.fired == 0;
    return quiet ? quiet_kind : static_cast<int>(node.kind);
  };
  const auto enter = [this, &nodes](Arguments a) {
    if (!unexplored_) {
      abstraction_.visit(a[0]);
    }
    return nodes[a[0]].duration;
  };
  const auto branch = [&nodes](Arguments a) {
    const std::vector<int>& branches = nodes[a[0]].branches;
    return a[1] < std::ssize(branches) ? branches[a[1]] : 0;
  };
  return {
      {"ode_mode", static_cast<int>(inputs_.size()),
       [this](Arguments a) { return mode_of_codes(a); }},
      {"ode_start", 1, [this](Arguments a) { return reaction(Abstraction::nowhere, a[0]); }},
      {"ode_kind", 1, kind},
      {"ode_enter", 1, enter},
      {"ode_mode_at", 1, [&nodes](Arguments a) { return nodes[a[0]].mode; }},
      {"ode_flip", 1, [this](Arguments a) { return successor(a[0], Abstraction::flip); }},
      {"ode_jump", 1, [this](Arguments a) { return successor(a[0], Abstraction::jump); }},
      {"ode_proceed", 1, [this](Arguments a) { return successor(a[0], Abstraction::proceed); }},
      {"ode_react", 2, [this](Arguments a) { return reaction(a[0], a[1]); }},
      {"ode_branch", 2, branch},
      {"ode_holds", 2,
       [&nodes](Arguments a) { return static_cast<int>(nodes[a[0]].truth >> a[1] & 1); }},
      {"ode_shows", 2,
       [&nodes](Arguments a) { return static_cast<int>(nodes[a[0]].shown >> a[1] & 1); }},
      {"ode_fires", 2,
       [&nodes](Arguments a) { return static_cast<int>(nodes[a[0]].fired >> a[1] & 1); }},
  };
}

std::string PlantAutomaton::mode_function() const {
  std::string parameters;
  for (std::size_t k = 0; k < inputs_.size(); ++k) {
    parameters += fmt::format("{}{} u{}", k == 0 ? "" : ", ", inputs_[k].domain.type(), k);
  }
  std::string body;
  for (const auto& [codes, mode] : modes_) {
    std::string match = codes.empty() ? "true" : "";
    for (std::size_t k = 0; k < codes.size(); ++k) {
      match += fmt::format("{}u{} == {}", k == 0 ? "" : " && ", k, codes[k]);
    }
    body += fmt::format("  if ({}) {{ return {}; }}\n", match, mode);
  }
  return fmt::format("OdeNumber ode_mode({}) {{\n{}  return {};\n}}\n", parameters, body,
                     modes_.size());
}

std::string PlantAutomaton::tables() {
  unexplored_ = abstraction_.lost({});
  const PlantModel& plant = abstraction_.plant();
  const std::map<std::string, std::size_t> widths{
      {"ode_start", modes_.size() + 1},          {"ode_react", modes_.size() + 1},
      {"ode_branch", Abstraction::max_branches}, {"ode_holds", plant.atoms.size()},
      {"ode_shows", plant.atoms.size()},         {"ode_fires", plant.events.size()},
  };
  std::string text = mode_function();
  for (const NativeFunction& function : natives()) {
    const auto width = widths.find(function.name);
    const int columns = width == widths.end() ? 1 : std::max(1, static_cast<int>(width->second));
    const auto rows = static_cast<int>(abstraction_.nodes().size());
    if (function.name != "ode_mode") {
      text += tabulate(function, function.name == "ode_start" ? columns : rows, columns);
    }
  }
  unexplored_.reset();
  return text;
}

Box PlantAutomaton::first_cell(const Checker& checker, const ConcreteTrace& trace) const {
  const std::vector<std::string> names = checker.variables();
  const std::size_t slot = std::ranges::find(names, "ode_node") - names.begin();
  for (const ConcreteStep& step : trace.steps) {
    if (const int node = step.after.variables.at(slot); node != Abstraction::nowhere) {
      const Pipes& pipes = abstraction_.pipes();
      return pipes[pipes[abstraction_.nodes()[node].segment].head].box;
    }
  }
  return {};
}

}  // namespace tandem::hybrid
