#include "model/cdpp/graph.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <optional>
#include <set>
#include <sstream>
#include <utility>

#include "base/text.hpp"
#include "base/time.hpp"
#include "model/expression/expression.hpp"

namespace tandem::cdpp {
namespace {

constexpr std::size_t max_graph_expression = 20'000;  ///< characters, once actions are composed

/// The functions of DEVS graphs, by name and number of arguments, in terms of `a` to `f`.
const std::map<std::string, std::string>& graph_functions() {
  static const std::map<std::string, std::string> functions{
      {"value/1", "a"},
      {"value/2", "a == b"},
      {"any/1", "true"},
      {"add/2", "a + b"},
      {"minus/2", "a - b"},
      {"multiply/2", "a * b"},
      {"divide/2", "a / b"},
      {"pow/2", "a ^ b"},
      {"round/1", "round(a)"},
      {"pi/0", "pi"},
      {"equal/2", "a == b"},
      {"notequal/2", "a != b"},
      {"less/2", "a < b"},
      {"greater/2", "a > b"},
      {"greaterequal/2", "a >= b"},
      {"lessequal/2", "a <= b"},
      {"and/2", "a && b"},
      {"or/2", "a || b"},
      {"not/1", "!a"},
      {"between/3", "a <= b && b <= c"},
      {"compare/5", "if(a < b, c, if(a == b, d, e))"}};
  return functions;
}

/// "00:01:30:250" is hours, minutes, seconds and milliseconds.
std::optional<Duration> graph_time(const Line& line) {
  const std::string text = lower_case(line.text);
  if (text.starts_with("inf") || text == "...") {
    return std::nullopt;
  }
  if (std::ranges::count(text, ':') != 3) {
    throw InputError(line.where,
                     in_quotes(line.text) + " is not a time; write hh:mm:ss:ms or infinite");
  }
  std::istringstream fields(text);
  Duration total;
  try {
    for (const char* unit : {" h", " min", " s", " ms"}) {
      std::string field;
      std::getline(fields, field, ':');
      total = total + Duration::parse(field + unit);
    }
  } catch (const InputError& error) {
    throw InputError(line.where, error.what());
  }
  return total;
}

struct GraphNames {
  ImportedModel model;
  Names states{"state"};
  Names variables{"variable"};
};

/// Reads `from to port!value... {actions}` or `from to condition {actions}`, in any order after
/// the two states.
class TransitionParser {
 public:
  TransitionParser(const Line& line, const GraphNames& names, Allowance& characters)
      : line_(line),
        names_(names),
        characters_(characters),
        rest_(line.text),
        is_external_(line.key == "ext") {
    from = names.states.at(word(), line.where);
    to_ = names.states.at(word(), line.where);
    while (!trim(rest_).empty()) {
      if (take('{')) {
        read_actions();
      } else if (is_external_) {
        read_condition();
      } else {
        const std::string& output = names.model.outputs.at(word(), line.where);
        expect('!');
        emits_[output].push_back(expression(0));
      }
    }
    if (is_external_ && input.empty()) {
      fail("an external transition must name an input port");
    }
  }

  std::string toml() const {
    std::string text = fmt::format(R"(  {{ from = "{}", )", from);
    text += input.empty() ? "" : fmt::format(R"(on = "{}", )", input);
    text += when.empty() ? "" : fmt::format(R"(when = "{}", )", when);
    return text +
           fmt::format(R"(to = "{}"{}{} }},)", to_, table("emit", emits_), table("set", sets_)) +
           "\n";
  }

  std::string from;
  std::string input;
  std::string when;

 private:
  struct Entries {
    std::vector<Expression>& operator[](const std::string& name) {
      const auto [entry, added] = values.try_emplace(name);
      if (added) {
        order.push_back(name);
      }
      return entry->second;
    }

    std::vector<std::string> order;
    std::map<std::string, std::vector<Expression>> values;
  };

  static std::string table(const char* key, const Entries& entries) {
    std::vector<std::string> parts;
    for (const std::string& name : entries.order) {
      std::vector<std::string> texts;
      for (const Expression& value : entries.values.at(name)) {
        const bool plain = value.op == Op::number && value.text != "pi";
        texts.push_back(plain ? fmt::format("{}", value.value) : "\"" + to_text(value) + "\"");
      }
      parts.push_back(name + " = " +
                      (texts.size() == 1 ? texts[0] : fmt::format("[{}]", fmt::join(texts, ", "))));
    }
    return parts.empty() ? "" : fmt::format(", {} = {{ {} }}", key, fmt::join(parts, ", "));
  }

