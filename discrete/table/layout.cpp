#include "discrete/table/layout.hpp"

#include <algorithm>
#include <cctype>

#include "base/diagnostic.hpp"
#include "base/text.hpp"

namespace tandem::table {
namespace {

constexpr int max_rows_above_data = 1000;

/// Also reads "time_ms" and "time/ms", which only for the time are a name and a unit.
Heading as_time_heading(Heading heading) {
  const std::size_t cut = heading.text.find_last_of("_/ ");
  if (heading.unit.empty() && cut != std::string::npos &&
      time_unit_named(heading.text.substr(cut + 1))) {
    heading.unit = heading.text.substr(cut + 1);
    heading.name = Heading::of(heading.text.substr(0, cut)).name;
  }
  return heading;
}

/// "time" goes before "t", which may be a temperature; and "T" counts only in the first column.
std::optional<std::size_t> named_time_column(const CsvRows& rows, std::string_view time_name) {
  std::optional<std::size_t> short_name;
  for (std::size_t column = 0; column < rows.cells().size(); ++column) {
    const Heading heading = as_time_heading(Heading::of(rows.cell(column)));
    if (heading.answers_to(time_name.empty() ? "time" : time_name)) {
      return column;
    }
    if (!short_name && (heading.name == "t" || (column == 0 && heading.name == "T"))) {
      short_name = column;
    }
  }
  return time_name.empty() ? short_name : std::nullopt;
}

std::string_view without_brackets(std::string_view text) {
  const bool bracketed = text.size() >= 2 && (text[0] == '(' || text[0] == '[');
  return bracketed ? trim(text.substr(1, text.size() - 2)) : text;
}

/// The header is the last row above the data that could be one. One that names the time column
/// goes before one that does not, and a row of units below it adds those.
std::optional<Layout> layout_with(char separator, std::string_view text,
                                  std::string_view time_name) {
  Layout layout{.rows = CsvRows(text, separator)};
  CsvRows& rows = layout.rows;
  bool named = false;
  std::optional<CsvRows> without_time;  // data all the same, if no other header follows
  for (int count = 0; count < max_rows_above_data && rows.next(); ++count) {
    const std::string_view time = rows.cell(layout.time_column);
    if (!layout.headings.empty() && starts_with_number(time) &&
        (named || rows.cells().size() > layout.time_column + 1)) {
      rows = without_time.value_or(rows);
      return layout;
    }
    const auto first = static_cast<std::size_t>(
        std::ranges::find_if_not(rows.cells(), &std::string_view::empty) - rows.cells().begin());
    const std::optional<std::size_t> column = named_time_column(rows, time_name);
    if (!column && !layout.headings.empty() && time_unit_named(without_brackets(time))) {
      for (std::size_t i = 0; i < std::min(rows.cells().size(), layout.headings.size()); ++i) {
        layout.headings[i].unit = without_brackets(rows.cell(i));
      }
    } else if (first + 1 < rows.cells().size() &&
               (column || (!named && time_name.empty() && !starts_with_number(rows.cell(first))))) {
      layout.headings.clear();
      std::ranges::transform(rows.cells(), std::back_inserter(layout.headings), Heading::of);
      layout.header_line = rows.line();
      layout.time_column = column.value_or(first);
      layout.headings[layout.time_column] = as_time_heading(layout.headings[layout.time_column]);
      named = column.has_value();
      without_time.reset();
    } else if (!without_time && rows.cells().size() > 1 &&
               std::ranges::any_of(rows.cells(), starts_with_number)) {
      without_time = rows;
    }
  }
  return std::nullopt;
}

}  // namespace

Heading Heading::of(std::string_view text) {
  Heading heading{std::string(text)};
  const std::size_t bracket = text.rfind(text.ends_with(')') ? '(' : '[');
  if ((text.ends_with(')') || text.ends_with(']')) && bracket != text.npos && bracket > 0) {
    heading.unit = without_brackets(text.substr(bracket));
    text = text.substr(0, bracket);
  }
  bool gap = false;
  for (const char c : text) {
    const bool kept = std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_';
    if (kept && gap && !heading.name.empty()) {
      heading.name += '_';
    }
    if (kept) {
      heading.name += c;
    }
    gap = !kept;
  }
  return heading;
}

bool Heading::answers_to(std::string_view wanted) const {
  const auto is_wanted = [&](const std::string& own) {
    return own.size() == wanted.size() && lower_case(own) == lower_case(wanted);
  };
  return is_wanted(text) || is_wanted(name);
}

std::optional<Layout> find_layout(std::string_view text, std::string_view time_name) {
  // A title may hold any of these, so the separator is that of the header nearest to the data.
  std::optional<Layout> best;
  std::optional<InputError> refusal;  // a wrong separator may pass a limit that the right one keeps
  for (const char separator : {'\t', ';', ',', '|', ' '}) {
    std::optional<Layout> layout;
    try {
      layout = layout_with(separator, text, time_name);
    } catch (const InputError& error) {
      refusal = refusal.value_or(error);
    }
    if (layout && (!best || (layout->header_line > best->header_line &&
                             layout->rows.line() <= best->rows.line() && separator != ' '))) {
      best = std::move(layout);
    }
  }
  if (!best && refusal) {
    throw InputError(*refusal);
  }
  return best;
}

std::optional<Duration> time_unit_named(std::string_view name) {
  constexpr std::pair<std::string_view, std::string_view> words[] = {
      {"sec", "s"},   {"second", "s"},       {"msec", "ms"}, {"millisecond", "ms"},
      {"usec", "us"}, {"microsecond", "us"}, {"nsec", "ns"}, {"nanosecond", "ns"},
      {"min", "min"}, {"minute", "min"},     {"hr", "h"},    {"hour", "h"},
      {"day", "d"}};
  constexpr std::string_view symbols[] = {"fs",      "ps", "ns", "us", "\u00b5s",
                                          "\u03bcs", "ms", "s",  "h",  "d"};
  const std::string unit = lower_case(trim(name));
  const std::string_view singular(unit.data(), unit.size() - (unit.ends_with('s') ? 1 : 0));
  if (const auto* word = std::ranges::find(words, singular, [](auto& w) { return w.first; });
      word != std::end(words)) {
    return Duration::parse("1 " + std::string(word->second));
  }
  return std::ranges::count(symbols, unit) > 0 ? std::optional(Duration::parse("1 " + unit))
                                               : std::nullopt;
}

}  // namespace tandem::table
