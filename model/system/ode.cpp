#include "model/system/ode.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "model/expression/allowance.hpp"
#include "model/system/shorthand.hpp"

namespace tandem {
namespace {

using Role = OdeSymbol::Role;

constexpr std::size_t max_equation_terms = 4'000'000;

std::string_view role_text(Role role) {
  constexpr std::array<std::string_view, 6> texts{"the time", "a parameter", "an input",
                                                  "a state",  "an output",   "an event"};
  return texts[static_cast<std::size_t>(role)];
}

/// The positions of the names of one role that the expression uses.
std::vector<std::size_t> used_in(const OdeModel& model, const Expression& expression, Role role) {
  std::vector<std::size_t> used;
  for (const std::string& name : names_in(expression)) {
    const OdeSymbol& symbol = model.symbols.at(name);
    if (symbol.role == role) {
      used.push_back(symbol.index);
    }
  }
  return used;
}

/// An order in which each entry follows those that it uses; a cycle is an error.
std::vector<std::size_t> definition_order(const std::vector<std::vector<std::size_t>>& uses,
                                          const std::vector<Setting>& entries) {
  enum class Visit { fresh, open, done };
  std::vector<Visit> visits(uses.size(), Visit::fresh);
  std::vector<std::size_t> next(uses.size(), 0);
  std::vector<std::size_t> order;
  std::vector<std::size_t> path;
  for (std::size_t root = 0; root < uses.size(); ++root) {
    path.assign(visits[root] == Visit::fresh ? 1 : 0, root);
    while (!path.empty()) {
      const std::size_t top = path.back();
      visits[top] = Visit::open;
      if (next[top] == uses[top].size()) {
        visits[top] = Visit::done;
        order.push_back(top);
        path.pop_back();
      } else if (const std::size_t used = uses[top][next[top]++]; visits[used] == Visit::fresh) {
        path.push_back(used);
      } else if (visits[used] == Visit::open) {
        std::string cycle;
        for (auto at = std::ranges::find(path, used); at != path.end(); ++at) {
          cycle += cycle.size() < 200 ? entries[*at].key() + " -> " : "";
        }
        entries[used].fail("it is defined in terms of itself: " + cycle + entries[used].key());
      }
    }
  }
  return order;
}

Interval read_range(const Setting& setting) {
  if (setting.items().size() != 2) {
    setting.fail("a range has two numbers: [low, high]");
  }
  const Interval range{setting.items()[0].as_number(), setting.items()[1].as_number()};
  if (range.lo > range.hi) {
    setting.fail("a range has its low end first");
  }
  return range;
}

double read_positive(const Setting& setting) {
  if (setting.as_number() <= 0) {
    setting.fail("the number must be greater than zero");
  }
  return setting.as_number();
}

class OdeReader {
 public:
  explicit OdeReader(const Setting& settings) : settings_(settings) {}

  OdeModel read(const std::vector<Watch>& watches) {
    model_.symbols["t"] = {};
    declare(settings_.entries_at("parameters"), Role::parameter);
    declare(settings_.entries_at("inputs"), Role::input);
    declare(settings_.entries_at("states"), Role::state);
    std::vector<Setting> outputs = settings_.entries_at("outputs");
    std::erase_if(outputs, [this](const Setting& entry) { return repeats_state(entry); });
    declare(outputs, Role::output);
    declare(settings_.entries_at("events"), Role::event);
    read_parameters();
    for (const Setting& entry : settings_.entries_at("inputs")) {
      model_.inputs.push_back(computed(read_value(entry), entry));
    }
    read_states();
    read_outputs(outputs);
    for (const Setting& entry : settings_.entries_at("events")) {
      model_.events.push_back(read_event(entry));
    }
    for (const Watch& watch : watches) {
      check_names(watch.condition, settings_, false);
      model_.watches.push_back({watch.port, settings_.where(), watch.condition, true});
      // It fires before any reset of the same tick, which the output cannot show.
      model_.events.push_back({watch.port + "_met", settings_.where(), watch.condition});
    }
    read_solver();
    return std::move(model_);
  }

 private:
  /// `x = "x"` among the outputs only says what holds anyway.
  bool repeats_state(const Setting& output) const {
    const auto found = model_.symbols.find(output.key());
    return found != model_.symbols.end() && found->second.role == Role::state &&
           output.as_expression() == Expression::name(output.key());
  }

