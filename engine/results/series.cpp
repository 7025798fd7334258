#include "engine/results/series.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <fstream>
#include <utility>

namespace tandem {
namespace {

/// Takes the next field from the front of a CSV line. A quoted one is put together in `scratch`.
std::string_view take_field(std::string_view& line, std::string& scratch) {
  std::string_view field = line.substr(0, line.find(','));
  std::size_t end = field.size();
  if (line.starts_with('"')) {
    scratch.clear();
    for (end = 1; end < line.size(); ++end) {
      if (line[end] == '"' && !line.substr(++end).starts_with('"')) {
        break;
      }
      scratch += line[end];
    }
    field = scratch;
  }
  line.remove_prefix(std::min(end + 1, line.size()));
  return field;
}

/// NaN if the field is empty or no number.
double take_number(std::string_view& line, std::string& scratch) {
  const std::string_view field = take_field(line, scratch);
  double number = std::nan("");
  std::from_chars(field.data(), field.data() + field.size(), number);
  return number;
}

bool read_whole_line(std::istream& stream, std::string& line) {
  return std::getline(stream, line) && !stream.eof();
}

ThinnedSeries* series_named(SeriesByName& series, std::string_view name) {
  const auto found = series.find(name);
  return found == series.end() ? nullptr : &found->second;
}

}  // namespace

void ThinnedSeries::add(double time, double value) {
  if (!std::isfinite(time) || !std::isfinite(value)) {
    return;
  }
  if (++count_ <= most_points_) {
    points_.push_back({time, value});
    return;
  }
  if (count_ == most_points_ + 1) {
    std::uint64_t number = 0;
    for (const Point& earlier : std::exchange(points_, {})) {
      thin({++number, earlier});
    }
  }
  thin({count_, {time, value}});
}

void ThinnedSeries::thin(const Numbered& added) {
  if (const double bucket = std::floor(added.point.time / bucket_seconds_); bucket > bucket_) {
    close_bucket();
    bucket_ = bucket;
    open_.fill(added);
  }
  auto& [first, lowest, highest, last] = open_;
  lowest = added.point.value < lowest.point.value ? added : lowest;
  highest = added.point.value > highest.point.value ? added : highest;
  last = added;
}

void ThinnedSeries::close_bucket() {
  std::ranges::sort(open_, {}, &Numbered::number);
  std::uint64_t last = 0;
  for (const Numbered& kept : open_) {
    if (kept.number != last) {
      points_.push_back(kept.point);
    }
    last = kept.number;
  }
  open_ = {};
}

std::vector<ThinnedSeries::Point> ThinnedSeries::take_points() {
  close_bucket();
  return std::move(points_);
}

void read_signals(const std::filesystem::path& file, SeriesByName& series) {
  std::ifstream stream(file);
  std::string line;
  std::string scratch;
  std::vector<ThinnedSeries*> columns;
  read_whole_line(stream, line);
  for (std::string_view rest = line; !rest.empty();) {
    columns.push_back(series_named(series, take_field(rest, scratch)));
  }
  while (!columns.empty() && columns.back() == nullptr) {
    columns.pop_back();
  }
  while (!columns.empty() && read_whole_line(stream, line)) {
    std::string_view rest = line;
    const double time = take_number(rest, scratch);
    for (std::size_t i = 1; i < columns.size(); ++i) {
      if (columns[i] != nullptr) {
        columns[i]->add(time, take_number(rest, scratch));
      } else {
        take_field(rest, scratch);
      }
    }
  }
}

void read_events(const std::filesystem::path& file, SeriesByName& series) {
  std::ifstream stream(file);
  std::string scratch;
  for (std::string line; read_whole_line(stream, line);) {
    std::string_view rest = line;
    const double time = take_number(rest, scratch);
    if (ThinnedSeries* source = series_named(series, take_field(rest, scratch))) {
      source->add(time, take_number(rest, scratch));
    }
  }
}

}  // namespace tandem
