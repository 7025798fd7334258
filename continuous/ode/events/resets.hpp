// The states that one round of resets leaves.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "continuous/ode/integrate/probe.hpp"

namespace tandem {

/// Nothing if no state changes. Throws RunError if a new value is not finite.
std::optional<std::vector<double>> states_after_resets(Probe& probe, const SolverState& before,
                                                       Ticks tick,
                                                       std::span<const std::size_t> fired);

}  // namespace tandem
