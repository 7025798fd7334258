#include "model/system/named_parameters.hpp"

#include "model/expression/allowance.hpp"
#include "model/machine/reader.hpp"
#include "model/system/arrays.hpp"
#include "model/system/ode.hpp"

namespace tandem {
namespace {

/// A short definition is kept, so that a solver reads "0.1 + 0.2" as exactly 0.3. A long one gives
/// way to its value, or parameters that use each other twice would double in size at each step.
constexpr std::size_t max_kept_terms = 50;

}  // namespace

NamedParameters::Values NamedParameters::of_equations(const Setting& parameters) {
  const OdeModel model = read_ode({.settings = {"", Setting::Table{{parameters}}, {}}});
  Values values;
  for (const std::size_t i : model.parameter_order) {
    const OdeValue& parameter = model.parameters[i];
    const Expression number = Expression::number(parameter.value);
    const Expression& definition = parameter.definition ? *parameter.definition : number;
    bool has_range = !parameter.definition && !parameter.range.is_point();
    std::size_t terms = term_count(definition);
    const Expression written_out = substitute(definition, [&](const std::string& name) {
      const std::optional<Expression>& used = values.at(name);
      has_range = has_range || !used;
      terms += used ? term_count(*used) - 1 : 0;
      return terms <= max_kept_terms ? used : std::nullopt;
    });
    const Setting& written = parameters.entries()[i];
    values[parameter.name] = has_range                 ? std::optional<Expression>()
                             : written.is_number()     ? written.as_expression()
                             : terms <= max_kept_terms ? written_out
                                                       : number;
  }
  return values;
}

NamedParameters::Values NamedParameters::of_component(const Component& component) {
  const Setting* parameters = component.settings.find("parameters");
  if (parameters == nullptr || !parameters->is_table()) {
    return {};
  }
  if (component.kind == "ode" || component.kind == "sampled") {
    return of_equations(expand_parameter_arrays(component.settings));
  }
  Values values;
  if (is_machine(component)) {
    Allowance terms = machine_allowance();
    const Parameters read(component.settings, nullptr, terms);
    for (const std::string& name : read.names()) {
      const Expression& value = *read.find(name);
      values[name] =
          term_count(value) <= max_kept_terms ? value : Expression::number(evaluate(value, {}));
    }
    return values;
  }
  for (const Setting& entry : parameters->entries()) {
    if (entry.is_number() || entry.is_bool()) {
      values[entry.key()] = entry.as_expression();
    }
  }
  return values;
}

std::optional<Expression> NamedParameters::value_of(const std::string& name) {
  const std::size_t dot = name.find('.');
  const Component* component = system_.find(name.substr(0, dot));
  if (component == nullptr || dot == std::string::npos) {
    return std::nullopt;
  }
  const auto [values, is_new] = components_.try_emplace(component->name);
  if (is_new) {
    values->second = of_component(*component);
  }
  const auto found = values->second.find(name.substr(dot + 1));
  if (found != values->second.end() && !found->second) {
    throw InputError(name + " has a range of values; give it one value, or write a number here");
  }
  return found == values->second.end() ? std::nullopt : found->second;
}

}  // namespace tandem