  void declare(const std::vector<Setting>& entries, Role role) {
    std::size_t index = 0;
    for (const Setting& entry : entries) {
      if (entry.key() == "pi") {
        entry.fail("this name is already the number pi; choose another");
      }
      const auto [at, added] =
          model_.symbols.emplace(variable_name(entry), OdeSymbol{role, index++});
      // No expression names an event, so one may share the name of its threshold.
      if (!added && !(role == Role::event && at->second.role == Role::parameter)) {
        entry.fail(
            fmt::format("this name is already {}; choose another", role_text(at->second.role)));
      }
    }
  }

  template <typename Wanted>
  std::vector<std::string> names_where(Wanted wanted) const {
    std::vector<std::string> names;
    for (const auto& [name, symbol] : model_.symbols) {
      if (wanted(symbol.role)) {
        names.push_back(name);
      }
    }
    std::ranges::sort(names);
    return names;
  }

  void check_names(const Expression& expression, const Setting& place, bool constant) const {
    const auto allowed = [constant](Role role) {
      return constant ? role == Role::parameter : role != Role::event;
    };
    for (const std::string& name : names_in(expression)) {
      const auto found = model_.symbols.find(name);
      if (found == model_.symbols.end()) {
        place.fail("unknown name " + in_quotes(name) + suggestion(name, names_where(allowed)));
      }
      if (!allowed(found->second.role)) {
        place.fail(fmt::format("{} is {}, {}", in_quotes(name), role_text(found->second.role),
                               constant ? "but only parameters can be used here"
                                        : "which has no value; use its condition instead"));
      }
    }
  }

  Expression read_expression(const Setting& setting, bool constant = false) {
    Expression expression = setting.as_expression();
    terms_.spend(term_count(expression), setting.where());
    check_names(expression, setting, constant);
    return expression;
  }

  std::size_t state_named_by(const Setting& entry) const {
    const auto found = model_.symbols.find(entry.key());
    if (found == model_.symbols.end()) {
      entry.fail("there is no such state" +
                 suggestion(entry.key(), names_where([](Role r) { return r == Role::state; })));
    }
    if (found->second.role != Role::state) {
      entry.fail(fmt::format("this is {}, not a state", role_text(found->second.role)));
    }
    return found->second.index;
  }

  OdeValue read_value(const Setting& entry) {
    OdeValue value{.name = entry.key(), .where = entry.where()};
    if (entry.is_string()) {
      value.definition = read_expression(entry, true);
    } else {
      value.range = entry.is_array() ? read_range(entry) : Interval(entry.as_number());
      value.value = value.range.midpoint();
    }
    return value;
  }

  /// Works out a definition, from parameters that are already worked out.
  OdeValue computed(OdeValue value, const Setting& entry) const {
    if (!value.definition) {
      return value;
    }
    const auto parameter = [&](const std::string& name) -> const OdeValue& {
      return model_.parameters[model_.symbols.at(name).index];
    };
    value.value = evaluate(*value.definition, [&](const auto& n) { return parameter(n).value; });
    if (!std::isfinite(value.value)) {
      entry.fail(in_quotes(entry.as_string()) + " has no finite value");
    }
    value.range = hull(
        value.value, enclose(*value.definition, [&](const auto& n) { return parameter(n).range; }));
    return value;
  }

  void read_parameters() {
    const std::vector<Setting>& entries = settings_.entries_at("parameters");
    std::vector<std::vector<std::size_t>> uses;
    for (const Setting& entry : entries) {
      const OdeValue& value = model_.parameters.emplace_back(read_value(entry));
      uses.push_back(used_in(model_, value.definition.value_or(Expression{}), Role::parameter));
    }
    model_.parameter_order = definition_order(uses, entries);
    for (const std::size_t i : model_.parameter_order) {
      model_.parameters[i] = computed(std::move(model_.parameters[i]), entries[i]);
    }
  }

  void read_states() {
    const std::vector<Setting>& entries = settings_.entries_at("states");
    for (const Setting& entry : entries) {
      model_.states.push_back({computed(read_value(entry), entry)});
    }
    std::vector<bool> given(entries.size(), false);
    for (const Setting& entry : settings_.entries_at("derivatives")) {
      const std::size_t state = state_named_by(entry);
      model_.states[state].derivative = read_expression(entry);
      given[state] = true;
    }
    if (const auto missing = std::find(given.begin(), given.end(), false); missing != given.end()) {
      entries[missing - given.begin()].fail(
          "this state has no entry in 'derivatives'; give \"0\" if only resets change it");
    }
    for (const Setting& entry : settings_.entries_at("bounds")) {
      model_.states[state_named_by(entry)].bounds = read_range(entry);
    }
  }

