#include "model/system/overrides.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "base/text.hpp"
#include "model/expression/allowance.hpp"
#include "model/system/arrays.hpp"

namespace tandem {
namespace {

/// A copy whose every part is located on the command line.
Setting relocated(const Setting& value, const std::string& key, const SourceLocation& where) {
  if (value.is_table()) {
    Setting::Table table;
    for (const Setting& entry : value.entries()) {
      table.entries.push_back(relocated(entry, entry.key(), where));
    }
    return {key, std::move(table), where};
  }
  if (value.is_array()) {
    Setting::Array array;
    for (const Setting& item : value.items()) {
      array.items.push_back(relocated(item, key, where));
    }
    return {key, std::move(array), where};
  }
  return value.is_string()    ? Setting(key, value.as_string(), where)
         : value.is_bool()    ? Setting(key, value.as_bool(), where)
         : value.is_integer() ? Setting(key, value.as_integer(), where)
                              : Setting(key, value.as_number(), where);
}

/// A TOML value if the text is one, and else the text itself, so that "10 ms" needs no quotes.
Setting override_value(const std::string& key, std::string_view text, const SourceLocation& where) {
  try {
    const Setting parsed =
        Setting::parse(fmt::format("value = {}{}", text.starts_with('.') ? "0" : "", text), "");
    if (parsed.entries().size() == 1) {
      return relocated(parsed.entries().front(), key, where);
    }
  } catch (const InputError&) {
    // Not TOML: the text stands for itself.
  }
  return {key, std::string(text), where};
}

/// Sets a name that the component declares. False if it declares no such name.
bool set_declared(Setting& component, const Setting& value, std::vector<std::string>& known) {
  for (const std::string_view group : {"parameters", "variables", "states", "inputs"}) {
    Setting* table = component.find(group);
    if (table == nullptr || !table->is_table()) {
      continue;
    }
    if (Setting* entry = table->find(value.key())) {
      Setting replacement = value;
      if (group == "variables" && entry->is_table() && !value.is_table()) {
        replacement.rename("initial");
        table = entry;
      }
      table->put(std::move(replacement));
      return true;
    }
    const std::vector<std::string> keys = table->keys();
    known.insert(known.end(), keys.begin(), keys.end());
  }
  return false;
}

/// These kinds declare all their parameters in the file, so a new one would change nothing.
void require_parameter(const Setting& component, std::string_view name,
                       const SourceLocation& where) {
  constexpr std::array<std::string_view, 4> kinds{"ode", "sampled", "devs", "automaton"};
  const Setting* kind = component.find("kind");
  const Setting& parameters = component.at("parameters");
  if (kind != nullptr && std::ranges::count(kinds, kind->as_string()) > 0 &&
      parameters.find(name) == nullptr) {
    throw InputError(where, fmt::format("{} has no parameter {}{}", component.key(),
                                        in_quotes(name), suggestion(name, parameters.keys())));
  }
}

void set_in(Setting& table, std::string_view path, std::string_view text,
            const SourceLocation& where, bool is_component) {
  const std::size_t dot = path.find('.');
  if (dot != std::string_view::npos) {
    const std::string head(path.substr(0, dot));
    Setting* parts = table.find("component");
    Setting* part = parts != nullptr ? parts->find(head) : nullptr;
    if (part == nullptr && table.find(head) == nullptr) {
      table.put({head, Setting::Table{}, where});
    }
    if (head == "parameters") {
      require_parameter(table, path.substr(dot + 1), where);
    }
    set_in(part != nullptr ? *part : *table.find(head), path.substr(dot + 1), text, where,
           part != nullptr);
    return;
  }
  Setting value = override_value(std::string(path), text, where);
  std::vector<std::string> known;
  if (is_component && set_declared(table, value, known)) {
    return;
  }
  // A key that the file leaves at its default is for the kind to judge, and so is an element of an
  // array. A near miss is not.
  const std::string hint = suggestion(path, known);
  constexpr std::array<std::string_view, 3> defaulted{"rtol", "atol", "solver"};
  if (table.find(path) == nullptr && hint.ends_with('?') && !has_index(path) &&
      std::ranges::find(defaulted, path) == defaulted.end()) {
    throw InputError(where, fmt::format("{} has no {}{}", table.key(), in_quotes(path), hint));
  }
  table.put(std::move(value));
}

}  // namespace

void apply_override(Setting& root, const std::string& assignment) {
  const std::size_t equals = assignment.find('=');
  const std::string_view path = trim(std::string_view(assignment).substr(0, equals));
  const SourceLocation where{"--set " + in_quotes(assignment)};
  const std::size_t dot = path.find('.');
  if (equals == std::string::npos || dot == std::string_view::npos) {
    throw InputError(where, "write component.name=value");
  }
  if (std::ranges::count(path, '.') > max_setting_depth) {
    throw InputError(where, "the key is nested deeper than " + limit_text(max_setting_depth));
  }
  const std::string_view head = path.substr(0, dot);
  const Setting& components = root.at("component");
  if (head != "system" && head != "properties" && components.find(head) == nullptr) {
    throw InputError(where,
                     "unknown component " + in_quotes(head) + suggestion(head, components.keys()));
  }
  set_in(root, path, trim(std::string_view(assignment).substr(equals + 1)), where, false);
}

}  // namespace tandem
