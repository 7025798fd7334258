#include "model/system/ode.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <utility>

#include "model/expression/allowance.hpp"
#include "model/expression/own_functions.hpp"
#include "model/system/located.hpp"
#include "model/system/ode_structure.hpp"
#include "model/system/shorthand.hpp"

namespace tandem {
namespace {

using Role = OdeSymbol::Role;

constexpr std::size_t max_equation_terms = 4'000'000;

std::string_view role_text(Role role) {
  constexpr std::array<std::string_view, 7> texts{"the time",  "a parameter", "an input", "a state",
                                                  "an output", "an event",    "a call"};
  return texts[static_cast<std::size_t>(role)];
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

  OdeModel read(const Component& component) {
    model_.component = component.name;
    model_.symbols["t"] = {};
    declare(settings_.entries_at("parameters"), Role::parameter);
    declare(settings_.entries_at("inputs"), Role::input);
    declare(settings_.entries_at("states"), Role::state);
    declare(settings_.entries_at("unknowns"), Role::state, settings_.entries_at("states").size());
    std::vector<Setting> outputs = settings_.entries_at("outputs");
    std::erase_if(outputs, [this](const Setting& entry) { return repeats_state(entry); });
    declare(outputs, Role::output);
    declare(settings_.entries_at("events"), Role::event);
    read_parameters();
    for (const Setting& entry : settings_.entries_at("inputs")) {
      model_.inputs.push_back(computed(read_value(entry), entry));
    }
    if (component.kind == "ode") {  // other kinds borrow this reader, and evaluate no calls
      read_functions();
    }
    read_states();
    read_outputs(outputs);
    read_constraints();
    for (const Setting& entry : settings_.entries_at("events")) {
      model_.events.push_back(read_event(entry));
    }
    for (const Watch& watch : component.watches) {
      check_names(watch.condition, settings_, false);
      model_.watches.push_back({watch.port, settings_.where(), watch.condition, true});
      // It fires before any reset of the same tick, which the output cannot show.
      model_.events.push_back({watch.port + "_met", settings_.where(), watch.condition});
    }
    read_tolerances();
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

  void declare(const std::vector<Setting>& entries, Role role, std::size_t index = 0) {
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
      if (symbol.role != Role::call && wanted(symbol.role)) {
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
    const std::size_t known_calls = model_.calls.size();
    const auto check = [&](const Expression& part) {
      terms_.spend(term_count(part), setting.where());
      check_names(part, setting, constant);
    };
    Expression expression =
        setting.is_string()
            ? located(setting, [&] { return parse_expression(setting.as_string(), functions_); })
            : setting.as_expression();
    for (OdeCall& call : std::span(model_.calls).subspan(known_calls)) {
      if (constant) {
        setting.fail("a lookup table or a delay cannot be used here; use an output");
      }
      call.where = setting.where();
      std::ranges::for_each(call.arguments, check);
    }
    check(expression);
    return expression;
  }

  void read_functions() {
    functions_ = {{"delay"}, std::bind_front(&OdeReader::read_call, this)};
    for (const Setting& entry : settings_.entries_at("lookup")) {
      if (function_named(entry.key_as_name()) || entry.key() == "delay") {
        entry.fail("this name is already a function; choose another");
      }
      functions_.names.push_back(entry.key());
      tables_[entry.key()] = std::make_shared<LookupTable>(read_lookup_table(entry));
    }
  }

  Expression read_call(const std::string& function, std::vector<Expression> arguments) {
    OdeCall call{.name = fmt::format("{}#{}", function, model_.calls.size()),
                 .table = function == "delay" ? nullptr : tables_.at(function)};
    const std::size_t wanted = call.is_delay() ? 2 : call.table->axes.size();
    if (arguments.size() != wanted) {
      throw InputError(fmt::format("{} takes {} argument{}, not {}", function, wanted,
                                   wanted == 1 ? "" : "s", arguments.size()));
    }
    if (call.is_delay()) {
      call.seconds = delay_seconds(arguments.back());
      arguments.pop_back();
      if (call.seconds == 0) {
        return std::move(arguments.front());
      }
    }
    call.arguments = std::move(arguments);
    model_.symbols[call.name] = {Role::call, model_.calls.size()};
    return Expression::name(model_.calls.emplace_back(std::move(call)).name);
  }

  double delay_seconds(const Expression& length) const {
    const double seconds = evaluate(length, [this](const std::string& name) {
      const auto found = model_.symbols.find(name);
      if (found == model_.symbols.end() || found->second.role != Role::parameter) {
        throw InputError("the length of a delay must be a constant, but " + in_quotes(name) +
                         " is not a parameter");
      }
      return model_.parameters[found->second.index].value;
    });
    if (!std::isfinite(seconds) || seconds < 0) {
      throw InputError(fmt::format("a delay must be 0 s or longer, and this is {} s", seconds));
    }
    return seconds;
  }

  /// For a derivative or a reset.
  std::size_t own_state_named_by(const Setting& entry) const {
    const std::size_t state = state_named_by(entry);
    if (model_.states[state].is_unknown) {
      entry.fail("this is an unknown, which only the constraints determine");
    }
    return state;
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
    if (const Setting* start = settings_.find("start")) {
      for (OdeState& state : model_.states) {
        state.starts_steady = start->as_choice({"given", "steady"}) == 1;
      }
    }
    for (const Setting& entry : settings_.entries_at("unknowns")) {
      model_.states.emplace_back(OdeState{computed(read_value(entry), entry)}).is_unknown = true;
    }
    std::vector<bool> given(entries.size(), false);
    for (const Setting& entry : settings_.entries_at("derivatives")) {
      const std::size_t state = own_state_named_by(entry);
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

  void read_constraints() {
    const std::vector<Setting>& constraints = settings_.items_at("constraints");
    const std::size_t unknowns = settings_.entries_at("unknowns").size();
    if (constraints.size() != unknowns) {
      settings_.at(constraints.empty() ? "unknowns" : "constraints")
          .fail(fmt::format("there must be as many constraints as unknowns, not {} and {}",
                            constraints.size(), unknowns));
    }
    std::vector<Expression> residuals;
    for (const Setting& constraint : constraints) {
      if (residuals.emplace_back(read_expression(constraint)).op != Op::equal) {
        constraint.fail("a constraint is an equation, such as \"i + i^3 == v\"");
      }
      residuals.back().op = Op::subtract;
    }
    assign_constraints(model_, std::move(residuals), constraints);
  }

  /// Whether the value is a truth value, given that of the outputs that it uses.
  bool is_truth(const Expression& e) const {
    if (e.op == Op::name) {
      const OdeSymbol& symbol = model_.symbols.at(e.text);
      if (symbol.role == Role::call) {
        const OdeCall& call = model_.calls[symbol.index];
        return call.is_delay() && is_truth(call.arguments.front());
      }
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
    // Through a delay, an output may read one that comes later.
    for (bool changed = true; std::exchange(changed, false);) {
      for (const std::size_t i : model_.output_order) {
        OdeOutput& output = model_.outputs[i];
        if (!output.boolean && is_truth(output.expression)) {
          output.boolean = changed = true;
        }
      }
    }
  }

  OdeEvent read_event(const Setting& entry) {
    if (!entry.is_table()) {
      return {entry.key(), entry.where(), read_expression(entry)};
    }
    entry.allow_only({"when", "reset", "stop"});
    OdeEvent event{entry.key(), entry.where(), read_expression(entry.at("when"))};
    for (const Setting& reset : entry.entries_at("reset")) {
      event.resets.push_back({own_state_named_by(reset), read_expression(reset)});
    }
    event.ends_run = entry.find("stop") != nullptr && entry.at("stop").as_bool();
    return event;
  }

  void read_tolerances() {
    if (const Setting* rtol = settings_.find("rtol")) {
      model_.rtol = rtol->as_number();
      if (model_.rtol < 1e-15 || model_.rtol >= 1) {
        rtol->fail("the relative tolerance must be at least 1e-15, and less than 1");
      }
    }
    if (const Setting* atol = settings_.find("atol"); atol && atol->is_table()) {
      for (OdeState& state : model_.states) {
        state.atol = model_.atol;
      }
      for (const Setting& entry : atol->entries()) {
        model_.states[state_named_by(entry)].atol = read_positive(entry);
        model_.atol = std::min(model_.atol, entry.as_number());
      }
    } else if (atol) {
      model_.atol = read_positive(*atol);
    }
    if (const Setting* max_step = settings_.find("max_step")) {
      model_.max_step = max_step->as_positive_duration();
    }
  }

  void read_solver() {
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
    if (model_.solver != OdeSolver::cvode && model_.has_unknowns()) {
      solver->fail(solver->as_string() + " does not support unknowns and constraints");
    }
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
  OwnFunctions functions_;
  std::map<std::string, std::shared_ptr<const LookupTable>> tables_;
  Allowance terms_{"the equations have", max_equation_terms, "terms"};
};

}  // namespace

OdeModel read_ode(const Component& component) {
  check_equation_keys(
      component.settings,
      {"parameters", "inputs", "states", "derivatives", "outputs", "events", "lookup", "unknowns",
       "constraints", "start", "solver", "rtol", "atol", "max_step", "quantum", "bounds"});
  return OdeReader(expand_shorthand(component.settings)).read(component);
}

}  // namespace tandem
