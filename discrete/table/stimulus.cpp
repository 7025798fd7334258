#include "discrete/table/stimulus.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "base/text.hpp"
#include "discrete/table/layout.hpp"
#include "model/expression/allowance.hpp"
#include "model/system/located.hpp"

namespace tandem::table {
namespace {

constexpr std::size_t max_cells = 300'000'000;

/// "00:00:04:000 port value", or with ECD++'s deadline and expected output port.
bool is_event_line(const CsvRows& rows) {
  const std::size_t count = rows.cells().size();
  return (count == 3 || count == 5) && std::ranges::count(rows.cell(0), ':') == 3 &&
         starts_with_number(rows.cell(0)) && !starts_with_number(rows.cell(count / 2));
}

bool next_event_line(CsvRows& rows) {
  bool found = rows.next();
  while (found && rows.cell(0).starts_with('%')) {
    found = rows.next();
  }
  return found;
}

bool starts_with_event_line(std::string_view text) try {
  CsvRows rows(text, ' ');
  return next_event_line(rows) && is_event_line(rows);
} catch (const InputError&) {
  return false;  // far too long for one
}

class StimulusReader {
 public:
  StimulusReader(const Setting& settings, TimeBase time_base)
      : settings_(settings), time_base_(time_base) {
    settings.allow_only({"file", "interpolation", "outputs", "time", "time_unit", "decimal"});
    const Setting* interpolation = settings.find("interpolation");
    stimulus_.interpolated = interpolation && interpolation->as_choice({"hold", "linear"}) == 1;
    if (const Setting* decimal = settings.find("decimal")) {
      decimal_ = ".,"[decimal->as_choice({".", ","})];
    }
    const Setting& file = settings.at("file");
    file_ = file.as_path();
    text_ = located(file, [&] {
      require_regular_file(file_);
      return read_text(file_, max_file_bytes);
    });
  }

  Stimulus read() {
    if (starts_with_event_line(text_) || file_.ends_with(".ev")) {
      read_event_file();
    } else {
      read_csv();
    }
    return std::move(stimulus_);
  }

 private:
  /// Runs `action`, and locates what it throws at the row that `rows` has reached.
  template <typename Action>
  std::invoke_result_t<Action> at(const CsvRows& rows, Action action) const {
    try {
      return action();
    } catch (const InputError& error) {
      throw InputError({file_, rows.line()}, error.what());
    }
  }

  void add_output(const std::string& name, PortType type, const std::string& unit = {}) {
    const bool varies = stimulus_.interpolated && type == PortType::real;
    stimulus_.outputs.push_back({name, varies ? PortType::continuous : type, unit});
    last_.emplace_back();
  }

  /// Adds the output that an entry of `outputs` declares, and returns what the file calls it.
  std::string add_listed_output(const Setting& entry, PortType usual) {
    constexpr PortType types[] = {PortType::event, PortType::boolean, PortType::integer,
                                  PortType::real};
    const Setting* type = entry.is_table() ? entry.find("type") : &entry;
    const Setting* column = entry.is_table() ? entry.find("column") : nullptr;
    if (entry.is_table()) {
      entry.allow_only({"type", "column"});
    }
    add_output(entry.key_as_name(),
               type ? types[type->as_choice({"event", "bool", "int", "real"})] : usual);
    return column != nullptr ? column->as_string() : entry.key();
  }

  void add_value(Wide time, PortIndex port, std::string_view cell, const Notation& notation) {
    const Port& output = stimulus_.outputs[port];
    const auto refuse = [&](std::string_view cause) {
      return InputError(fmt::format("{} for '{}' {}", in_quotes(cell), output.name, cause));
    };
    const std::optional<double> value = notation.number(cell);
    if (!value) {
      throw refuse("is not a number; leave the cell empty if there is no value");
    }
    if (output.type == PortType::boolean && *value != 0 && *value != 1) {
      throw refuse("is not a bool: write 0, 1, true or false");
    }
    constexpr double largest_integer = 0x1p53 - 1;
    if (output.type == PortType::integer &&
        (*value != std::floor(*value) || std::abs(*value) > largest_integer)) {
      throw refuse("is not an integer below 2^53");
    }
    if (output.type == PortType::event && stimulus_.interpolated && *value != 1) {
      throw refuse("is not 1: only the events of a table that is held carry other values");
    }
    keep(time, port, *value);
  }

