#include "base/csv.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>

#include "base/diagnostic.hpp"
#include "base/number_text.hpp"

namespace tandem {
namespace {

constexpr std::size_t max_cell_bytes = std::size_t{4} << 20;
constexpr std::string_view blanks[] = {" ", "\t", "\u00a0", "\u202f", "\u200b", "\ufeff", "\x1a"};

std::string_view without_blanks(std::string_view cell) {
  const auto is_visible = [](char c) { return c > ' ' && c <= '~'; };
  const bool clean = cell.empty() || (is_visible(cell[0]) && is_visible(cell.back()));
  for (std::size_t before = clean ? cell.size() : std::string_view::npos; before != cell.size();) {
    before = cell.size();
    for (const std::string_view blank : blanks) {
      cell.remove_prefix(cell.starts_with(blank) ? blank.size() : 0);
      cell.remove_suffix(cell.ends_with(blank) ? blank.size() : 0);
    }
  }
  return cell;
}

/// A spreadsheet's error values start with the same sign.
bool is_comment(std::string_view line) {
  constexpr std::string_view errors[] = {"#N/A",  "#VALUE!", "#DIV/0!", "#REF!",
                                         "#NUM!", "#NAME?",  "#NULL!"};
  return line.starts_with('#') &&
         std::ranges::none_of(errors, [&](auto error) { return line.starts_with(error); });
}

bool looks_like_formula(std::string_view text) {
  double number = 0;
  const char* const end = text.data() + text.size();
  return text.find_first_of("=+-@\t\r") == 0 &&
         std::from_chars(text.data(), end, number).ptr != end;
}

}  // namespace

bool CsvRows::next() {
  for (cells_.clear(); cells_.empty() && !rest_.empty(); ++next_line_) {
    line_ = next_line_;
    if (rest_[0] == '\n') {
      const std::size_t empty_lines = std::min(rest_.find_first_not_of('\n'), rest_.size());
      rest_.remove_prefix(empty_lines);
      next_line_ += static_cast<int>(empty_lines) - 1;
      continue;
    }
    if (is_comment(rest_)) {
      rest_.remove_prefix(std::min(rest_.find('\n'), rest_.size() - 1) + 1);
      continue;
    }
    for (bool more = true; more;) {
      cells_.push_back(take_cell());
      more = rest_.starts_with(separator_) || (separator_ == ' ' && rest_.starts_with('\t'));
      rest_.remove_prefix(rest_.empty() ? 0 : 1);
      if (cells_.size() > most_columns_) {
        throw InputError("the row has more than " + limit_text(most_columns_) + " columns");
      }
    }
    while (!cells_.empty() && cells_.back().empty()) {
      cells_.pop_back();
    }
  }
  return !cells_.empty();
}

/// Leaves the separator or line end that follows. A quote that is never closed is plain text.
std::string_view CsvRows::take_cell() {
  rest_.remove_prefix(
      std::min(rest_.find_first_not_of(separator_ == '\t' ? " " : " \t"), rest_.size()));
  const auto ends_cell = [this](char c) {
    return c == separator_ || c == '\n' || (separator_ == ' ' && c == '\t');
  };
  std::size_t closing = rest_.starts_with('"') ? rest_.find('"', 1) : std::string_view::npos;
  while (closing != std::string_view::npos && rest_.substr(closing).starts_with("\"\"")) {
    closing = rest_.find('"', closing + 2);
  }
  const auto* from = rest_.begin() + (closing == std::string_view::npos ? 0 : closing);
  const std::string_view raw(rest_.begin(), std::find_if(from, rest_.end(), ends_cell));
  if (raw.size() > max_cell_bytes) {
    throw InputError(
        fmt::format("a cell is longer than the limit of {} MiB", max_cell_bytes >> 20));
  }
  rest_.remove_prefix(raw.size());
  const std::string_view cell = without_blanks(raw);
  if (closing == std::string_view::npos) {
    return cell;
  }
  next_line_ += static_cast<int>(std::ranges::count(raw, '\n'));
  return cell.size() == closing + 1 ? without_blanks(cell.substr(1, closing - 1)) : cell;
}

std::string csv_field(std::string_view text) {
  std::string field = looks_like_formula(text) ? "'" : "";
  if (text.find_first_of(",\"\r\n") == std::string::npos) {
    return field.append(text);
  }
  for (const char c : text) {
    field.append(c == '"' ? 2 : 1, c);
  }
  return '"' + field + '"';
}

std::string csv_line(const std::vector<std::string>& texts) {
  std::string line;
  for (const std::string& text : texts) {
    line += csv_field(text) + (&text == &texts.back() ? '\n' : ',');
  }
  return line;
}

std::string csv_cell_text(std::string_view cell) {
  cell.remove_prefix(cell.starts_with('\'') && looks_like_formula(cell.substr(1)) ? 1 : 0);
  std::string text;
  for (std::size_t i = 0; i < cell.size(); i += cell.substr(i).starts_with("\"\"") ? 2 : 1) {
    text += cell[i];
  }
  return text;
}

bool CsvFile::next() {
  while (std::getline(stream_, line_) && !stream_.eof()) {
    rows_.continue_in(line_);
    if (rows_.next()) {
      return true;
    }
  }
  return false;
}

std::string_view CsvFile::text(std::size_t column) {
  const std::string_view cell = rows_.cell(column);
  if (cell.find('"') == std::string_view::npos) {
    return cell;
  }
  unquoted_ = csv_cell_text(cell);
  return unquoted_;
}

double CsvFile::number(std::size_t column) const {
  const std::string_view cell = rows_.cell(column);
  double number = std::nan("");
  std::from_chars(cell.data(), cell.data() + cell.size(), number);
  return number;
}

}  // namespace tandem
