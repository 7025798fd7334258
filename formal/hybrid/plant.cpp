#include "formal/hybrid/plant.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <tuple>
#include <utility>

#include "formal/translation/flat_system.hpp"

namespace tandem::hybrid {
namespace {

using Role = OdeSymbol::Role;

constexpr std::size_t max_plant_terms = 20'000;
constexpr std::size_t max_plant_variables = 500;
constexpr std::size_t max_definition_chain = 200;
constexpr std::size_t max_constant_terms = 50;

Expression combine(Op op, std::vector<Expression> operands) {
  return {op, 0, {}, std::move(operands)};
}

std::size_t term_count(const Expression& expression, int depth) {
  std::size_t count = depth > max_expression_depth ? max_plant_terms : 1;
  for (const Expression& operand : expression.operands) {
    count += term_count(operand, depth + 1);
  }
  return count;
}

Conversion conversion_along(const System& system, const Connection& connection) {
  const auto unit_of = [&](const PortName& port) {
    const Setting* units = system.find(port.component)->general.find("units");
    const Setting* unit = units != nullptr ? units->find(port.port) : nullptr;
    return unit != nullptr ? unit->as_string() : "";
  };
  const std::string from = unit_of(connection.from);
  const std::string to = unit_of(connection.to);
  return from.empty() || to.empty() || from == to ? Conversion{} : Units().conversion(from, to);
}

}  // namespace

bool holds(const Formula& formula, Bits atoms) {
  const auto truth_of = [atoms](const std::string& atom) {
    return static_cast<double>(atoms >> std::stoi(atom) & 1);
  };
  return evaluate(formula, truth_of) != 0;
}

std::vector<std::string> PlantModel::arguments() const {
  std::vector<std::string> names;
  for (const Variable& variable : variables) {
    names.push_back(variable.name);
  }
  names.insert(names.end(), inputs.begin(), inputs.end());
  for (const Disturbance& disturbance : disturbances) {
    names.push_back(disturbance.name);
  }
  return names;
}

IntervalFunction PlantModel::function(const Expression& expression, const Variable* except) const {
  std::vector<bool> inexact;
  for (const Variable& variable : variables) {
    inexact.push_back(!variable.is_exact && &variable != except);
  }
  return {expression, arguments(), variables.size(), std::move(inexact)};
}

bool PlantModel::is_exact(const Expression& expression) const {
  const std::vector<std::string> read = names_in(expression);
  return std::ranges::all_of(variables, [&](const Variable& variable) {
    return variable.is_exact || std::ranges::count(read, variable.name) == 0;
  });
}

Bits atoms_in(const Formula& formula) {
  Bits atoms = 0;
  for (const std::string& atom : names_in(formula)) {
    atoms |= Bits{1} << std::stoi(atom);
  }
  return atoms;
}

PlantBuilder::PlantBuilder(const System& system) : system_(system) {
  for (const Component& component : system.components) {
    if (component.kind == "ode") {
      sources_.push_back({component.name, read_ode(component)});
      require_plain_equations(sources_.back().model, "verify");
    }
  }
}

std::optional<PlantBuilder::Symbol> PlantBuilder::lookup(const std::string& name) const {
  const std::size_t dot = name.find('.');
  const auto source = std::ranges::find(sources_, name.substr(0, dot), &Source::component);
  if (dot == std::string::npos || source == sources_.end()) {
    return std::nullopt;
  }
  const auto found = source->model.symbols.find(name.substr(dot + 1));
  if (found == source->model.symbols.end()) {
    return std::nullopt;
  }
  return Symbol{&*source, found->second};
}

bool PlantBuilder::owns(const std::string& name) const {
  return lookup(name).has_value();
}

bool PlantBuilder::is_event(const std::string& name) const {
  const std::optional<Symbol> found = lookup(name);
  return found && found->symbol.role == Role::event;
}

bool PlantBuilder::is_boolean(const std::string& name) const {
  const std::optional<Symbol> found = lookup(name);
  return found && found->symbol.role == Role::output &&
         found->source->model.outputs[found->symbol.index].boolean;
}

std::vector<std::string> PlantBuilder::value_names() const {
  std::vector<std::string> names;
  for (const Source& source : sources_) {
    for (const auto& [name, symbol] : source.model.symbols) {
      if (symbol.role != Role::event && symbol.role != Role::time) {
        names.push_back(source.component + "." + name);
      }
    }
  }
  std::ranges::sort(names);
  return names;
}

Expression PlantBuilder::resolve(const Expression& expression, const std::string& component) {
  std::size_t terms = 0;
  return substitute(expression, [&](const std::string& name) {
    Expression value = resolve_name(component.empty() ? name : component + "." + name);
    terms += term_count(value, 0);
    if (terms > max_plant_terms) {
      throw InputError(
          {system_.file.string()},
          fmt::format("with {} written out, an equation passes verify's limit of {} terms",
                      in_quotes(name), max_plant_terms));
    }
    return value;
  });
}

Expression PlantBuilder::resolve_name(const std::string& name) {
  const std::optional<Symbol> symbol = lookup(name);
  const std::string key = !symbol || symbol->symbol.role == Role::time ? "t" : name;
  const auto [entry, is_new] = resolved_.try_emplace(key);
  const auto open = [](const auto& other) { return !other.second.has_value(); };
  if (is_new && key == "t") {
    plant_.variables.push_back({.name = key, .derivative = Expression::number(1)});
    entry->second = Expression::name(key);
  } else if (is_new &&
             std::cmp_less(std::ranges::count_if(resolved_, open), max_definition_chain)) {
    entry->second = define(name, *symbol);
  }
  if (!entry->second) {
    throw InputError({system_.file.string()},
                     fmt::format("{} is part of an algebraic loop, or of a chain of more than {} "
                                 "definitions, which verify cannot solve",
                                 in_quotes(name), max_definition_chain));
  }
  return *entry->second;
}

Expression PlantBuilder::define(const std::string& name, const Symbol& symbol) {
  const Source& source = *symbol.source;
  const std::size_t index = symbol.symbol.index;
  switch (symbol.symbol.role) {
    case Role::parameter:
      return define_constant(name, source.model.parameters[index], source);
    case Role::input:
      return define_input(name, source.model.inputs[index], source);
    case Role::output:
      return resolve(source.model.outputs[index].expression, source.component);
    default: {
      const OdeState& state = source.model.states.at(index);
      plant_.variables.push_back(
          {.name = name, .initial = state.range, .quantum = state.quantum, .bounds = state.bounds});
      return Expression::name(name);
    }
  }
}

Expression PlantBuilder::define_constant(const std::string& name, const OdeValue& value,
                                         const Source& source) {
  if (value.definition) {
    // A run works it out in decimal, so it stays a formula even where doubles give one value.
    Expression defined = resolve(*value.definition, source.component);
    if (!value.range.is_point() || term_count(defined, 0) <= max_constant_terms) {
      return defined;
    }
  }
  if (value.range.is_point()) {
    return Expression::number(value.value);
  }
  plant_.variables.push_back({.name = name, .initial = value.range});
  return Expression::name(name);
}

Expression PlantBuilder::define_input(const std::string& name, const OdeValue& value,
                                      const Source& source) {
  const auto connection =
      std::ranges::find(system_.connections, name, [](const Connection& c) { return c.to.text(); });
  if (connection == system_.connections.end()) {
    if (value.definition || value.range.is_point()) {
      return define_constant(name, value, source);
    }
    plant_.disturbances.push_back({name, value.range});
    return Expression::name(name);
  }
  const std::string driver = connection->from.text();
  if (owns(driver) && !is_event(driver)) {
    Expression driving = resolve_name(driver);
    if (is_boolean(driver)) {
      // It arrives a round later. As a number it gets atoms of its own, which can turn then.
      plant_.has_held_links = true;
      driving = combine(Op::multiply, {Expression::number(1), std::move(driving)});
    }
    return converted(driving, conversion_along(system_, *connection));
  }
  if (!value.range.contains(value.value) || value.range.width() > 1e-12 * value.range.magnitude()) {
    throw InputError(value.where, in_quotes(name) + " is connected, so it cannot have a range");
  }
  if (owns(driver)) {
    // An event is held at the input, so the input is a variable that the event sets to 1.
    plant_.variables.push_back({.name = name, .initial = value.value});
    resolved_[name] = Expression::name(name);
    const OdeReset reset{plant_.variables.size() - 1,
                         Expression::number(conversion_along(system_, *connection)(1))};
    event_for(driver).resets.push_back(reset);
  } else {
    plant_.inputs.push_back(name);
  }
  return Expression::name(name);
}

Formula PlantBuilder::atom(const Atom& wanted) {
  const std::size_t index = std::ranges::find(plant_.atoms, wanted) - plant_.atoms.begin();
  if (index == max_bits) {
    throw InputError({system_.file.string()},
                     fmt::format("verify is limited to {} comparisons on the plant", max_bits));
  }
  if (index == plant_.atoms.size()) {
    plant_.atoms.push_back(wanted);
  }
  return Expression::name(std::to_string(index));
}

Formula PlantBuilder::to_formula(const Expression& resolved, Judge judge) {
  const auto negated = [](Formula f) { return combine(Op::logical_not, {std::move(f)}); };
  const auto part = [&](std::size_t i) { return to_formula(resolved.operands[i], judge); };
  // "19" and "19.0" make the same atom.
  const auto side = [&](std::size_t i) {
    const Expression& e = resolved.operands[i];
    return e.op == Op::number ? Expression::number(e.value) : e;
  };
  const auto differs = [&](const Expression& a, const Expression& b) {
    const bool apart = judge != Judge::machine;
    return combine(Op::logical_or, {atom({a, b, apart}), atom({b, a, apart})});
  };
  // clang-format off
  switch (resolved.op) {
    case Op::number: return resolved;
    case Op::greater: return atom({side(0), side(1)});
    case Op::less: return atom({side(1), side(0)});
    case Op::greater_equal: return negated(atom({side(1), side(0)}));
    case Op::less_equal: return negated(atom({side(0), side(1)}));
    case Op::not_equal: return differs(side(0), side(1));
    case Op::equal: return negated(differs(side(0), side(1)));
    case Op::logical_not: return negated(part(0));
    case Op::logical_and: case Op::logical_or: return combine(resolved.op, {part(0), part(1)});
    case Op::imply: return combine(Op::logical_or, {negated(part(0)), part(1)});
    default: return differs(resolved, Expression::number(0));
  }
  // clang-format on
}

Formula PlantBuilder::condition(const Expression& expression, Judge judge) {
  Formula formula = to_formula(resolve(expression, ""), judge);
  plant_.watched |= judge == Judge::watch ? atoms_in(formula) : 0;
  return formula;
}

PlantEvent& PlantBuilder::event_for(const std::string& port) {
  const std::size_t index =
      std::ranges::find(plant_.events, port, &PlantEvent::port) - plant_.events.begin();
  if (index == plant_.events.size()) {
    plant_.events.push_back({.port = port});
    const auto [source, symbol] = lookup(port).value();
    Formula when =
        symbol.role == Role::event
            ? to_formula(resolve(source->model.events[symbol.index].when, source->component))
            : condition(Expression::name(port), Judge::plant);
    if (symbol.role != Role::event) {
      plant_.events[index].is_edge = true;
      plant_.events.push_back({port, 0, combine(Op::logical_not, {when}), {}, true, true});
    }
    plant_.events[index].when = std::move(when);
  }
  return plant_.events[index];
}

void PlantBuilder::observe(const std::string& port) {
  // A run delivers such a change within the instant, where the plant's automaton cannot move.
  const std::vector<std::string> read =
      is_event(port) ? std::vector<std::string>() : names_in(resolve_name(port));
  for (const std::string& name : read) {
    if (std::ranges::count(plant_.inputs, name) > 0) {
      throw InputError(
          {system_.file.string()},
          fmt::format("{} wakes a machine and changes at once with the input {}, which "
                      "verify cannot model; make it an event, or read it as a signal",
                      in_quotes(port), in_quotes(name)));
    }
  }
  event_for(port).is_heard = true;
}

void PlantBuilder::measure(const std::string& name) {
  Expression value = resolve_name(name);
  plant_.measures.push_back(std::move(value));
}

void PlantBuilder::complete_state(std::size_t variable) {
  const std::optional<Symbol> found = lookup(plant_.variables[variable].name);
  if (!found || found->symbol.role != Role::state) {
    return;
  }
  const auto& [component, model] = *found->source;
  const OdeState& state = model.states[found->symbol.index];
  // Resolving may add variables and events, so no reference to one is held across it.
  Expression derivative = resolve(state.derivative, component);
  plant_.variables[variable].derivative = std::move(derivative);
  if (state.definition && !state.range.is_point()) {
    Expression start = resolve(*state.definition, component);
    plant_.variables[variable].start = std::move(start);
  }
  for (const OdeEvent& event : model.events) {
    for (const OdeReset& reset : event.resets) {
      if (reset.state == found->symbol.index) {
        Expression value = resolve(reset.value, component);
        event_for(component + "." + event.name).resets.push_back({variable, std::move(value)});
      }
    }
  }
}

void PlantBuilder::find_exact_variables() {
  std::vector<Variable>& variables = plant_.variables;
  for (Variable& variable : variables) {
    variable.is_exact = !variable.moves();
  }
  for (bool changed = true; std::exchange(changed, false);) {
    for (const PlantEvent& event : plant_.events) {
      for (const auto& [state, value] : event.resets) {
        if (variables[state].is_exact && !plant_.is_exact(value)) {
          variables[state].is_exact = false;
          changed = true;
        }
      }
    }
  }
}

PlantModel PlantBuilder::finish() {
  for (const Source& source : sources_) {
    for (const OdeState& state : source.model.states) {
      if (state.bounds) {
        resolve_name(source.component + "." + state.name);
      }
    }
  }
  for (std::size_t i = 0; i < plant_.variables.size(); ++i) {
    complete_state(i);
    if (plant_.variables.size() > max_plant_variables || plant_.events.size() > max_bits) {
      throw InputError({system_.file.string()},
                       fmt::format("verify is limited to {} continuous variables and {} events",
                                   max_plant_variables, max_bits));
    }
  }
  find_exact_variables();
  std::ranges::stable_sort(plant_.events, {}, [&](const PlantEvent& event) {
    const Symbol symbol = lookup(event.port).value();
    return std::tuple(symbol.source, event.is_edge, symbol.symbol.index);
  });
  return plant_;
}

}  // namespace tandem::hybrid