  /// Of the values past the end of any run, only the slope toward the first one matters.
  void keep(Wide time, PortIndex port, double value) {
    std::optional<Entry>& last = last_[port];
    if (time > max_ticks) {
      if (last && last->time == max_ticks) {
        return;
      }
      if (last) {
        const double part =
            static_cast<double>(max_ticks - last->time) / static_cast<double>(time - last->time);
        value = std::lerp(last->value, value, part);
      }
      time = max_ticks;
    }
    last = stimulus_.entries.emplace_back(Entry{static_cast<Ticks>(time), port, value});
  }

  /// Takes the memory at once: a list that grew by doubling would need three times as much.
  void make_room(std::size_t values) {
    Allowance("the table has", max_values, "values").spend(values, {file_});
    stimulus_.entries.reserve(values);
  }

  void read_event_file() {
    std::map<std::string, PortIndex, std::less<>> ports;
    for (const Setting& entry : settings_.entries_at("outputs")) {
      const std::string name = add_listed_output(entry, PortType::event);
      ports[name] = static_cast<PortIndex>(stimulus_.outputs.size() - 1);
    }
    const Notation notation(' ', decimal_ != 0 ? decimal_ : '.');
    const TimeReader times({1, 1}, time_base_);
    std::size_t events = 0;
    CsvRows rows(text_, ' ');
    at(rows, [&] {
      while (next_event_line(rows)) {
        ++events;
      }
    });
    make_room(events);
    rows = CsvRows(text_, ' ');
    at(rows, [&] {
      while (next_event_line(rows)) {
        if (!is_event_line(rows)) {
          throw InputError("expected a time, a port and a value, such as: 00:00:04:500 button 1");
        }
        const std::string name(rows.cell(rows.cells().size() / 2));
        if (!ports.contains(name)) {
          if (!is_valid_name(name) || ports.size() == CsvRows::max_columns) {
            throw InputError(fmt::format("{} is not the name of one of at most {} ports",
                                         in_quotes(name), CsvRows::max_columns));
          }
          ports[name] = static_cast<PortIndex>(stimulus_.outputs.size());
          add_output(name, PortType::event);
        }
        add_value(times.ticks(rows.cell(0)), ports[name], rows.cells().back(), notation);
      }
    });
    std::ranges::stable_sort(stimulus_.entries, {}, &Entry::time);
  }

  void read_csv() {
    const Setting* time = settings_.find("time");
    const std::string time_name = time != nullptr ? time->as_string() : "";
    const auto layout = at(CsvRows("", ' '), [&] { return find_layout(text_, time_name); });
    if (!layout) {
      throw InputError({file_},
                       fmt::format("found no header, such as \"{},value\", with rows of numbers "
                                   "below it",
                                   time != nullptr ? time_name : "time"));
    }
    const std::vector<std::size_t> columns =
        settings_.find("outputs") != nullptr ? listed_columns(*layout) : numeric_columns(*layout);
    Notation notation(layout->rows.separator(), decimal_);
    Allowance cells("with the empty ones, the table has", max_cells, "cells");
    std::size_t values = 0;
    for_each_row(*layout, [&](const CsvRows& rows) {
      cells.spend(columns.size(), {});
      notation.learn(rows.cell(layout->time_column));
      for (const std::size_t column : columns) {
        if (!rows.cell(column).empty()) {
          notation.learn(rows.cell(column));
          ++values;
        }
      }
    });
    make_room(values);
    read_rows(*layout, columns, notation);
    for (PortIndex port = 0; port < columns.size(); ++port) {
      if (!last_[port] && stimulus_.outputs[port].type != PortType::event) {
        throw InputError({file_, layout->header_line},
                         fmt::format("the column '{}' is empty", stimulus_.outputs[port].name));
      }
    }
  }

  /// Passes over the header where it is repeated, as on a new page.
  template <typename Action>
  void for_each_row(const Layout& layout, Action action) const {
    CsvRows rows = layout.rows;
    at(rows, [&] {
      do {
        if (rows.cell(layout.time_column) != layout.headings[layout.time_column].text) {
          action(rows);
        }
      } while (rows.next());
    });
  }