  [[noreturn]] void fail(const std::string& cause) const { throw InputError(line_.where, cause); }

  bool take(char c) {
    rest_ = trim(rest_);
    const bool found = rest_.starts_with(c);
    rest_.remove_prefix(found ? 1 : 0);
    return found;
  }

  void expect(char c) {
    if (!take(c)) {
      fail(fmt::format("expected '{}' at {}", c,
                       rest_.empty() ? "the end of the line" : in_quotes(rest_)));
    }
  }

  std::string word() {
    rest_ = trim(rest_);
    std::string text(rest_.substr(0, rest_.find_first_of(" \t(){},;!?=")));
    if (text.empty()) {
      fail("expected a name or a number at " +
           (rest_.empty() ? "the end of the line" : in_quotes(rest_)));
    }
    rest_.remove_prefix(text.size());
    return text;
  }

  Expression call(const std::string& name, int depth) {
    std::vector<Expression> arguments;
    if (!take(')')) {
      do {
        arguments.push_back(expression(depth + 1));
      } while (take(','));
      expect(')');
    }
    const auto function =
        graph_functions().find(fmt::format("{}/{}", lower_case(name), arguments.size()));
    if (function == graph_functions().end()) {
      fail(lower_case(name) == "rand" ? "Rand draws random numbers, which a devs model cannot; "
                                        "rewrite this one as an automaton"
                                      : fmt::format("unknown function {} of {} arguments",
                                                    in_quotes(name), arguments.size()));
    }
    return bounded(substitute(parse_expression(function->second), [&](const std::string& letter) {
      return arguments[letter[0] - 'a'];
    }));
  }

  Expression bounded(const Expression& value) const {
    const std::string text = to_text(value);
    characters_.spend(text.size(), line_.where);
    if (text.size() > max_graph_expression) {
      fail(fmt::format("the expression is longer than the limit of {} characters",
                       max_graph_expression));
    }
    try {
      return parse_expression(text);
    } catch (const InputError& error) {
      fail(error.what());
    }
  }

  Expression expression(int depth) {
    if (depth > max_expression_nesting) {
      fail(fmt::format("the expression is nested deeper than the limit of {}",
                       max_expression_nesting));
    }
    const std::string text = word();
    if (take('(')) {
      return call(text, depth);
    }
    char* end = nullptr;
    if (const double number = std::strtod(text.c_str(), &end);
        *end == '\0' && text.find_first_of("nNxX") == std::string::npos) {
      return Expression::number(number);
    }
    const std::string* port = is_external_ ? names_.model.inputs.find(text) : nullptr;
    if (port == nullptr) {
      // Actions run one after another in CD++, and all at once in a system file.
      const std::string& variable = names_.variables.at(text, line_.where);
      const auto set = sets_.values.find(variable);
      if (!in_actions_ || set == sets_.values.end()) {
        return Expression::name(variable);
      }
      characters_.spend(to_text(set->second.front()).size(), line_.where);
      return set->second.front();
    }
    if (!input.empty() && input != *port) {
      fail(
          fmt::format("the transition reads both {} and {}; an event arrives on one port at a time",
                      input, *port));
    }
    input = *port;
    return Expression::name("value");
  }

  void read_actions() {
    in_actions_ = true;
    while (!take('}')) {
      if (!take(';')) {
        const std::string& variable = names_.variables.at(word(), line_.where);
        expect('=');
        const Expression value = expression(0);
        sets_[variable] = {value};
      }
    }
    in_actions_ = false;
  }

  void read_condition() {
    if (std::exchange(has_condition_, true)) {
      fail("unexpected " + in_quotes(rest_));
    }
    Expression condition = expression(0);
    if (take('?')) {
      const Expression wanted = expression(0);
      const bool is_truth = is_boolean(condition) && wanted.op == Op::number;
      if (is_truth && wanted.value == 0) {
        condition = {Op::logical_not, 0, {}, {condition}};
      } else if (!is_truth || wanted.value != 1) {
        condition = {Op::equal, 0, {}, {condition, wanted}};
      }
    }
    when = to_text(condition) == "true" ? "" : to_text(condition);
  }

