#include "model/system/lookup_table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "model/system/lookup_csv.hpp"

namespace tandem {
namespace {

constexpr const char* disorder =
    "{} follows {}, but the points must rise throughout or fall throughout; write a jump with if";

/// The position of the first point that breaks the order which the first two set; else the size.
std::size_t first_out_of_order(const std::vector<double>& axis) {
  const auto breaks = [&](double a, double b) { return axis[0] < axis[1] ? b <= a : b >= a; };
  const auto found = std::ranges::adjacent_find(axis, breaks);
  return found == axis.end() ? axis.size() : found - axis.begin() + 1;
}

std::vector<double> listed_axis(const Setting& list) {
  std::vector<double> axis;
  for (const Setting& item : list.items()) {
    axis.push_back(item.as_number());
  }
  if (const std::size_t i = first_out_of_order(axis); i < axis.size()) {
    list.items()[i].fail(fmt::format(disorder, axis[i], axis[i - 1]));
  }
  return axis;
}

const std::vector<Setting>& one_for_each(const Setting& list, std::size_t count,
                                         std::string_view item, std::string_view axis) {
  if (list.items().size() != count) {
    list.fail(fmt::format("this needs one {} for each of the {} points of {}, and has {}", item,
                          count, axis, list.items().size()));
  }
  return list.items();
}

LookupPoints listed_points(const Setting& entry) {
  const std::vector<double> xs = listed_axis(entry.at("x"));
  LookupPoints result{entry.find("z") != nullptr, {}};
  if (!result.has_two_arguments) {
    for (const Setting& value : one_for_each(entry.at("y"), xs.size(), "value", "x")) {
      result.points.push_back({xs[result.points.size()], 0, value.as_number()});
    }
    return result;
  }
  const std::vector<double> ys = listed_axis(entry.at("y"));
  const std::vector<Setting>& rows = one_for_each(entry.at("z"), xs.size(), "row", "x");
  for (std::size_t i = 0; i < xs.size(); ++i) {
    const std::vector<Setting>& row = one_for_each(rows[i], ys.size(), "value in a row", "y");
    for (std::size_t j = 0; j < ys.size(); ++j) {
      result.points.push_back({xs[i], ys[j], row[j].as_number()});
    }
  }
  return result;
}

std::vector<double> coordinates(const LookupPoints& given, double LookupPoint::*coordinate) {
  std::vector<double> values;
  for (const LookupPoint& point : given.points) {
    values.push_back(point.*coordinate);
  }
  return values;
}

LookupPoints points_in_file(const Setting& entry) {
  std::vector<const Setting*> columns;
  if (entry.is_table() && entry.entries().size() > 1) {
    columns = {&entry.at("x"), &entry.at("y")};
    if (const Setting* z = entry.find("z")) {
      columns.push_back(z);
    }
  }
  const Setting& file = entry.is_table() ? entry.at("file") : entry;
  LookupPoints given = read_lookup_csv(file, columns);
  const std::vector<double> xs = coordinates(given, &LookupPoint::x);
  if (const std::size_t i = first_out_of_order(xs); i < xs.size() && !given.has_two_arguments) {
    throw InputError({file.as_path().string(), given.points[i].line},
                     fmt::format(disorder, xs[i], xs[i - 1]));
  }
  return given;
}

std::vector<double> rising_axis(std::vector<double> axis, const Setting& entry) {
  std::ranges::sort(axis);
  axis.erase(std::unique(axis.begin(), axis.end()), axis.end());
  if (axis.size() < 2) {
    entry.fail("a lookup table needs at least two points for each argument");
  }
  return axis;
}

}  // namespace

LookupTable read_lookup_table(const Setting& entry) {
  if (!entry.is_string()) {
    entry.allow_only({"x", "y", "z", "file"});
  }
  const bool in_file = entry.is_string() || entry.find("file") != nullptr;
  LookupPoints given = in_file ? points_in_file(entry) : listed_points(entry);
  LookupTable table{{rising_axis(coordinates(given, &LookupPoint::x), entry)}, {}};
  const auto place = [](const LookupPoint& point) { return std::pair(point.x, point.y); };
  std::ranges::stable_sort(given.points, {}, place);
  table.values = coordinates(given, &LookupPoint::value);
  if (!given.has_two_arguments) {
    return table;
  }
  if (const auto twice = std::ranges::adjacent_find(given.points, {}, place);
      twice != given.points.end()) {
    entry.fail(fmt::format("line {} of the file gives the point ({}, {}) again", (twice + 1)->line,
                           twice->x, twice->y));
  }
  table.axes.push_back(rising_axis(coordinates(given, &LookupPoint::y), entry));
  const std::size_t width = table.axes[1].size();
  for (std::size_t i = 0; i < table.axes[0].size() * width; ++i) {
    const std::pair wanted(table.axes[0][i / width], table.axes[1][i % width]);
    if (i == given.points.size() || place(given.points[i]) != wanted) {
      entry.fail(fmt::format("the points must fill a grid, but the file has none at ({}, {})",
                             wanted.first, wanted.second));
    }
  }
  return table;
}

}  // namespace tandem
