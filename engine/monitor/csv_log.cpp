// A CSV file as the kind `table` reads it, but block by block, so that its length does not matter.
#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <utility>

#include "discrete/table/layout.hpp"
#include "engine/monitor/log_monitor.hpp"
#include "engine/monitor/text_blocks.hpp"
#include "engine/monitor/timestamp.hpp"

namespace tandem {
namespace {

/// The header must come within so many lines, as in a table.
constexpr int most_lines_above_data = 1000;
constexpr std::size_t most_bytes_above_data = std::size_t{32} << 20;

/// The name that a formula can have for the column, as near to its heading as may be.
std::string as_typed(const table::Heading& heading) {
  std::string text = heading.text;
  std::erase_if(text, [](char c) { return c == '{' || c == '}'; });
  try {
    return parse_expression(text) == Expression::name(text) ? text : heading.name;
  } catch (const InputError&) {
    return heading.name;
  }
}

class CsvLogReader {
 public:
  CsvLogReader(ByteSource& source, const LogOptions& options, LogMonitor& monitor)
      : blocks_(source, true), options_(options), monitor_(monitor) {}

  void read() {
    find_header();
    line_ = layout_->header_line;
    is_dated_ = starts_with_date(layout_->rows.cell(layout_->time_column));
    bind_names();
    notation_.emplace(layout_->rows.separator(), options_.decimal);
    times_.emplace(time_unit(), TimeBase());
    take_rows(layout_->rows, 0);
    for (std::string_view block; line_ = 0, !(block = blocks_.next()).empty();) {
      if (CsvRows rows(block, layout_->rows.separator()); next_row(rows, blocks_.lines_before())) {
        take_rows(rows, blocks_.lines_before());
      }
    }
    for (const Column& column : columns_) {
      if (!column.has_value) {
        throw InputError(fmt::format("the column {} is empty", in_quotes(heading(column.index))));
      }
    }
    monitor_.end();
  }

  int line() const { return line_; }

 private:
  struct Column {
    stl::Slot slot = 0;
    std::size_t index = 0;
    bool has_value = false;
  };

  const std::string& heading(std::size_t column) const { return layout_->headings[column].text; }

  /// On a pipe, the first lines may be a title that looks like a table. One that has the names is
  /// taken at once.
  void find_header() {
    for (bool has_more = true; has_more;) {
      const std::string_view block = blocks_.next();
      start_ += block;
      has_more = !block.empty() && blocks_.lines_before() < most_lines_above_data &&
                 start_.size() < most_bytes_above_data;
      layout_ = table::find_layout(start_, options_.time);
      const auto is_there = [&](auto& name) {
        return name.text == "t" || !columns_named(name.text).empty();
      };
      if (layout_ && (layout_->headings[layout_->time_column].answers_to("time") ||
                      std::ranges::all_of(monitor_.names(), is_there))) {
        return;
      }
    }
    if (!layout_) {
      throw InputError(fmt::format(
          "this is no trace of a run and no VCD file, and has no header, such as \"{},value\", "
          "with rows of numbers below it",
          options_.time.empty() ? "time" : options_.time));
    }
  }

  /// Those that have the name exactly, or else without their unit, or else in another case.
  std::vector<std::size_t> columns_named(const std::string& name) const {
    const std::string plain = name.ends_with(']') ? name : table::Heading::of(name).name;
    std::vector<std::size_t> found;
    for (int leniency = 0; leniency < (name == "t" ? 2 : 3) && found.empty(); ++leniency) {
      for (std::size_t column = 0; column < layout_->headings.size(); ++column) {
        const table::Heading& own = layout_->headings[column];
        if (leniency == 0   ? own.text == name
            : leniency == 1 ? own.name == plain
                            : own.answers_to(plain)) {
          found.push_back(column);
        }
      }
    }
    return found;
  }

  void bind_names() {
    for (const LogMonitor::Name& word : monitor_.possible_names()) {
      if (!columns_named(word.text).empty()) {
        LogMonitor::refuse_as_name(word);
      }
    }
    for (const LogMonitor::Name& name : monitor_.names()) {
      const std::vector<std::size_t> found = columns_named(name.text);
      const bool is_time_column = found == std::vector{layout_->time_column};
      if (name.text == "t" ? found.empty() || is_time_column
                           : is_time_column && time_unit() == Duration(1, 1)) {
        signals_.push_back({stl::Signal::Kind::time});
        continue;
      }
      if (found.size() != 1) {
        std::vector<std::string> known;
        for (const table::Heading& own : layout_->headings) {
          known.push_back(as_typed(own));
        }
        throw InputError(fmt::format("{}: there is {} column {}{}", name.property,
                                     found.empty() ? "no" : "more than one", in_quotes(name.text),
                                     found.empty() ? suggestion(name.text, known) : ""));
      }
      columns_.push_back({signals_.size(), found[0]});
      const bool varies = options_.is_linear && !name.is_condition;
      signals_.push_back(
          {varies ? stl::Signal::Kind::varying : stl::Signal::Kind::held, std::nan(""), true});
    }
  }

  Duration time_unit() const {
    if (is_dated_) {
      return {1, 1};
    }
    const std::string& given = options_.time_unit;
    const std::string& name = given.empty() ? layout_->headings[layout_->time_column].unit : given;
    const std::optional<Duration> unit = table::time_unit_named(name.empty() ? "s" : name);
    if (!unit) {
      throw InputError(in_quotes(name) +
                       " is not a unit of time; give --time-unit one of fs, ps, "
                       "ns, us, ms, s, min, h, d");
    }
    return *unit;
  }

