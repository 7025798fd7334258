// The numbers and times that people write in the cells of a table.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/csv.hpp"
#include "base/time.hpp"

namespace tandem::table {

/// How one file writes its numbers, which is learnt from all of them.
class Notation {
 public:
  /// `decimal` is '.' or ',' if the user has said which, and else 0.
  Notation(char separator, char decimal);

  /// Throws InputError if the cell contradicts an earlier one.
  void learn(std::string_view cell);
  /// 0 until it is known.
  char decimal() const { return decimal_; }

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
