#include "engine/sweep/design.hpp"

#include <fmt/format.h>
#include <xxhash.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <numbers>

#include "base/csv.hpp"
#include "base/diagnostic.hpp"
#include "base/number_text.hpp"
#include "base/text.hpp"
#include "discrete/table/cells.hpp"

namespace tandem::sweep {
namespace {

constexpr std::size_t max_names = 1000;
constexpr RunNumber max_points = 1'000'000;  ///< of one list, which is kept in memory

struct Quantity {
  double number = 0;
  std::string unit;
};

/// "2.5" or "10 ms"
std::optional<Quantity> read_quantity(std::string_view text) {
  text = trim(text);
  text.remove_prefix(text.starts_with('+') ? 1 : 0);
  Quantity quantity;
  const char* const end = text.data() + text.size();
  const auto [rest, error] = std::from_chars(text.data(), end, quantity.number);
  quantity.unit = trim({rest, end});
  const bool is_unit = std::ranges::all_of(
      quantity.unit, [](unsigned char c) { return std::isalpha(c) != 0 || c >= 0x80; });
  return error == std::errc() && std::isfinite(quantity.number) && is_unit ? std::optional(quantity)
                                                                           : std::nullopt;
}

Span read_span(const std::string& first, const std::string& second) {
  const std::optional<Quantity> low = read_quantity(first);
  const std::optional<Quantity> high = read_quantity(second);
  if (!low || !high) {
    throw InputError(in_quotes(low ? second : first) + " is not a number");
  }
  if (low->unit != high->unit) {
    throw InputError("write both numbers in one unit");
  }
  return {low->number, high->number, low->unit};
}

/// At the commas that are outside brackets and quotes, so an item may be a list or a formula.
std::vector<std::string> list_items(std::string_view text) {
  std::vector<std::string> items(1);
  int depth = 0;
  bool quoted = false;
  for (const char c : text) {
    quoted = quoted != (c == '"');
    depth += quoted ? 0 : (c == '(' || c == '[' ? 1 : 0) - (c == ')' || c == ']' ? 1 : 0);
    if (c == ',' && depth == 0 && !quoted) {
      items.emplace_back();
    } else {
      items.back() += c;
    }
  }
  for (std::string& item : items) {
    item = trim(item);
    if (item.empty() || depth != 0) {
      throw InputError(item.empty() ? "a value is missing" : "a bracket is not closed");
    }
  }
  return items;
}

std::vector<Values> evenly_spaced(const std::vector<std::string>& parts) {
  const std::optional<Quantity> count = parts.size() == 3 ? read_quantity(parts[2]) : std::nullopt;
  if (!count || !count->unit.empty() || count->number < 2 ||
      count->number != std::floor(count->number)) {
    throw InputError("write FIRST:LAST:COUNT with a count of 2 or more, as in 1:3:5");
  }
  if (count->number > max_points) {
    throw InputError("the count is past " + limit_text(max_points));
  }
  const Span span = read_span(parts[0], parts[1]);
  std::vector<Values> rows(static_cast<std::size_t>(count->number));
  for (std::size_t i = 0; i < rows.size(); ++i) {
    // With more digits than a double, and then rounded to fewer, 0.1:0.3:3 has 0.2 in the middle.
    const long double point =
        std::lerp(static_cast<long double>(span.low), static_cast<long double>(span.high),
                  i / (count->number - 1.0L));
    const bool is_zero =
        std::fabs(point) < 1e-15 * std::fabs(span.high - span.low) && i > 0 && i + 1 < rows.size();
    rows[i] = {span.text(is_zero ? 0 : std::stod(fmt::format("{:.15g}", point)))};
  }
  return rows;
}

bool is_setting_name(std::string_view cell) {
  return cell.find('.') != std::string_view::npos && !cell.ends_with('.') &&
         cell.find_first_of(" ;\t=") == std::string_view::npos &&
         (std::isalpha(static_cast<unsigned char>(cell[0])) != 0 || cell[0] == '_');
}

/// At the first row that holds nothing but names, with the separator that finds the most.
std::optional<CsvRows> find_header(std::string_view text) {
  constexpr int most_rows_above = 100;
  std::optional<CsvRows> best;
  for (const char separator : {';', '\t', ','}) {
    CsvRows rows(text, separator, max_names);
    for (int count = 0; count < most_rows_above && rows.next(); ++count) {
      if (std::ranges::all_of(rows.cells(), is_setting_name)) {
        best = !best || rows.cells().size() > best->cells().size() ? rows : best;
        break;
      }
    }
  }
  return best;
}

}  // namespace

std::string Span::text(double value) const {
  return unit.empty() ? fmt::format("{}", value) : fmt::format("{:.9g} {}", value, unit);
}

Design::Axis Design::read_values(const std::string& name, const std::string& text) {
  Axis axis{.names = {name}};
  const std::string function(trim(std::string_view(text).substr(0, text.find('('))));
  if ((function == "uniform" || function == "normal") && text.ends_with(')')) {
    const std::size_t start = text.find('(') + 1;
    const auto numbers = list_items(std::string_view(text).substr(start, text.size() - start - 1));
    axis.form = function == "uniform" ? Axis::Form::uniform : Axis::Form::normal;
    if (numbers.size() == 2) {
      axis.span = read_span(numbers[0], numbers[1]);
    }
    if (!(axis.span.high > (function == "uniform" ? axis.span.low : 0))) {
      throw InputError(function == "uniform"
                           ? "write uniform(LOW,HIGH), with LOW below HIGH"
                           : "write normal(MEAN,DEVIATION), with a positive deviation");
    }
  } else if (const auto parts = split_at(text, ':'); parts.size() > 1 && read_quantity(parts[0])) {
    axis.rows = evenly_spaced(parts);
  } else {
    for (std::string& item : list_items(text)) {
      axis.rows.push_back({std::move(item)});
    }
  }
  return axis;
}

Design::Axis Design::read_file(const std::string& file) {
  const std::string text = read_text(file);
  std::optional<CsvRows> rows = find_header(text);
  if (!rows) {
    throw InputError({file}, "no row has only names such as room.tau, to head the columns");
  }
  Axis axis{.names = {rows->cells().begin(), rows->cells().end()}};
  table::Notation notation(rows->separator(), 0);
  const auto for_each_row = [&](CsvRows data, const auto& take) {
    while (data.next()) {
      try {
        take(data.cells());
      } catch (const InputError& error) {
        throw InputError({file, data.line()}, error.what());
      }
    }
  };
  for_each_row(*rows, [&](const std::vector<std::string_view>& cells) {
    if (cells.size() != axis.names.size() || std::ranges::count(cells, "") > 0) {
      throw InputError(
          fmt::format("the row needs a value for each of {} names", axis.names.size()));
    }
    std::ranges::for_each(cells, [&](std::string_view cell) { notation.learn(cell); });
  });
  for_each_row(*rows, [&](const std::vector<std::string_view>& cells) {
    Values& values = axis.rows.emplace_back();
    for (const std::string_view cell : cells) {
      const std::optional<double> number =
          table::starts_with_number(cell) ? notation.number(cell) : std::nullopt;
      values.push_back(number ? fmt::format("{}", *number) : std::string(cell));
    }
  });
  if (axis.rows.empty()) {
    throw InputError({file}, "there is no row of values");
  }
  return axis;
}

Design::Design(const std::vector<std::string>& varied, std::uint64_t seed) : seed_(seed) {
  for (const std::string& text : varied) {
    const SourceLocation where{"--vary " + in_quotes(text)};
    const std::size_t equals = text.find('=');
    if (std::error_code ignored; std::filesystem::is_regular_file(text, ignored)) {
      axes_.push_back(read_file(text));
    } else if (equals == std::string::npos) {
      throw InputError(where, "write NAME=VALUES, as in room.tau=1:3:5, or name a CSV file");
    } else {
      try {
        axes_.push_back(read_values(std::string(trim(text.substr(0, equals))),
                                    std::string(trim(text.substr(equals + 1)))));
      } catch (const InputError& error) {
        throw InputError(where, error.what());
      }
    }
    for (const std::string& name : axes_.back().names) {
      if (std::ranges::count(names_, name) > 0) {
        throw InputError(where, in_quotes(name) + " is varied twice");
      }
      names_.push_back(name);
    }
    grid_size_ *= std::max<RunNumber>(1, axes_.back().rows.size());
    if (grid_size_ > max_runs || names_.size() > max_names) {
      throw InputError(where, grid_size_ > max_runs
                                  ? "the runs are past " + limit_text(max_runs)
                                  : "the names are past " + limit_text(max_names));
    }
  }
}

bool Design::has_distributions() const {
  return std::ranges::any_of(axes_, [](const Axis& axis) { return axis.form != Axis::Form::list; });
}

/// A counter-based generator: each number is a hash of the seed, the name and the run.
std::string Design::draw(const Axis& axis, RunNumber run) const {
  const auto uniform = [&](int stream) {
    const std::string key = fmt::format("{} {} {}", axis.names[0], run, stream);
    return (static_cast<double>(XXH64(key.data(), key.size(), seed_) >> 12) + 0.5) * 0x1p-52;
  };
  const Span& span = axis.span;
  if (axis.form == Axis::Form::uniform) {
    return span.text(std::lerp(span.low, span.high, uniform(0)));
  }
  const double radius = std::sqrt(-2 * std::log(uniform(0)));  // Box and Muller
  return span.text(span.low + span.high * radius * std::cos(2 * std::numbers::pi * uniform(1)));
}

Values Design::values(RunNumber run) const {
  Values values;
  RunNumber stride = grid_size_;
  for (const Axis& axis : axes_) {
    if (axis.form != Axis::Form::list) {
      values.push_back(draw(axis, run));
      continue;
    }
    stride /= axis.rows.size();
    const Values& row = axis.rows[run / stride % axis.rows.size()];
    values.insert(values.end(), row.begin(), row.end());
  }
  return values;
}

std::vector<Span> Design::spans() const {
  std::vector<Span> spans;
  for (const Axis& axis : axes_) {
    std::optional<Span> span;
    if (axis.form == Axis::Form::uniform) {
      span = axis.span;
    } else if (axis.names.size() == 1 && axis.rows.size() > 1) {
      span = read_span(axis.rows.front()[0], axis.rows.front()[0]);
      for (const Values& row : axis.rows) {
        const double value = read_span(axis.rows.front()[0], row[0]).high;
        span = {std::min(span->low, value), std::max(span->high, value), span->unit};
      }
    }
    if (!span || span->low == span->high) {
      throw InputError({"--falsify"}, axis.names[0] + " needs a range, such as uniform(1,3)");
    }
    spans.push_back(*span);
  }
  return spans;
}

std::string Design::fingerprint() const {
  std::uint64_t hash = has_distributions() ? seed_ : 0;
  const auto add = [&](const std::string& text) { hash = XXH64(text.data(), text.size(), hash); };
  for (const Axis& axis : axes_) {
    add(fmt::format("{} {} {} {} {}", static_cast<int>(axis.form), fmt::join(axis.names, " "),
                    axis.span.low, axis.span.high, axis.span.unit));
    for (const Values& row : axis.rows) {
      std::ranges::for_each(row, add);
    }
  }
  return fmt::format("{:016x}", hash);
}

}  // namespace tandem::sweep