  /// Passes over the header where it is repeated, as on a new page.
  bool next_row(CsvRows& rows, int lines_before) {
    bool found = false;
    do {
      line_ = lines_before + rows.line() + 1;
      found = rows.next();
    } while (found && rows.cell(layout_->time_column) == heading(layout_->time_column));
    line_ = lines_before + rows.line();
    return found;
  }

  void take_rows(CsvRows rows, int lines_before) {
    line_ = lines_before + rows.line();
    do {
      if (notation_->decimal() == 0 && has_mark(rows) && learnt_to_ < line_) {
        learn_notation(rows, lines_before);
      }
      take_row(rows);
    } while (next_row(rows, lines_before));
    monitor_.catch_up();
  }

  bool has_mark(const CsvRows& rows) const {
    const auto in = [&](std::size_t column) {
      return std::ranges::any_of(rows.cell(column), [](char c) { return c == '.' || c == ','; });
    };
    return in(layout_->time_column) || std::ranges::any_of(columns_, in, &Column::index);
  }

  /// A number such as 1,234 can only be told from another, so this reads the rest of the block.
  void learn_notation(CsvRows rows, int lines_before) {
    const int line = line_;
    do {
      notation_->learn(rows.cell(layout_->time_column));
      for (const Column& column : columns_) {
        notation_->learn(rows.cell(column.index));
      }
    } while (next_row(rows, lines_before));
    learnt_to_ = std::exchange(line_, line);
  }

  bool has_points() const { return notation_->decimal() == '.'; }

  double number(std::string_view cell, const Column& column) {
    double value = 0;
    const auto [end, error] = std::from_chars(cell.begin(), cell.end(), value);
    if (error == std::errc() && end == cell.end() && std::abs(value) < 0x1p53 &&
        (has_points() || cell.find('.') == std::string::npos)) {
      return value;
    }
    notation_->learn(cell);
    const std::optional<double> read = notation_->number(cell);
    if (!read) {
      throw InputError(
          fmt::format("{} for {} is not a number; leave the cell empty if there is no value",
                      in_quotes(cell), in_quotes(heading(column.index))));
    }
    if (std::abs(*read) >= 0x1p53 && cell.find_first_of("eE") == std::string::npos) {
      throw InputError(fmt::format(
          "{} for {} is 2^53 or more, which is not exact; subtract an offset, or write it with an "
          "exponent if it may be rounded",
          in_quotes(cell), in_quotes(heading(column.index))));
    }
    return *read;
  }

  Wide time_since_first(std::string_view cell) {
    const Timestamp stamp = read_timestamp(cell, TimeBase());
    first_stamp_ = first_stamp_.value_or(stamp);
    if (stamp.has_zone != first_stamp_->has_zone) {
      throw InputError("of " + in_quotes(cell) +
                       " and the first row's time, only one has a zone; give all a zone, or none");
    }
    return stamp.ticks - first_stamp_->ticks;
  }

  Wide time_of(std::string_view cell) {
    if (is_dated_ && !cell.empty()) {
      return time_since_first(cell);
    }
    const auto is_plain = [&](char c) {
      return (c >= '0' && c <= '9') || (c == '.' && has_points());
    };
    if (!cell.empty() && std::ranges::all_of(cell, is_plain) && cell != ".") {
      return times_->ticks(cell);
    }
    if (!table::starts_with_number(cell)) {
      throw InputError(cell.empty() ? "the row has no time" : in_quotes(cell) + " is not a time");
    }
    notation_->learn(cell);
    const std::string_view plain = notation_->plain(cell);
    return plain.starts_with('-') ? -times_->ticks(plain.substr(1)) : times_->ticks(plain);
  }

  void take_row(const CsvRows& rows) {
    if (rows.cells().size() > layout_->headings.size()) {
      throw InputError(fmt::format(
          "the row has {} cells, but the header has {}{}", rows.cells().size(),
          layout_->headings.size(),
          rows.separator() == ',' ? "; with decimal commas, separate cells by semicolons" : ""));
    }
    const std::string_view cell = rows.cell(layout_->time_column);
    const Wide time = time_of(cell);
    if (!monitor_.has_begun()) {
      monitor_.begin(signals_, TimeBase(), previous_ = time);
    }
    if (time < std::exchange(previous_, time)) {
      throw InputError(
          fmt::format("the time {} is earlier than that of the row above; sort the rows by time",
                      in_quotes(cell)));
    }
    monitor_.move(time);
    for (Column& column : columns_) {
      if (const std::string_view value = rows.cell(column.index); !value.empty()) {
        monitor_.set(column.slot, number(value, column));
        column.has_value = true;
      }
    }
    monitor_.end_row();
  }

  TextBlocks blocks_;
  const LogOptions& options_;
  LogMonitor& monitor_;
  std::string start_;  ///< the blocks up to the first row of data
  std::optional<table::Layout> layout_;
  std::optional<table::Notation> notation_;
  std::optional<table::TimeReader> times_;
  bool is_dated_ = false;
  std::optional<Timestamp> first_stamp_;
  int learnt_to_ = 0;  ///< a line
  std::vector<stl::Signal> signals_;
  std::vector<Column> columns_;
  Wide previous_ = 0;
  int line_ = 0;
};

}  // namespace

void read_csv_log(ByteSource& source, const LogOptions& options, LogMonitor& monitor) {
  CsvLogReader reader(source, options, monitor);
  try {
    reader.read();
  } catch (const InputError& error) {
    std::string cause = error.what();
    if (const std::size_t advice = cause.find("set decimal = "); advice != std::string::npos) {
      cause.replace(advice, std::string::npos, "give --decimal . or --decimal ,");
    }
    throw InputError({source.name(), reader.line()}, cause);
  }
}

}  // namespace tandem
