#include "model/system/state_space.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <span>

namespace tandem {
namespace {

std::size_t row_count(const Setting* matrix) {
  return matrix != nullptr ? matrix->items().size() : 0;
}

std::size_t column_count(const Setting* matrix) {
  return row_count(matrix) > 0 ? matrix->items().front().items().size() : 0;
}

void check_shape(const Setting* matrix, std::size_t rows, std::string_view row_role,
                 std::size_t columns, std::string_view column_role) {
  if (matrix == nullptr) {
    return;
  }
  if (row_count(matrix) != rows) {
    matrix->fail(fmt::format("expected one row for each {}, which makes {}; found {}", row_role,
                             rows, row_count(matrix)));
  }
  for (const Setting& row : matrix->items()) {
    if (row.items().size() != columns) {
      row.fail(fmt::format("expected one column for each {}, which makes {}; found {}", column_role,
                           columns, row.items().size()));
    }
  }
}

/// The table at `key`, made from a list of names or of values, or from nothing, if need be.
Setting name_table(const Setting& settings, const std::string& key, char letter,
                   std::size_t default_count) {
  const Setting* given = settings.find(key);
  if (given != nullptr && !given->is_array()) {
    return {key, Setting::Table{given->entries()}, given->where()};
  }
  const SourceLocation& where = (given != nullptr ? *given : settings).where();
  Setting::Table table;
  for (std::size_t i = 0; i < (given != nullptr ? given->items().size() : default_count); ++i) {
    Setting entry = given != nullptr ? given->items()[i] : Setting(key, 0.0, where);
    if (entry.is_string()) {
      entry = Setting(entry.as_name(), 0.0, entry.where());
    } else {
      entry.rename(fmt::format("{}{}", letter, i + 1));
    }
    table.entries.push_back(std::move(entry));
  }
  return {key, std::move(table), where};
}

void add_terms(const Setting* matrix, std::size_t row, const Setting& variables,
               std::vector<std::string>& terms) {
  for (std::size_t column = 0; column < column_count(matrix); ++column) {
    const Expression factor = matrix->items()[row].items()[column].as_expression();
    if (factor.op != Op::number || factor.value != 0) {
      terms.push_back(
          fmt::format("({}) * {}", to_text(factor), variables.entries()[column].key_as_name()));
    }
  }
}

/// Summed by halves, so that a long row makes a shallow tree.
std::string sum_text(std::span<const std::string> terms) {
  if (terms.size() <= 1) {
    return terms.empty() ? "0" : terms.front();
  }
  const std::size_t half = (terms.size() + 1) / 2;
  return fmt::format("({} + {})", sum_text(terms.first(half)), sum_text(terms.subspan(half)));
}

/// Gives each entry of `table` the equation of its row.
void write_rows(Setting& table, const Setting* of_states, const Setting& states,
                const Setting* of_inputs, const Setting& inputs) {
  for (std::size_t row = 0; row < table.entries().size(); ++row) {
    std::vector<std::string> terms;
    add_terms(of_states, row, states, terms);
    add_terms(of_inputs, row, inputs, terms);
    const Setting* source = of_states != nullptr ? of_states : of_inputs;
    Setting& entry = table.entries()[row];
    entry = Setting(entry.key(), sum_text(terms),
                    (source != nullptr ? source->items()[row] : entry).where());
  }
}

}  // namespace

bool is_state_space(const Setting& settings) {
  return std::ranges::any_of(std::initializer_list<std::string_view>{"A", "B", "C", "D"},
                             [&](std::string_view key) { return settings.find(key) != nullptr; });
}

Setting expand_state_space(Setting settings) {
  if (const Setting* derivatives = settings.find("derivatives")) {
    derivatives->fail("give either derivatives or the matrices A, B, C and D, not both");
  }
  const Setting* b = settings.find("B");
  const Setting* c = settings.find("C");
  const Setting* d = settings.find("D");
  const Setting* a = b != nullptr || c != nullptr ? &settings.at("A") : settings.find("A");
  Setting states = name_table(settings, "states", 'x', row_count(a));
  Setting inputs = name_table(settings, "inputs", 'u', column_count(b != nullptr ? b : d));
  const std::size_t n = states.entries().size();
  const std::size_t m = inputs.entries().size();
  check_shape(n > 0 ? &settings.at("A") : a, n, "state", n, "state");
  check_shape(b, n, "state", m, "input");
  Setting derivatives = states;
  derivatives.rename("derivatives");
  write_rows(derivatives, a, states, b, inputs);

  if (c != nullptr || d != nullptr) {
    if (const Setting* given = settings.find("outputs")) {
      std::ranges::for_each(given->items(), &Setting::as_name);
    }
    Setting outputs = name_table(settings, "outputs", 'y', row_count(c != nullptr ? c : d));
    check_shape(c, outputs.entries().size(), "output", n, "state");
    check_shape(d, outputs.entries().size(), "output", m, "input");
    write_rows(outputs, c, states, d, inputs);
    settings.put(std::move(outputs));
  }
  for (const std::string_view matrix : {"A", "B", "C", "D"}) {
    settings.erase(matrix);
  }
  settings.put(std::move(states));
  settings.put(std::move(inputs));
  settings.put(std::move(derivatives));
  return settings;
}

}  // namespace tandem
