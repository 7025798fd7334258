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
ModeChanges settle_modes(Probe& probe, SolverState& solver_state, Ticks tick, Arrival arrival);

/// After modes were set by hand.
void renew_activity(SolverState& solver_state);

/// After a move within the solver's error: no mode changes until its guard is clear of that.
void keep_modes(Probe& probe, SolverState& solver_state, Ticks tick);

/// The same state under other equations, whose own modes have yet to be settled.
SolverState in_plant(SolverState solver_state, std::shared_ptr<const Plant> plant);

}  // namespace tandem
