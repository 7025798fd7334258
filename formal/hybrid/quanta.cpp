#include "formal/hybrid/quanta.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace tandem::hybrid {
namespace {

constexpr double first_cell_count = 32;
/// A variable with no bounds is followed up to this many times its scale.
constexpr double search_radius = 16;
constexpr int max_widenings = 8;
/// Of a variable's scale. A solver's own error is about as large.
constexpr double negligible_share = 1e-7;

/// Its multiples are exact.
double power_of_two_below(double x) {
  return std::ldexp(1.0, std::ilogb(std::clamp(x, 1e-200, 1e200)));
}

void add_landmark(std::vector<double>& landmarks, Interval place) {
  if (place.is_bounded()) {
    landmarks.insert(landmarks.end(), {place.lo, place.hi});
  }
}

/// Where the variable starts, is reset to, is bounded, or is compared with a constant.
std::vector<double> landmarks_of(const PlantModel& plant, std::size_t index) {
  const Variable& variable = plant.variables[index];
  const auto constant = [](const Expression& expression) {
    return enclose(expression, [](const std::string&) { return Interval::whole(); });
  };
  std::vector<double> landmarks;
  add_landmark(landmarks, variable.initial);
  add_landmark(landmarks, variable.bounds.value_or(Interval::whole()));
  const Expression name = Expression::name(variable.name);
  for (const auto& [greater, lesser, of_equality] : plant.atoms) {
    if (greater == name || lesser == name) {
      add_landmark(landmarks, constant(greater == name ? lesser : greater));
    }
  }
  for (const PlantEvent& event : plant.events) {
    for (const OdeReset& reset : event.resets) {
      if (reset.state == index) {
        add_landmark(landmarks, constant(reset.value));
      }
    }
  }
  return landmarks;
}

}  // namespace

Quanta::Quanta(const PlantModel& plant, double stop) {
  for (std::size_t i = 0; i < plant.variables.size(); ++i) {
    Axis axis{plant.variables[i], landmarks_of(plant, i), 0};
    axis.moves = axis.variable.moves();
    axis.scale = axis.variable.is_time() ? stop : 0;
    for (const double landmark : axis.landmarks) {
      axis.scale = std::max(axis.scale, std::fabs(landmark));
    }
    axis.scale = axis.scale > 0 ? axis.scale : 1;
    if (axis.variable.bounds && !axis.variable.bounds->is_point()) {
      axis.scale = axis.variable.bounds->width();
    }
    choose_quantum(axis);
    axes_.push_back(std::move(axis));
  }
}

void Quanta::choose_quantum(Axis& axis) {
  const Interval initial = axis.variable.initial;
  const bool is_uncertain_constant = !axis.moves && !initial.is_point();
  axis.quantum = axis.variable.quantum.value_or(power_of_two_below(
      is_uncertain_constant ? initial.width() / 2 : axis.scale / first_cell_count));
}

Resolution Quanta::resolution() const {
  Resolution resolution;
  double cells = first_cell_count;
  for (const Axis& axis : axes_) {
    if (axis.variable.is_time()) {
      resolution.grids.emplace_back(axis.quantum, axis.landmarks, axis.scale + axis.quantum);
      resolution.limits.push_back(Interval::whole());
    } else {
      resolution.grids.emplace_back(axis.quantum, axis.landmarks);
      resolution.limits.push_back(axis.variable.bounds.value_or(
          Interval(-search_radius * axis.scale, search_radius * axis.scale)));
    }
    resolution.negligible.push_back(negligible_share * axis.scale);
    cells = std::max(cells, axis.moves ? axis.scale / axis.quantum : 0);
  }
  // A pipe lasts about as long whatever the quantum, so what is lost at its end shrinks with that.
  const double length = std::min(4 * cells, 16384.0);
  resolution.pipe_length = static_cast<int>(short_pipes_ ? std::sqrt(length / 2) : length);
  return resolution;
}

std::string Quanta::text() const {
  std::string text;
  for (const Axis& axis : axes_) {
    text +=
        fmt::format("{}{} = {:.4g}", text.empty() ? "" : ", ", axis.variable.name, axis.quantum);
  }
  return text;
}

bool Quanta::are_all_given() const {
  return std::ranges::all_of(axes_, [](const Axis& axis) {
    return axis.variable.quantum.has_value() || axis.variable.is_time() || !axis.moves;
  });
}

void Quanta::refine(const Box& seen) {
  for (std::size_t i = 0; i < axes_.size(); ++i) {
    Axis& axis = axes_[i];
    axis.quantum /= 2;
    if (!seen.empty() && axis.moves && !axis.variable.quantum && seen[i].width() > 0) {
      axis.quantum = std::min(axis.quantum, power_of_two_below(seen[i].width() / 8));
    }
  }
}

void Quanta::coarsen() {
  for (Axis& axis : axes_) {
    axis.quantum *= 4;
  }
}

bool Quanta::widen(std::size_t variable) {
  Axis& axis = axes_[variable];
  if (axis.variable.bounds || axis.widenings == max_widenings) {
    return false;
  }
  ++axis.widenings;
  axis.scale *= search_radius;
  axis.quantum *= axis.variable.quantum ? 1 : search_radius;
  return true;
}

bool Quanta::shorten_pipes() {
  return !std::exchange(short_pipes_, true);
}

}  // namespace tandem::hybrid
