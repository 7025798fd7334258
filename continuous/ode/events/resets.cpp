#include "continuous/ode/events/resets.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "continuous/ode/events/faults.hpp"
#include "continuous/ode/events/modes.hpp"
#include "continuous/ode/integrate/trajectory.hpp"

namespace tandem {

std::optional<std::vector<double>> states_after_resets(Probe& probe, const SolverState& before,
                                                       Ticks tick,
                                                       std::span<const std::size_t> fired) {
  const Plant& plant = before.plant();
  std::vector<double> first(plant.model.states.size());
  probe.states(before, tick, first);
  std::vector<double> states = first;
  const auto is_changed = [&](const OdeReset& reset) {
    return states[reset.state] != first[reset.state];
  };
  for (const std::size_t position : fired) {
    const OdeEvent& event = plant.model.events[position];
    // It reads the states that it sets itself as the round's earlier events left them.
    SolverState seen = before;
    if (std::ranges::any_of(event.resets, is_changed)) {
      seen.dense = restart_step(first, tick);
      for (const OdeReset& reset : event.resets) {
        seen.dense->step.coefficients[reset.state] = states[reset.state];
      }
      settle_modes(probe, seen, tick, Arrival::jump);
    }
    if (!plant.sentinels.empty() || !plant.resets[position].modes.empty()) {
      check_guards(plant.reset_activity(position, seen.discrete().modes), seen, tick);
    }
    const std::span<const double> values = probe.values(plant.resets[position], seen, tick);
    for (std::size_t i = 0; i < values.size(); ++i) {
      const std::size_t state = event.resets[i].state;
      if (!std::isfinite(values[i])) {
        const std::string& name = plant.model.states[state].name;
        fail_not_finite(plant, fmt::format("the reset of '{}' by the event '{}'", name, event.name),
                        values[i], tick);
      }
      states[state] = values[i];
    }
  }
  return states != first ? std::optional(std::move(states)) : std::nullopt;
}

}  // namespace tandem