  /// Whether the value is a truth value, given that of the outputs that it uses.
  bool is_truth(const Expression& e) const {
    if (e.op == Op::name) {
      const OdeSymbol& symbol = model_.symbols.at(e.text);
      return symbol.role == Role::output && model_.outputs[symbol.index].boolean;
    }
    return e.op == Op::choose ? is_truth(e.operands[1]) && is_truth(e.operands[2]) : is_boolean(e);
  }

  void read_outputs(const std::vector<Setting>& entries) {
    std::vector<std::vector<std::size_t>> uses;
    for (const Setting& entry : entries) {
      model_.outputs.push_back({entry.key(), entry.where(), read_expression(entry)});
      uses.push_back(used_in(model_, model_.outputs.back().expression, Role::output));
    }
    model_.output_order = definition_order(uses, entries);
    for (const std::size_t i : model_.output_order) {
      model_.outputs[i].boolean = is_truth(model_.outputs[i].expression);
    }
  }

  OdeEvent read_event(const Setting& entry) {
    if (!entry.is_table()) {
      return {entry.key(), entry.where(), read_expression(entry)};
    }
    entry.allow_only({"when", "reset"});
    OdeEvent event{entry.key(), entry.where(), read_expression(entry.at("when"))};
    for (const Setting& reset : entry.entries_at("reset")) {
      event.resets.push_back({state_named_by(reset), read_expression(reset)});
    }
    return event;
  }

  void read_solver() {
    if (const Setting* rtol = settings_.find("rtol")) {
      model_.rtol = rtol->as_number();
      if (model_.rtol < 1e-15 || model_.rtol >= 1) {
        rtol->fail("the relative tolerance must be at least 1e-15, and less than 1");
      }
    }
    if (const Setting* atol = settings_.find("atol")) {
      model_.atol = read_positive(*atol);
    }
    if (const Setting* quantum = settings_.find("quantum"); quantum && quantum->is_number()) {
      for (OdeState& state : model_.states) {
        state.quantum = read_positive(*quantum);
      }
    } else {
      for (const Setting& entry : settings_.entries_at("quantum")) {
        model_.states[state_named_by(entry)].quantum = read_positive(entry);
      }
    }
    const Setting* solver = settings_.find("solver");
    if (solver == nullptr) {
      return;
    }
    model_.solver = static_cast<OdeSolver>(solver->as_choice({"cvode", "qss1", "qss2", "qss3"}));
    for (const OdeState& state : model_.states) {
      const bool moves = state.derivative.op != Op::number || state.derivative.value != 0;
      if (model_.solver != OdeSolver::cvode && moves && !state.quantum) {
        solver->fail(
            fmt::format("{0} needs a quantum for the state '{1}': quantum = {{ {1} = 0.01 }}",
                        solver->as_string(), state.name));
      }
    }
  }

  const Setting& settings_;
  OdeModel model_;
  Allowance terms_{"the equations have", max_equation_terms, "terms"};
};

void mark_feedthrough(const OdeModel& model, std::vector<Port>& inputs) {
  for (const std::vector<OdeOutput>* outputs : {&model.outputs, &model.watches}) {
    for (const OdeOutput& output : *outputs) {
      for (const std::size_t input : used_in(model, output.expression, Role::input)) {
        inputs[input].feeds_through = true;
      }
    }
  }
}

}  // namespace

OdeModel read_ode(const Component& component) {
  check_equation_keys(component.settings,
                      {"parameters", "inputs", "states", "derivatives", "outputs", "events",
                       "solver", "rtol", "atol", "quantum", "bounds"});
  return OdeReader(expand_shorthand(component.settings)).read(component.watches);
}

Description describe_ode(const OdeModel& model) {
  Description description{
      .domain = Domain::continuous,
      .takes_waveforms = true,
      .gives_waveforms = true,
      .atol = model.atol,
      .equations = model.solver == OdeSolver::cvode ? Equations::symbolic : Equations::hidden,
      .hosting = Hosting::anywhere};
  for (const OdeValue& input : model.inputs) {
    description.inputs.push_back({.name = input.name, .initial = input.value});
  }
  mark_feedthrough(model, description.inputs);
  std::vector<Port>& ports = description.outputs;
  for (const OdeState& state : model.states) {
    ports.push_back({.name = state.name, .type = PortType::continuous});
  }
  for (const OdeOutput& output : model.outputs) {
    ports.push_back({output.name, output.boolean ? PortType::boolean : PortType::continuous});
  }
  for (const OdeEvent& event : model.events) {
    ports.push_back(
        {.name = event.name, .type = PortType::event, .hidden = event.name.starts_with("__")});
  }
  for (const OdeOutput& watch : model.watches) {
    ports.push_back({.name = watch.name, .type = PortType::boolean, .hidden = true});
  }
  return description;
}

}  // namespace tandem
