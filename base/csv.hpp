// Delimited text: the tables that users export, and the result files.
#pragma once

#include <filesystem>
#include <fstream>
#include <limits>
#include <string>
#include <string_view>
#include <vector>

namespace tandem {

/// Reads the rows that have something in them and are no comment (`#`). A separator of ' ' stands
/// for any run of blanks. Cells lose their outer quotes, and the blanks inside and outside those.
class CsvRows {
 public:
  static constexpr std::size_t max_columns = 10'000;

  /// `text` must outlive it.
  CsvRows(std::string_view text, char separator, std::size_t most_columns = max_columns)
      : rest_(text), separator_(separator), most_columns_(most_columns) {}

  /// Moves to the next row; false at the end. Throws InputError for too many columns, or for a
  /// cell of absurd length.
  bool next();
  /// Goes on in another text.
  void continue_in(std::string_view text) { rest_ = text; }

  /// Without the empty ones at the row's end. A quote inside a quoted cell is still doubled.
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
  std::size_t most_columns_;
  int line_ = 0;
  int next_line_ = 1;
  std::vector<std::string_view> cells_;
};

/// `text` as a cell: in quotes if need be, and after an apostrophe if a spreadsheet would take it
/// for a formula.
std::string csv_field(std::string_view text);
/// Such cells as a row, with its line end.
std::string csv_line(const std::vector<std::string>& texts);
/// The text of such a cell, as CsvRows gives it.
std::string csv_cell_text(std::string_view cell);

/// A file that Tandem wrote, with a row to a line, read in constant memory. A missing file has no
/// rows, and a last line that is cut off is passed over.
class CsvFile {
 public:
  explicit CsvFile(const std::filesystem::path& file) : stream_(file) {}

  /// Moves to the next row, the header included; false at the end.
  bool next();
  std::size_t size() const { return rows_.cells().size(); }
  /// Valid until the next call of any method.
  std::string_view text(std::size_t column);
  /// NaN if the cell is empty or no number.
  double number(std::size_t column) const;

 private:
  std::ifstream stream_;
  std::string line_;
  std::string unquoted_;
  CsvRows rows_{"", ',', std::numeric_limits<std::size_t>::max()};
};

}  // namespace tandem