  const Line& line_;
  const GraphNames& names_;
  Allowance& characters_;
  std::string_view rest_;
  bool is_external_;
  bool in_actions_ = false;
  bool has_condition_ = false;
  std::string to_;
  Entries emits_;
  Entries sets_;
};

class GraphImporter {
 public:
  GraphImporter(const Section& graph, std::vector<std::string>& warnings, Allowance& characters)
      : graph_(graph), warnings_(warnings), characters_(characters) {
    names_.model.inputs.declare(graph, "in");
    names_.model.outputs.declare(graph, "out");
    names_.states.declare(graph, "state");
    names_.variables.declare(graph, "var");
  }

  ImportedModel run() {
    const Line* initial = graph_.find("initial");
    if (initial == nullptr) {
      throw InputError(graph_.where, "the DEVS graph has no line 'initial : STATE'");
    }
    std::ranges::for_each(graph_.lines, [this](const Line& line) { read(line); });
    std::string& text = names_.model.text;
    text = fmt::format("kind = \"devs\"\ninputs = {}\noutputs = {}\ninitial = \"{}\"\n",
                       names_.model.inputs.toml_list(), names_.model.outputs.toml_list(),
                       names_.states.at(initial->text, initial->where));
    for (const std::string& variable : names_.variables.all()) {
      text += fmt::format("variables.{} = {}\n", variable, initials_[variable]);
    }
    for (const std::string& state : names_.states.all()) {
      text += fmt::format("states.{} = \"{}\"\n", state, lifetime(state));
    }
    text += internal_.empty() ? "" : "internal = [\n" + internal_ + "]\n";
    text += external_.empty() ? "" : "external = [\n" + external_ + "]\n";
    return std::move(names_.model);
  }

 private:
  void warn(const SourceLocation& where, const std::string& text) {
    warnings_.emplace_back(InputError(where, text).what());
  }

  std::string lifetime(const std::string& state) {
    const auto line = lifetimes_.find(state);
    const bool leaves = taken_.contains({state, "", ""});
    if (line == lifetimes_.end() && leaves) {
      throw InputError(
          graph_.where,
          fmt::format("the state {0} has no lifetime; add '{0} : 00:00:01:000'", state));
    }
    const std::optional<Duration> time =
        line == lifetimes_.end() ? std::nullopt : graph_time(*line->second);
    if (time && !leaves) {
      warn(line->second->where,
           state + " has no internal transition, so its lifetime becomes \"inf\"");
    }
    return time && leaves ? time->text() : "inf";
  }

  void read(const Line& line) {
    const std::string* state = names_.states.find(line.key);
    const std::string* variable = names_.variables.find(line.key);
    const std::vector<std::string> keys{"in", "out", "var", "state", "initial", "int", "ext"};
    if (line.key == "int" || line.key == "ext") {
      const TransitionParser transition(line, names_, characters_);
      if (taken_.contains({transition.from, transition.input, ""}) ||
          !taken_.insert({transition.from, transition.input, transition.when}).second) {
        warn(line.where,
             "an earlier transition is always taken instead of this one, which is left out");
      } else {
        (line.key == "int" ? internal_ : external_) += transition.toml();
      }
    } else if (std::ranges::count(keys, line.key) > 0) {
      return;
    } else if (state != nullptr &&
               (variable == nullptr || line.text.find_first_of(":iI") != std::string::npos)) {
      lifetimes_[*state] = &line;
    } else if (variable != nullptr) {
      char* end = nullptr;
      initials_[*variable] = std::strtod(line.text.c_str(), &end);
      if (line.text.empty() || *end != '\0' || line.text.find_first_of("nN") != std::string::npos) {
        throw InputError(line.where, in_quotes(line.text) + " is not a number");
      }
    } else {
      std::vector<std::string> known = keys;
      std::ranges::copy(names_.states.all(), std::back_inserter(known));
      std::ranges::copy(names_.variables.all(), std::back_inserter(known));
      throw InputError(line.where,
                       "unknown key " + in_quotes(line.key) + suggestion(line.key, known));
    }
  }

  const Section& graph_;
  std::vector<std::string>& warnings_;
  Allowance& characters_;
  GraphNames names_;
  std::map<std::string, const Line*> lifetimes_;
  std::map<std::string, double> initials_;
  std::set<std::vector<std::string>> taken_;  ///< state, input and condition of each transition
  std::string internal_;
  std::string external_;
};

}  // namespace

ImportedModel import_graph(const Section& graph, std::vector<std::string>& warnings,
                           Allowance& characters) {
  return GraphImporter(graph, warnings, characters).run();
}

}  // namespace tandem::cdpp
