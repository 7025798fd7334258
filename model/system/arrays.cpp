#include "model/system/arrays.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>
#include <unordered_map>
#include <unordered_set>

#include "base/text.hpp"
#include "model/system/array_keys.hpp"
#include "model/system/located.hpp"

namespace tandem {
namespace {

constexpr std::size_t max_array_elements = 100'000;

/// An array's own elements are those in the first of these that has any. So a boundary cell may be
/// an input or an output, and is no part of a sum over the array or of "T[i]".
constexpr std::array<std::string_view, 5> declaring_tables{"states", "unknowns", "inputs",
                                                           "parameters", "outputs"};
constexpr std::array<std::string_view, 4> tables_by_state{"derivatives", "bounds", "quantum",
                                                          "atol"};

bool uses_indices(const Setting& setting) {
  if (setting.is_table() || setting.is_array()) {
    return has_index(setting.key()) ||
           std::ranges::any_of(setting.is_table() ? setting.entries() : setting.items(),
                               uses_indices);
  }
  return has_index(setting.key()) ||
         (setting.is_string() && setting.as_string().find("..") != std::string::npos);
}

class ArrayExpander final : IndexScope {
 public:
  explicit ArrayExpander(const Setting& settings) : settings_(settings) {
    for (const std::string_view table : declaring_tables) {
      for (const Setting& entry : table_entries(table)) {
        declared_.insert(array_name(entry.key()));
      }
    }
    for (const Setting& entry : table_entries("parameters")) {
      parameters_[entry.key()] = {.name = entry.key(), .source = &entry};
    }
    for (const Setting& entry : settings.entries()) {
      if (has_index(entry.key())) {
        overrides_[only_element(entry)] = &entry;
      }
    }
    for (const KeyInstance& parameter : declare("parameters")) {
      parameters_[parameter.name] = parameter;
    }
  }

  Setting parameters() {
    return written_out(settings_.at("parameters"), instances_.at("parameters"));
  }

  Setting expand() {
    for (const std::string_view table : declaring_tables) {
      declare(table);
    }
    is_complete_ = true;
    for (const auto& [name, entry] : overrides_) {
      entry->fail("there is no such element among the parameters, inputs and states");
    }
    Setting::Table result;
    for (const Setting& entry : settings_.entries()) {
      const std::string& key = entry.key();
      if (entry.is_table() && instances_.contains(key)) {
        result.entries.push_back(written_out(entry, instances_.at(key)));
      } else if (entry.is_table() && std::ranges::count(tables_by_state, key) > 0) {
        result.entries.push_back(written_out(entry, keys_.instances_of(entry.entries(), {}, true)));
      } else if (entry.is_table() && key == "events") {
        result.entries.push_back(
            written_out(entry, keys_.instances_of(entry.entries(), {}, false)));
      } else if (entry.is_array() && key == "constraints") {
        result.entries.push_back(constraints(entry));
      } else if (!has_index(key)) {
        result.entries.push_back(entry);
      }
    }
    return {settings_.key(), std::move(result), settings_.where()};
  }

 private:
  bool is_declared(const std::string& name) const override { return declared_.contains(name); }

  bool is_parameter(const std::string& name) const override { return parameters_.contains(name); }

  std::optional<double> constant(const std::string& name) override {
    const auto parameter = parameters_.find(name);
    if (parameter == parameters_.end()) {
      return std::nullopt;
    }
    if (const auto [known, is_new] = constants_.try_emplace(name); !is_new) {
      return known->second;  // nothing, for one that is defined in terms of itself
    }
    std::optional<double> result;
    if (++depth_ <= max_expression_nesting) {
      result = constant_value(value_of(parameter->second));
    }
    --depth_;
    return constants_[name] = result;
  }

  std::optional<double> constant_value(const Setting& value) {
    if (value.is_array() || value.is_table()) {
      return std::nullopt;
    }
    const Expression expression = value.as_expression();
    for (const std::string& name : names_in(expression)) {
      if (!constant(name)) {
        return std::nullopt;
      }
    }
    return evaluate(expression, [this](const std::string& name) { return *constant(name); });
  }

  const std::vector<std::string>* elements(const std::string& array) const override {
    const auto found = arrays_.find(array);
    return found != arrays_.end() ? &found->second.names : nullptr;
  }

  void check_element(const std::string& array, const std::string& element) const override {
    const std::vector<std::string>* own = elements(array);
    if (is_complete_ && own != nullptr && !all_elements_.contains(element)) {
      throw InputError(fmt::format(
          "there is no {}, since the array runs from {} to {}; give a boundary cell an equation of "
          "its own",
          element, own->front(), own->back()));
    }
  }

  const std::vector<Setting>& table_entries(std::string_view key) const {
    static const std::vector<Setting> none;
    const Setting* table = settings_.find(key);
    return table != nullptr && table->is_table() ? table->entries() : none;
  }

