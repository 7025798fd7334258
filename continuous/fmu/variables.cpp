#include "continuous/fmu/variables.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <set>

#include "base/text.hpp"

namespace tandem::fmi {
namespace {

/// A value from the system file, and the name that it was written under.
struct Assignment {
  std::string name;
  const Setting* value = nullptr;
};

/// A variable, or one element of an array.
struct Selection {
  const Variable* variable = nullptr;
  std::optional<std::size_t> element;
};

/// A name without what would break a connection or a line of a result file.
std::string usable_port_name(std::string_view name) {
  std::string result(trim(name));
  for (std::size_t i = 0; i < result.size(); ++i) {
    if (std::iscntrl(static_cast<unsigned char>(result[i])) != 0 ||
        result.compare(i, 2, "->") == 0) {
      result[i] = '_';
    }
  }
  return result;
}

void collect_leaves(const Setting& value, std::vector<const Setting*>& leaves) {
  if (!value.is_array()) {
    leaves.push_back(&value);
    return;
  }
  for (const Setting& item : value.items()) {
    collect_leaves(item, leaves);
  }
}

std::string bytes_from_hex(const Setting& value) {
  const std::string& hex = value.as_string();
  if (hex.size() % 2 != 0 || hex.find_first_not_of("0123456789abcdefABCDEF") != std::string::npos) {
    value.fail("a binary value is written as pairs of hexadecimal digits");
  }
  std::string bytes;
  for (std::size_t i = 0; i < hex.size(); i += 2) {
    bytes += static_cast<char>(std::stoi(hex.substr(i, 2), nullptr, 16));
  }
  return bytes;
}

class VariableBinder {
 public:
  VariableBinder(const ModelDescription& model, const Setting& settings, Setup& setup)
      : model_(model), settings_(settings), setup_(setup) {
    for (const Variable& variable : model.variables) {
      by_reference_.emplace(variable.reference, &variable);
    }
  }

  void bind_starts(const std::vector<std::string>& own_keys) {
    std::vector<Assignment> all;
    for (const Setting& entry : settings_.entries_at("parameters")) {
      flatten(entry.key(), entry, all);
    }
    std::vector<Assignment> inputs;
    for (const Setting& entry : settings_.entries_at("inputs")) {
      flatten(entry.key(), entry, inputs);
    }
    all.insert(all.end(), inputs.begin(), inputs.end());
    for (const Setting& entry : settings_.entries()) {
      if (std::ranges::count(own_keys, entry.key()) == 0) {
        refuse_misspelt_key(entry, own_keys);
        flatten(entry.key(), entry, all);
      }
    }
    // Structural parameters come first, since they size the arrays.
    std::ranges::stable_partition(all, [&](const Assignment& assignment) {
      const Variable* variable = model_.find(assignment.name);
      return variable != nullptr && variable->causality == Causality::structural;
    });
    for (const Assignment& assignment : all) {
      assign(assignment);
    }
    for (const Assignment& input : inputs) {
      const Variable* variable = select(input.name, *input.value).variable;
      if (!can_be_port(*variable) ||
          (variable->causality != Causality::input && !variable->tunable)) {
        input.value->fail(in_quotes(input.name) + " is no numeric input or tunable parameter");
      }
      listed_inputs_.insert(variable);
    }
    for (const auto& [variable, values] : assigned_) {
      setup_.starts.push_back(values);
    }
  }

  void bind_inputs() {
    for (const Variable& variable : model_.variables) {
      if ((variable.causality == Causality::input && can_be_port(variable)) ||
          listed_inputs_.contains(&variable)) {
        const Values values = start_of(variable);
        for (std::size_t i = 0; i < values.numbers.size(); ++i) {
          Port port = port_of(variable, variable.name + subscript(variable, i), settings_);
          port.type = variable.is_real() ? PortType::real : port.type;
          port.initial = values.numbers[i];
          // The description says nothing of what other variables than outputs depend on.
          port.feeds_through = variable.feeds_through || shows_inner_variables_;
          setup_.description.inputs.push_back(std::move(port));
        }
        setup_.inputs.push_back(values);
      }
    }
  }

  void bind_outputs() {
    const Setting* outputs = settings_.find("outputs");
    if (outputs == nullptr) {
      for (const Variable& variable : model_.variables) {
        if (variable.causality == Causality::output && can_be_port(variable)) {
          add_output(variable.name, {&variable}, settings_);
        }
      }
      return;
    }
    for (const Setting& entry : outputs->is_table() ? outputs->entries() : outputs->items()) {
      const Selection selection = select(entry.as_string(), entry);
      if (!can_be_port(*selection.variable)) {
        entry.fail(in_quotes(entry.as_string()) +
                   " cannot be a port: strings, binaries, clocks and clocked variables are not");
      }
      shows_inner_variables_ |= selection.variable->causality != Causality::output;
      add_output(outputs->is_table() ? entry.key_as_name() : entry.as_string(), selection, entry);
    }
  }

