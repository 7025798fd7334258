// The rows and cells of delimited text, and the numbers and times that people write in them.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/time.hpp"

namespace tandem::table {

constexpr std::size_t max_columns = 10'000;

/// Reads the rows that have something in them and are no comment (`#`). A separator of ' ' stands
/// for any run of blanks. Cells lose their outer quotes, and the blanks inside and outside those.
class Rows {
 public:
  Rows(std::string_view text, char separator) : rest_(text), separator_(separator) {}

  /// Moves to the next row; false at the end. Throws InputError past `max_columns`, or for a
  /// cell of absurd length.
  bool next();
  /// Without the empty ones at the row's end.
  const std::vector<std::string_view>& cells() const { return cells_; }
  std::string_view cell(std::size_t column) const {
    return column < cells_.size() ? cells_[column] : std::string_view();
  }
  int line() const { return line_; }
  char separator() const { return separator_; }

 private:
  std::string_view take_cell();

  std::string_view rest_;
  char separator_;
  int line_ = 0;
  int next_line_ = 1;
  std::vector<std::string_view> cells_;
};

/// How one file writes its numbers, which is learnt from all of them.
class Notation {
 public:
  /// `decimal` is '.' or ',' if the user has said which, and else 0.
  Notation(char separator, char decimal);

  /// Throws InputError if the cell contradicts an earlier one.
  void learn(std::string_view cell);

  /// The number in the cell, or 0 or 1 for a truth value; nothing if it holds neither. Throws
  /// InputError if it could be either of two numbers, or is not finite.
  std::optional<double> number(std::string_view cell) const;

  /// The cell with a decimal point and no grouping, if it is a number, and else as it is.
  std::string_view plain(std::string_view cell) const;

 private:
  char separator_;
  char decimal_;
  bool declared_;
  bool groups_ = false;  ///< some number has its thousands grouped beyond doubt
  std::string example_;  ///< the cell that showed the decimal mark
  mutable std::string plain_;
};

/// Turns times into ticks, which may lie past the end of any run.
class TimeReader {
 public:
  TimeReader(const Duration& unit, TimeBase time_base);

  /// From a plain number of units, "10 ms", "0:01:30.5" or "00:01:30:500". Throws InputError.
  Wide ticks(std::string_view text) const;

 private:
  Duration unit_;
  Duration ticks_per_unit_;
  TimeBase time_base_;
};

/// Whether the cell starts as numbers and times do.
bool starts_with_number(std::string_view cell);

}  // namespace tandem::table
