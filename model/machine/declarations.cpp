// The parameters, ports and variables of a model.
#include <fmt/core.h>

#include <cmath>
#include <set>

#include "model/machine/reader.hpp"

namespace tandem {
namespace {

constexpr std::size_t max_parameter_text = 2000;
constexpr std::size_t max_machine_terms = 4'000'000;

double constant_value(const Setting& setting, const Parameters& parameters) {
  return evaluate(parameters.constant(setting), {});
}

ValueRange read_value_range(const Setting& setting, const Parameters& parameters) {
  const std::vector<Setting>& ends = setting.items();
  if (ends.size() != 2) {
    setting.fail("a range is [lowest, highest]");
  }
  ValueRange range{constant_value(ends[0], parameters), constant_value(ends[1], parameters)};
  if (range.low > range.high) {
    setting.fail("the range is empty; write [lowest, highest]");
  }
  const auto fractional = [](const Setting& end) { return end.is_number() && !end.is_integer(); };
  range.whole = !fractional(ends[0]) && !fractional(ends[1]) &&
                range.low == std::floor(range.low) && range.high == std::floor(range.high);
  return range;
}

}  // namespace

Allowance machine_allowance() {
  return {"with its parameters and lists of states written out, the component has",
          max_machine_terms, "terms"};
}

Parameters::Parameters(const Setting& model, const Parameters* outer, Allowance& terms)
    : outer_(outer), terms_(terms) {
  for (const Setting& entry : model.entries_at("parameters")) {
    check_free_name(entry, entry.key_as_name());
    const std::optional<Expression> time = with_time_unit(entry);
    own_.emplace(entry.key(),
                 constant(time ? Setting(entry.key(), to_text(*time), entry.where()) : entry));
  }
}

const Expression* Parameters::find(const std::string& name) const {
  const auto found = own_.find(name);
  return found != own_.end() ? &found->second : outer_ != nullptr ? outer_->find(name) : nullptr;
}

std::vector<std::string> Parameters::names() const {
  std::set<std::string> names;
  for (const Parameters* scope = this; scope != nullptr; scope = scope->outer_) {
    for (const auto& entry : scope->own_) {
      names.insert(entry.first);
    }
  }
  return {names.begin(), names.end()};
}

Expression Parameters::written_out(const Setting& place, const Expression& written,
                                   const std::function<bool(const std::string&)>& stays) const {
  terms_.spend(term_count(written), place.where());
  return substitute(written, [&](const std::string& name) -> std::optional<Expression> {
    if (stays(name)) {
      return std::nullopt;
    }
    const Expression& value = *find(name);
    terms_.spend(term_count(value) - 1, place.where());
    return value;
  });
}

Expression Parameters::constant(const Setting& setting) const {
  Expression value = written_out(setting, setting.as_expression(), [&](const std::string& name) {
    if (find(name) == nullptr) {
      setting.fail("unknown parameter " + in_quotes(name) + suggestion(name, names()));
    }
    return false;
  });
  const double number = evaluate(value, {});
  if (!std::isfinite(number)) {
    setting.fail("the value must be finite");
  }
  // Parameters that use each other twice would otherwise double in size at each step.
  return to_text(value).size() > max_parameter_text ? Expression::number(number) : std::move(value);
}

NameList::NameList(std::string what, const std::vector<std::string>& names)
    : what_(std::move(what)) {
  for (const std::string& name : names) {
    add(name);
  }
}

bool NameList::add(const std::string& name) {
  const bool is_new = positions_.emplace(name, names_.size()).second;
  if (is_new) {
    names_.push_back(name);
  }
  return is_new;
}

std::size_t NameList::position_of(const Setting& place, const std::string& name) const {
  const auto found = positions_.find(name);
  if (found == positions_.end()) {
    place.fail(fmt::format("unknown {} {}{}", what_, in_quotes(name), suggestion(name, names_)));
  }
  return found->second;
}

Quantity read_quantity(const Setting& entry, const Parameters& parameters) {
  Quantity quantity{.name = entry.key_as_name(), .where = entry.where()};
  const Setting* initial = entry.is_array() ? nullptr : &entry;
  const Setting* range = entry.is_array() ? &entry : nullptr;
  if (entry.is_table()) {
    entry.allow_only({"initial", "range"});
    initial = entry.find("initial");
    range = entry.find("range");
  }
  if (initial != nullptr) {
    quantity.initial = constant_value(*initial, parameters);
  }
  if (range != nullptr) {
    quantity.range = read_value_range(*range, parameters);
  } else if (initial != nullptr && initial->is_bool()) {
    quantity.range = {0, 1};
  }
  if (quantity.range && quantity.initial && !quantity.range->contains(*quantity.initial)) {
    entry.fail(fmt::format("the initial value {} is outside the range [{}, {}]", *quantity.initial,
                           quantity.range->low, quantity.range->high));
  }
  if (quantity.range && !quantity.initial && !quantity.range->contains(0)) {
    quantity.initial = quantity.range->low;
  }
  return quantity;
}

std::vector<Quantity> read_machine_inputs(const Setting& model, const Parameters& parameters) {
  std::vector<Quantity> inputs;
  std::set<std::string> seen;
  for (const std::string_view key : {"inputs", "signals"}) {
    const Setting* group = model.find(key);
    if (group == nullptr) {
      continue;
    }
    for (const Setting& entry : group->is_table() ? group->entries() : group->items()) {
      const bool typed = entry.is_string() && entry.as_string() == "event" && key == "inputs";
      inputs.push_back(!group->is_table() ? Quantity{entry.as_name()}
                       : typed            ? Quantity{entry.key_as_name()}
                                          : read_quantity(entry, parameters));
      inputs.back().is_signal = key == "signals";
      inputs.back().where = entry.where();
      if (!seen.insert(inputs.back().name).second) {
        entry.fail("the input " + in_quotes(inputs.back().name) + " is declared twice");
      }
    }
  }
  return inputs;
}

std::vector<std::string> read_machine_outputs(const Setting& model) {
  std::vector<std::string> outputs;
  std::set<std::string> seen;
  for (const Setting& item : model.items_at("outputs")) {
    if (!seen.insert(item.as_name()).second) {
      item.fail("the output " + in_quotes(item.as_name()) + " is declared twice");
    }
    outputs.push_back(item.as_name());
  }
  return outputs;
}

std::optional<Expression> with_time_unit(const Setting& setting) {
  if (!setting.is_string()) {
    return std::nullopt;
  }
  const std::string& text = setting.as_string();
  const auto scaled = [](Expression count, const Duration& unit) {
    const auto number = [](Wide n) { return Expression::number(static_cast<double>(n)); };
    const Expression product{Op::multiply, 0, {}, {std::move(count), number(unit.numerator())}};
    return Expression{Op::divide, 0, {}, {product, number(unit.denominator())}};
  };
  try {
    return scaled(Expression::number(1), Duration::parse(text));
  } catch (const InputError&) {
    // Not a plain duration; perhaps an expression and a unit.
  }
  try {
    const std::size_t unit = text.find_last_of(" )") + 1;
    if (unit > 0 && unit < text.size() &&
        std::isdigit(static_cast<unsigned char>(text[unit])) == 0) {
      return scaled(parse_expression(text.substr(0, unit)),
                    Duration::parse("1 " + text.substr(unit)));
    }
  } catch (const InputError&) {
    // It has no unit, and the caller reads it as an expression.
  }
  return std::nullopt;
}

void check_free_name(const Setting& setting, const std::string& name) {
  if (name == "e" || name == "t" || name == "value" || name == "pi" || name == "inf") {
    setting.fail(in_quotes(name) + " has a meaning of its own in expressions; choose another name");
  }
}

}  // namespace tandem