  std::map<std::string, double> constants() const {
    std::map<std::string, double> result;
    for (const Variable& variable : model_.variables) {
      if (variable.causality == Causality::parameter && variable.is_numeric() &&
          variable.dimensions.empty()) {
        result[variable.name] = start_of(variable).numbers.front();
      }
    }
    return result;
  }

 private:
  static bool can_be_port(const Variable& variable) {
    return variable.is_numeric() && !variable.clocked;
  }

  /// TOML reads `body.mass = 2` as nested tables, and FMI 2.0 spells an array as many scalars.
  void flatten(const std::string& name, const Setting& value, std::vector<Assignment>& to) const {
    if (value.is_table()) {
      for (const Setting& entry : value.entries()) {
        flatten(name + "." + entry.key(), entry, to);
      }
    } else if (value.is_array() && model_.find(name) == nullptr && has_scalars_of(name)) {
      const std::string stem =
          name.ends_with(']') ? name.substr(0, name.size() - 1) + "," : name + "[";
      for (std::size_t i = 0; i < value.items().size(); ++i) {
        flatten(fmt::format("{}{}]", stem, i + 1), value.items()[i], to);
      }
    } else {
      to.push_back({name, &value});
    }
  }

  bool has_scalars_of(const std::string& name) const {
    const std::string stem =
        name.substr(0, name.ends_with(']') ? name.rfind('[') : name.size()) + "[";
    const auto next = model_.by_name.lower_bound(stem);
    return next != model_.by_name.end() && next->first.starts_with(stem);
  }

  void refuse_misspelt_key(const Setting& entry, std::vector<std::string> known) const {
    std::vector<Assignment> parts;
    flatten(entry.key(), entry, parts);
    if (parts.empty() || lookup(parts.front().name).variable == nullptr) {
      for (const Variable& variable : model_.variables) {
        if (variable.settable) {
          known.push_back(variable.name);
        }
      }
      const std::string hint = suggestion(entry.key(), known);
      const bool nested = !parts.empty() && !hint.ends_with('?');
      entry.fail("unknown key, and no variable of the FMU" +
                 (nested ? suggestion(parts.front().name, known) : hint));
    }
  }

  Selection lookup(const std::string& name) const {
    if (const Variable* variable = model_.find(name)) {
      return {variable};
    }
    const std::size_t bracket = name.rfind('[');
    if (const Variable* array = model_.find(name.substr(0, bracket))) {
      const std::size_t count = size_of(*array);
      for (std::size_t i = 0; i < count; ++i) {
        if (name.substr(bracket) == subscript(*array, i)) {
          return {array, i};
        }
      }
    }
    return {};
  }

  Selection select(const std::string& name, const Setting& where) const {
    const Selection selection = lookup(name);
    if (selection.variable != nullptr) {
      return selection;
    }
    const Variable* array = model_.find(name.substr(0, name.rfind('[')));
    if (array != nullptr && !array->dimensions.empty() && size_of(*array) > 0) {
      where.fail(fmt::format("{} is no element; they run from {} to {}", in_quotes(name),
                             subscript(*array, 0), subscript(*array, size_of(*array) - 1)));
    }
    std::vector<std::string> known;
    for (const auto& [other, index] : model_.by_name) {
      known.push_back(other);
    }
    where.fail("the FMU has no variable " + in_quotes(name) + suggestion(name, known));
  }

  double extent(const Dimension& dimension) const {
    if (!dimension.variable) {
      return dimension.size;
    }
    const auto found = by_reference_.find(*dimension.variable);
    if (found == by_reference_.end()) {
      return -1;
    }
    const auto given = assigned_.find(found->second);
    const auto& values = given != assigned_.end() ? given->second.numbers : found->second->start;
    return values.size() == 1 ? values.front() : -1;
  }

  std::size_t size_of(const Variable& variable) const {
    double count = 1;
    for (const Dimension& dimension : variable.dimensions) {
      count *= extent(dimension);
      if (!fits(Type::uint32, extent(dimension)) || count > max_elements) {
        settings_.at("file").fail(
            fmt::format("the size of the array {} is unknown, or past the limit of {} elements",
                        in_quotes(variable.name), max_elements));
      }
    }
    return static_cast<std::size_t>(count);
  }