  const std::vector<KeyInstance>& declare(std::string_view table) {
    const auto [entry, is_new] = instances_.try_emplace(std::string(table));
    if (!is_new) {
      return entry->second;
    }
    entry->second = keys_.instances_of(table_entries(table), {}, false);
    for (KeyInstance& instance : entry->second) {
      if (!instance.indices.empty()) {
        add_element(instance, table);
      }
    }
    return entry->second;
  }

  void add_element(KeyInstance& instance, std::string_view table) {
    elements_.spend(1, instance.source->where());
    all_elements_.insert(instance.name);
    const auto rank = [](std::string_view key) { return std::ranges::find(declaring_tables, key); };
    ArrayShape& array = arrays_[array_name(instance.name)];
    if (rank(table) < rank(array.table)) {
      array = {table};
    }
    if (array.table == table) {
      array.add(instance);
    }
    if (const auto set = overrides_.find(instance.name);
        set != overrides_.end() && table != "outputs") {
      instance.source = set->second;
      overrides_.erase(set);
    }
  }

  std::string only_element(const Setting& entry) {
    const std::vector<KeyInstance> found = keys_.instances_of(entry, {}, false);
    if (found.size() != 1) {
      entry.fail("set one element at a time");
    }
    return found.front().name;
  }

  Setting written_out(const Setting& table, const std::vector<KeyInstance>& instances) {
    Setting::Table result;
    for (const KeyInstance& instance : instances) {
      result.entries.push_back(value_of(instance));
    }
    return {table.key(), std::move(result), table.where()};
  }

  Setting value_of(const KeyInstance& instance) {
    const Setting* value = instance.source;
    if (value->is_table() && value->find("values") != nullptr && !instance.indices.empty()) {
      value->allow_only({"values"});
      const std::vector<Setting>& items = value->at("values").items();
      if (items.size() != instance.breadth) {
        value->fail(fmt::format("expected one value for each element, which makes {}; found {}",
                                instance.breadth, items.size()));
      }
      value = &items[instance.position];
    } else if (value->is_array() && value->items().size() != 2 && !instance.indices.empty()) {
      value->fail("a list is a range, [low, high]; for a value each, write { values = [...] }");
    }
    Setting result = expanded(*value, instance);
    result.rename(instance.name);
    return result;
  }

  /// An expression, or the table of an event.
  Setting expanded(const Setting& value, const KeyInstance& instance) {
    if (value.is_string()) {
      const Setting place(instance.name, false, value.where());
      return {value.key(),
              located(place,
                      [&] {
                        return indexer_.expand(with_plain_blanks(value.as_string()),
                                               instance.bindings);
                      }),
              value.where()};
    }
    if (!value.is_table()) {
      keys_.spend(value.is_array() ? value.items().size() : 0, value.where());
      return value;
    }
    keys_.spend(value.entries().size(), value.where());
    Setting::Table table;
    for (const Setting& entry : value.entries()) {
      table.entries.push_back(
          entry.key() == "reset" && entry.is_table()
              ? written_out(entry, keys_.instances_of(entry.entries(), instance.bindings, true))
              : expanded(entry, instance));
    }
    return {value.key(), std::move(table), value.where()};
  }

  /// "i = 1..n: equation" stands for one constraint for each i.
  Setting constraints(const Setting& list) {
    Setting::Array result;
    for (const Setting& item : list.items()) {
      const std::string& text = item.as_string();
      const std::size_t colon = text.find(':');
      const Setting equation(item.key(), text.substr(colon + 1), item.where());
      std::vector<KeyInstance> instances(1);
      if (colon != std::string::npos) {
        instances = located(item, [&] {
          return keys_.select("", split_arguments(std::string_view(text).substr(0, colon)), {},
                              false);
        });
      }
      for (KeyInstance& instance : instances) {
        instance.name = item.key();
        result.items.push_back(expanded(equation, instance));
      }
    }
    return {list.key(), std::move(result), list.where()};
  }

  const Setting& settings_;
  Indexer indexer_{*this};
  std::unordered_set<std::string> declared_;  ///< the names of scalars and of arrays
  std::unordered_map<std::string, KeyInstance> parameters_;
  std::unordered_map<std::string, std::optional<double>> constants_;
  int depth_ = 0;  ///< of parameters that are being worked out
  std::map<std::string, const Setting*> overrides_;
  std::map<std::string, std::vector<KeyInstance>> instances_;  ///< of the declaring tables
  std::unordered_map<std::string, ArrayShape> arrays_;
  ArrayKeys keys_{indexer_, *this, arrays_};
  std::unordered_set<std::string> all_elements_;
  bool is_complete_ = false;  ///< whether all elements are declared
  Allowance elements_{"the arrays have", max_array_elements, "elements"};
};

}  // namespace

Setting expand_arrays(Setting settings) {
  return uses_indices(settings) ? ArrayExpander(settings).expand() : std::move(settings);
}

Setting expand_parameter_arrays(const Setting& settings) {
  return uses_indices(settings) ? ArrayExpander(settings).parameters() : settings.at("parameters");
}

}  // namespace tandem
