#include "continuous/ode/events/faults.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace tandem {
namespace {

std::string user_of_mode(const Plant& plant, const Activity& activity, std::uint32_t mode) {
  return plant.user_text(std::ranges::find(activity.modes, mode, &Activity::Watched::mode)->user);
}

}  // namespace

void fail_not_finite(const Plant& plant, const std::string& variable, double value, Ticks tick) {
  throw RunError(fmt::format(
      "{} is {} at {}", variable,
      std::isnan(value) ? "not a number (NaN)" : "infinite (a division by zero, or an overflow)",
      plant.time_text(tick)));
}

void check_guards(const Activity& activity, const SolverState& solver_state, Ticks tick) {
  const Plant& plant = solver_state.plant();
  const std::vector<ModeState>& modes = solver_state.discrete().modes;
  for (const Activity::Watched& watched : activity.modes) {
    if (plant.guards[watched.mode].kind == ModeKind::domain &&
        modes[watched.mode].value == out_of_domain) {
      throw RunError(
          fmt::format("{} is not a number (NaN) at {}: the operand of a root, a power or an "
                      "inverse function is out of range",
                      plant.user_text(watched.user), plant.time_text(tick)));
    }
    if (modes[watched.mode].undefined) {
      fail_not_finite(plant, "a value in " + plant.user_text(watched.user), std::nan(""), tick);
    }
  }
}

void check_values(Probe& probe, const SolverState& solver_state, Ticks tick) {
  const Plant& plant = solver_state.plant();
  for (std::size_t i = 0; i < plant.model.inputs.size(); ++i) {
    if (const double value = (*solver_state.inputs)[i].terms[0]; !std::isfinite(value)) {
      fail_not_finite(plant, "the input " + in_quotes(plant.model.inputs[i].name), value, tick);
    }
  }
  if (!solver_state.discrete().failure.empty()) {
    throw RunError(solver_state.discrete().failure);
  }
  check_guards(*solver_state.discrete().activity, solver_state, tick);
  auto user = static_cast<std::uint32_t>(plant.model.events.size());
  for (const double value : probe.values(plant.outputs, solver_state, tick)) {
    if (!std::isfinite(value)) {
      fail_not_finite(plant, plant.user_text(user), value, tick);
    }
    ++user;
  }
}

void check_poles(Probe& probe, const SolverState& previous, const SolverState& solver_state,
                 Ticks tick) {
  const Plant& plant = solver_state.plant();
  const Activity& activity = *solver_state.discrete().activity;
  for (const std::uint32_t position : activity.sentinels) {
    const Sentinel& sentinel = plant.sentinels[position];
    if (sentinel.danger == Sentinel::Danger::pole &&
        solver_state.discrete().modes[sentinel.mode].value != 0 &&
        !probe.across(sentinel.numerator, previous, solver_state, tick)[0].contains(0.0)) {
      throw RunError(fmt::format("{} has a division by zero at {}",
                                 user_of_mode(plant, activity, sentinel.mode),
                                 plant.time_text(tick)));
    }
  }
}

}  // namespace tandem