  /// "[2,1]", counting from 1 with the last index fastest; nothing for a scalar.
  std::string subscript(const Variable& variable, std::size_t element) const {
    std::string text;
    for (std::size_t axis = variable.dimensions.size(); axis-- > 0;) {
      const auto size = static_cast<std::size_t>(extent(variable.dimensions[axis]));
      text = fmt::format("{}{}{}", axis == 0 ? '[' : ',', element % size + 1,
                         text.empty() ? "]" : text);
      element /= size;
    }
    return text;
  }

  Values start_of(const Variable& variable) const {
    if (const auto found = assigned_.find(&variable); found != assigned_.end()) {
      return found->second;
    }
    Values values{variable, variable.start};
    values.numbers.resize(size_of(variable), variable.start.size() == 1 ? variable.start[0] : 0);
    return values;
  }

  double number_for(const Variable& variable, const Setting& value) const {
    const auto items = model_.enumerations.find(variable.declared_type);
    if (items != model_.enumerations.end() && value.is_string()) {
      std::vector<std::string> names;
      for (const auto& [name, number] : items->second) {
        names.push_back(name);
      }
      return items->second.at(names[value.as_choice(names)]);
    }
    const double number = value.as_number();
    if (!fits(variable.type, number)) {
      value.fail(fmt::format("the type of {} cannot hold {}", in_quotes(variable.name), number));
    }
    if (number < variable.min || number > variable.max) {
      value.fail(fmt::format("{} is outside the range [{}, {}] that the FMU gives for {}", number,
                             variable.min, variable.max, in_quotes(variable.name)));
    }
    return number;
  }

  void assign(const Assignment& assignment) {
    const Setting& value = *assignment.value;
    const auto [variable, element] = select(assignment.name, value);
    if (!variable->settable) {
      value.fail(in_quotes(assignment.name) + " cannot be set: it is constant, or calculated");
    }
    if (element && !variable->is_numeric()) {
      value.fail("an array of strings or binaries is set as a whole");
    }
    std::vector<const Setting*> leaves;
    collect_leaves(value, leaves);
    const std::size_t count = element ? 1 : size_of(*variable);
    if (value.is_array() && leaves.size() != count) {
      value.fail(fmt::format("{} takes {} value(s), not {}", in_quotes(assignment.name), count,
                             leaves.size()));
    }
    Values values = variable->is_numeric() ? start_of(*variable) : Values{*variable};
    for (std::size_t i = 0; i < count; ++i) {
      const Setting& leaf = value.is_array() ? *leaves[i] : value;
      if (variable->is_numeric()) {
        values.numbers[element.value_or(i)] = number_for(*variable, leaf);
      } else {
        values.texts.push_back(variable->type == Type::binary ? bytes_from_hex(leaf)
                                                              : leaf.as_string());
      }
    }
    assigned_[variable] = std::move(values);
  }

  Port port_of(const Variable& variable, const std::string& name, const Setting& where) {
    Port port{.name = usable_port_name(name),
              .type = variable.continuous              ? PortType::continuous
                      : variable.is_real()             ? PortType::real
                      : variable.type == Type::boolean ? PortType::boolean
                                                       : PortType::integer,
              .unit = variable.unit};
    if (!port_names_.insert(port.name).second) {
      where.fail("two ports are named " + in_quotes(port.name) +
                 "; rename one with outputs = { new_name = \"variable\" }");
    }
    if (port_names_.size() > max_elements) {
      where.fail(fmt::format("the FMU has more than the limit of {} ports", max_elements));
    }
    return port;
  }

  void add_output(const std::string& name, const Selection& selection, const Setting& where) {
    const Variable& variable = *selection.variable;
    const auto [source, is_new] = sources_.emplace(&variable, setup_.sources.size());
    if (is_new) {
      setup_.sources.push_back(start_of(variable));
    }
    const std::size_t count = selection.element ? 1 : size_of(variable);
    for (std::size_t i = 0; i < count; ++i) {
      setup_.description.outputs.push_back(
          port_of(variable, selection.element ? name : name + subscript(variable, i), where));
      setup_.taps.push_back({source->second, selection.element.value_or(i)});
    }
  }

  const ModelDescription& model_;
  const Setting& settings_;
  Setup& setup_;
  std::map<Reference, const Variable*> by_reference_;
  std::map<const Variable*, Values> assigned_;  ///< in the order of the description
  std::map<const Variable*, std::size_t> sources_;
  std::set<const Variable*> listed_inputs_;
  std::set<std::string> port_names_;
  bool shows_inner_variables_ = false;
};

}  // namespace

std::map<std::string, double> bind_variables(const ModelDescription& model, const Setting& settings,
                                             const std::vector<std::string>& own_keys,
                                             Setup& setup) {
  VariableBinder binder(model, settings, setup);
  binder.bind_starts(own_keys);
  binder.bind_outputs();
  binder.bind_inputs();
  return binder.constants();
}

}  // namespace tandem::fmi
