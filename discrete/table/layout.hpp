// Finds the table in a CSV file: its separator, its header below any title, and its time column.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "discrete/table/cells.hpp"

namespace tandem::table {

/// "Inlet temp (degC)" has the name "Inlet_temp" and the unit "degC".
struct Heading {
  std::string text;
  std::string name;
  std::string unit;

  static Heading of(std::string_view text);
  /// Whatever the case, and whether or not `wanted` has the unit.
  bool answers_to(std::string_view wanted) const;
};

struct Layout {
  std::vector<Heading> headings;
  int header_line = 0;
  std::size_t time_column = 0;
  CsvRows rows;  ///< at the first row of data
};

/// `time_name` is the heading of the time column. If it is empty, that is "time" or "t", or else
/// the first.
std::optional<Layout> find_layout(std::string_view text, std::string_view time_name);

/// The length of "ms", "sec", "hours" and the like.
std::optional<Duration> time_unit_named(std::string_view name);

}  // namespace tandem::table
