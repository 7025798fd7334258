#include "model/system/lookup_csv.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <optional>

#include "base/csv.hpp"
#include "base/text.hpp"
#include "model/system/located.hpp"

namespace tandem {
namespace {

/// With a decimal point or a decimal comma.
std::optional<double> number_in_cell(std::string_view cell) {
  constexpr std::string_view minus_sign = "\u2212";
  std::string text(cell.substr(cell.starts_with('+') ? 1 : 0));
  if (text.starts_with(minus_sign)) {
    text.replace(0, minus_sign.size(), "-");
  }
  std::ranges::replace(text, ',', '.');
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  const bool valid = error == std::errc() && end == text.data() + text.size();
  return valid && std::isfinite(value) ? std::optional(value) : std::nullopt;
}

bool is_number_cell(std::string_view cell) {
  return number_in_cell(cell).has_value();
}

/// The first that splits some row into two numbers or more.
char lookup_separator(std::string_view text) {
  for (const char separator : {'\t', ';', '|', ',', ' '}) {
    if (text.find(separator) == std::string_view::npos) {
      continue;
    }
    for (CsvRows rows(text, separator); rows.next();) {
      if (std::ranges::count_if(rows.cells(), is_number_cell) > 1) {
        return separator;
      }
    }
  }
  throw InputError("no row of the file has two numbers");
}

class LookupCsvReader {
 public:
  explicit LookupCsvReader(const Setting& file)
      : path_(file.as_path()),
        text_(located(file,
                      [&] {
                        require_regular_file(path_);
                        return with_plain_blanks(read_text(path_));
                      })),
        rows_(text_, located(file, [&] { return lookup_separator(text_); })) {
    // Titles, names and units come before the first row that has a number in it.
    while (rows_.next() && std::ranges::none_of(rows_.cells(), is_number_cell)) {
      headers_.push_back(rows_.cells());
    }
  }

  LookupPoints read(const std::vector<const Setting*>& names) {
    std::vector<std::size_t> columns;
    for (const Setting* name : names) {
      columns.push_back(required_column(*name));
    }
    if (!names.empty()) {
      return read_columns(columns);
    }
    if (rows_.cells().size() <= 2) {
      return read_columns({0, 1});
    }
    if (!is_number_cell(rows_.cell(0))) {
      return read_grid();
    }
    if (!column("x") || !column("y")) {
      fail(
          "there are more than two columns; name those to use, as in x = \"speed\", "
          "y = \"torque\", or leave the first cell of a grid empty");
    }
    columns = {column("x").value_or(0), column("y").value_or(0)};
    if (const std::optional<std::size_t> z = column("z")) {
      columns.push_back(*z);
    }
    return read_columns(columns);
  }

 private:
  [[noreturn]] void fail(const std::string& cause) const {
    throw InputError({path_.string(), rows_.line()}, cause);
  }

  std::optional<std::size_t> column(std::string_view name) const {
    for (const std::vector<std::string_view>& header : headers_) {
      const auto is_named = [&](auto cell) { return lower_case(cell) == lower_case(name); };
      auto found = std::ranges::find(header, name);
      found = found != header.end() ? found : std::ranges::find_if(header, is_named);
      if (found != header.end()) {
        return found - header.begin();
      }
    }
    return std::nullopt;
  }

  std::size_t required_column(const Setting& name) const {
    if (const std::optional<std::size_t> found = column(name.as_string())) {
      return *found;
    }
    std::vector<std::string> known;
    for (const std::vector<std::string_view>& header : headers_) {
      known.insert(known.end(), header.begin(), header.end());
    }
    name.fail("the file has no column " + in_quotes(name.as_string()) +
              suggestion(name.as_string(), known));
  }

  /// A file that has both marks uses one of them to group digits, and would be misread.
  double number(std::size_t column) {
    const std::string_view cell = rows_.cell(column);
    const std::optional<double> value = number_in_cell(cell);
    if (!value) {
      fail(fmt::format("column {} needs a number, and has {}", column + 1,
                       cell.empty() ? "none" : in_quotes(cell)));
    }
    if (const std::size_t mark = cell.find_first_of(".,"); mark != std::string_view::npos) {
      if (decimal_mark_ != 0 && decimal_mark_ != cell[mark]) {
        fail(in_quotes(cell) + " has another decimal mark than the numbers before it");
      }
      decimal_mark_ = cell[mark];
    }
    return *value;
  }

  void check_width(std::size_t width) const {
    if (rows_.cells().size() > width) {
      fail(fmt::format("the row has {} cells, and those before it have {}", rows_.cells().size(),
                       width));
    }
  }

  LookupPoints read_columns(const std::vector<std::size_t>& columns) {
    LookupPoints result{columns.size() == 3, {}};
    std::size_t width = std::max<std::size_t>(rows_.cells().size(), 2);
    for (const std::vector<std::string_view>& header : headers_) {
      width = std::max(width, header.size());
    }
    do {
      check_width(width);
      result.points.push_back({number(columns[0]), columns.size() == 3 ? number(columns[1]) : 0,
                               number(columns.back()), rows_.line()});
    } while (rows_.next());
    return result;
  }

  LookupPoints read_grid() {
    std::vector<double> ys;
    for (std::size_t i = 1; i < rows_.cells().size(); ++i) {
      ys.push_back(number(i));
    }
    LookupPoints result{true, {}};
    while (rows_.next()) {
      check_width(ys.size() + 1);
      for (std::size_t i = 0; i < ys.size(); ++i) {
        result.points.push_back({number(0), ys[i], number(i + 1), rows_.line()});
      }
    }
    return result;
  }

  const std::filesystem::path path_;
  const std::string text_;
  CsvRows rows_;
  std::vector<std::vector<std::string_view>> headers_;
  char decimal_mark_ = 0;
};

}  // namespace

LookupPoints read_lookup_csv(const Setting& file, const std::vector<const Setting*>& columns) {
  return LookupCsvReader(file).read(columns);
}

}  // namespace tandem
