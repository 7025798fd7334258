#include "engine/results/series.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/csv.hpp"

namespace tandem {
namespace {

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
  CsvFile csv(file);
  std::vector<std::pair<std::size_t, ThinnedSeries*>> columns;
  csv.next();
  for (std::size_t column = 1; column < csv.size(); ++column) {
    if (ThinnedSeries* wanted = series_named(series, csv.text(column))) {
      columns.emplace_back(column, wanted);
    }
  }
  while (!columns.empty() && csv.next()) {
    const double time = csv.number(0);
    for (const auto& [column, wanted] : columns) {
      wanted->add(time, csv.number(column));
    }
  }
}

void read_events(const std::filesystem::path& file, SeriesByName& series) {
  for (CsvFile csv(file); csv.next();) {
    if (ThinnedSeries* source = series_named(series, csv.text(1))) {
      source->add(csv.number(0), csv.number(2));
    }
  }
}

}  // namespace tandem