  void read_rows(const Layout& layout, const std::vector<std::size_t>& columns,
                 const Notation& notation) {
    const TimeReader times(time_unit(layout), time_base_);
    Wide previous = 0;
    for_each_row(layout, [&](const CsvRows& rows) {
      if (rows.cells().size() > layout.headings.size()) {
        throw InputError(fmt::format(
            "the row has {} cells, but the header has {}{}", rows.cells().size(),
            layout.headings.size(),
            rows.separator() == ',' ? "; with decimal commas, separate cells by semicolons" : ""));
      }
      const std::string_view cell = rows.cell(layout.time_column);
      if (!starts_with_number(cell)) {
        throw InputError(cell.empty() ? "the row has no time" : in_quotes(cell) + " is not a time");
      }
      const Wide time = times.ticks(notation.plain(cell));
      if (time < previous) {
        throw InputError(
            fmt::format("the time {} is earlier than that of the row above; sort the "
                        "rows by time",
                        in_quotes(cell)));
      }
      previous = time;
      for (PortIndex port = 0; port < columns.size(); ++port) {
        if (!rows.cell(columns[port]).empty()) {
          add_value(time, port, rows.cell(columns[port]), notation);
        }
      }
    });
  }

  Duration time_unit(const Layout& layout) const {
    const Setting* given = settings_.find("time_unit");
    const std::string name = given ? given->as_string() : layout.headings[layout.time_column].unit;
    const std::optional<Duration> unit = time_unit_named(name.empty() ? "s" : name);
    if (!unit) {
      throw InputError(given ? given->where() : SourceLocation{file_, layout.header_line},
                       fmt::format("{} is not a unit of time; set time_unit to one of fs, ps, ns, "
                                   "us, ms, s, min, h, d",
                                   in_quotes(name)));
    }
    return *unit;
  }

  std::vector<std::size_t> listed_columns(const Layout& layout) {
    const std::vector<Heading>& headings = layout.headings;
    std::map<std::string, std::set<std::size_t>> exact;
    std::map<std::string, std::set<std::size_t>> alike;
    std::vector<std::string> known;
    for (std::size_t column = 0; column < headings.size(); ++column) {
      for (const std::string& spelling : {headings[column].name, headings[column].text}) {
        exact[spelling].insert(column);
        alike[lower_case(spelling)].insert(column);
      }
      known.push_back(headings[column].name);
    }
    std::vector<std::size_t> columns;
    for (const Setting& entry : settings_.entries_at("outputs")) {
      const std::string wanted = add_listed_output(entry, PortType::real);
      const auto& found = exact.contains(wanted) ? exact[wanted] : alike[lower_case(wanted)];
      if (found.size() != 1) {
        entry.fail(fmt::format("{}:{} has {} column {}{}", file_, layout.header_line,
                               found.empty() ? "no" : "more than one", in_quotes(wanted),
                               found.empty() ? suggestion(wanted, known) : ""));
      }
      columns.push_back(*found.begin());
      stimulus_.outputs.back().unit = headings[columns.back()].unit;
    }
    return columns;
  }

  /// Every column that has a heading and a number. The others are remarks.
  std::vector<std::size_t> numeric_columns(const Layout& layout) {
    std::vector<bool> numeric(layout.headings.size());
    const Notation any(' ', '.');
    for_each_row(layout, [&](const CsvRows& rows) {
      for (std::size_t column = 0; column < std::min(numeric.size(), rows.cells().size());
           ++column) {
        const std::string_view cell = rows.cell(column);
        numeric[column] = numeric[column] || starts_with_number(cell) || any.number(cell);
      }
    });
    std::vector<std::size_t> columns;
    for (std::size_t column = 0; column < numeric.size(); ++column) {
      const Heading& heading = layout.headings[column];
      if (!numeric[column] || column == layout.time_column || heading.text.empty()) {
        continue;
      }
      if (!is_valid_name(heading.name) || find_port(stimulus_.outputs, heading.name)) {
        throw InputError({file_, layout.header_line},
                         fmt::format("the heading {} is repeated or cannot name a port; rename it, "
                                     "or list `outputs = {{ NAME = {{ column = \"...\" }} }}`",
                                     in_quotes(heading.text)));
      }
      add_output(heading.name, PortType::real, heading.unit);
      columns.push_back(column);
    }
    if (columns.empty()) {
      throw InputError({file_, layout.header_line}, "no column but the time holds numbers");
    }
    return columns;
  }

  const Setting& settings_;
  TimeBase time_base_;
  std::string file_;
  std::string text_;
  char decimal_ = 0;
  Stimulus stimulus_;
  std::vector<std::optional<Entry>> last_;  ///< of each output
};

}  // namespace

Stimulus read_stimulus(const Component& component, TimeBase time_base) {
  return StimulusReader(component.settings, time_base).read();
}

}  // namespace tandem::table
