// Brings the modes of a solver state into line with their guards at one tick.
#pragma once

#include <cstdint>
#include <vector>

#include "continuous/ode/integrate/probe.hpp"

namespace tandem {

/// How the guards came to their present values.
enum class Arrival {
  start,
  jump,  ///< by a reset or a new input, which passes through no value in between
  flow,
};

struct ModeChanges {
  std::vector<std::uint32_t> switched;  ///< the modes that mattered, and have a new value
  bool drives = false;                  ///< the derivatives have changed
};

/// Also renews the solver state's activity.
ModeChanges settle_modes(const Plant& plant, Probe& probe, SolverState& solver_state, Ticks tick,
                         Arrival arrival);

}  // namespace tandem
