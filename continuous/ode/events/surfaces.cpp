#include "continuous/ode/events/surfaces.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

namespace tandem {
namespace {

/// Two gradients are parallel if their slopes along two directions have one ratio, to this share.
constexpr double parallel_share = 1e-6;
/// A guard on the surface is as far from its threshold as that ratio predicts, to this share.
constexpr double predicted_share = 0.01;

double value_beside(const Guard& guard, double level, int side) {
  switch (guard.kind) {
    case ModeKind::positive:
      return side > 0 ? 1 : 0;
    case ModeKind::nonnegative:
      return side >= 0 ? 1 : 0;
    case ModeKind::zero:
      return side == 0 ? 1 : 0;
    case ModeKind::cell:
      return cell_of(*guard.table, level) - (side < 0 ? 1 : 0);
    default:
      return level - (side < 0 ? 1 : 0);
  }
}

/// Along two directions in which all that can move does so at rates of no simple ratio.
std::array<double, 2> generic_slopes(Probe& probe, const Guard& guard,
                                     const SolverState& solver_state, Ticks tick) {
  const Plant& free = solver_state.plant().free;
  const auto along = [&](double seed) {
    return probe.slope(guard, solver_state, tick, [&](Leaf kind, std::uint32_t i) {
      const bool still = kind == Leaf::state   ? free.derivative_nodes[i] == Graph::zero
                         : kind == Leaf::input ? (*solver_state.inputs)[i].is_level()
                                               : false;
      const double position = 3.0 * i + static_cast<double>(kind) + 1;
      return still ? 0 : 2 + std::sin(seed * position * position);
    });
  };
  return {along(1), along(std::numbers::sqrt2)};
}

}  // namespace

double nearest_level(const Guard& guard, double value) {
  if (guard.kind != ModeKind::cell) {
    return guard.kind == ModeKind::floor ? std::round(value) : 0;
  }
  const std::vector<double>& points = *guard.table;
  const auto upper = std::lower_bound(points.begin() + 1, points.end() - 1, value);
  return value - *(upper - 1) < *upper - value ? *(upper - 1) : *upper;
}

std::vector<SurfaceMode> modes_on_surface(Probe& probe, const Guard& guard, double level,
                                          const SolverState& solver_state, Ticks tick) {
  const GuardReading reading = probe.read(guard, solver_state, tick);
  const std::array<double, 2> slopes = generic_slopes(probe, guard, solver_state, tick);
  const std::vector<Guard>& guards = solver_state.plant().free.guards;
  std::array<SolverState, 2> sides{solver_state, solver_state};
  std::vector<SurfaceMode> members;
  for (std::uint32_t mode = 0; mode < guards.size(); ++mode) {
    const Guard& other = guards[mode];
    if (other.kind == ModeKind::domain ||
        std::ranges::find_first_of(other.tape.states, guard.tape.states) ==
            other.tape.states.end()) {
      continue;
    }
    SurfaceMode member{.mode = mode};
    for (const int side : {-1, 1}) {
      SolverState& beside = sides[side > 0 ? 1 : 0];
      const std::array<double, 2> own = generic_slopes(probe, other, beside, tick);
      const double ratio = own[0] / slopes[0];
      const GuardReading there = probe.read(other, beside, tick);
      const double offset = ratio * reading.value.minus(level);
      const double own_level = nearest_level(other, there.value.hi - offset);
      const double rounding = 8 * (there.rounding + std::fabs(ratio) * reading.rounding);
      if (std::fabs(own[1] - ratio * slopes[1]) < parallel_share * std::fabs(own[1]) &&
          std::fabs(there.value.minus(own_level) - offset) <=
              rounding + predicted_share * std::fabs(offset)) {
        member.level = own_level;
        member.orientation = ratio > 0 ? 1 : -1;
        const double value = value_beside(other, own_level, side * member.orientation);
        (side > 0 ? member.above : member.below) = value;
        beside.edit_discrete().modes[mode].value = value;
      }
    }
    if (member.below || member.above) {
      members.push_back(member);
    }
  }
  return members;
}

void hold_mode(Probe& probe, const SurfaceMode& member, int side, SolverState& solver_state,
               Ticks tick) {
  const Guard& guard = solver_state.plant().guards[member.mode];
  const std::optional<double> value = side == 0  ? value_beside(guard, member.level, 0)
                                      : side > 0 ? member.above
                                                 : member.below;
  const GuardReading reading = probe.read(guard, solver_state, tick);
  const double band =
      (side == 0 ? doubt_share : tolerance_share) * probe.error_bound(guard, solver_state, tick) +
      4 * reading.rounding;
  ModeState& state = solver_state.edit_discrete().modes[member.mode];
  state = {.value = value.value_or(state.value),
           .region = {std::min(reading.value.hi, member.level) - band,
                      std::max(reading.value.hi, member.level) + band},
           .side = side * member.orientation,
           .since = value == state.value ? state.since : tick,
           .undefined = !value,
           .in_doubt = true};
}

}  // namespace tandem
