// Finds all the modes that switch on one surface, however their comparisons are written, and sets
// them for a state that stays on it or leaves it.
#pragma once

#include <vector>

#include "continuous/ode/integrate/probe.hpp"

namespace tandem {

/// The threshold of the guard that is nearest to this value of it.
double nearest_level(const Guard& guard, double value);

/// The modes of the free plant that are at a threshold where `guard` is at `level`, which it nearly
/// is, and whose guards have a parallel gradient. In ascending order.
std::vector<SurfaceMode> modes_on_surface(Probe& probe, const Guard& guard, double level,
                                          const SolverState& solver_state, Ticks tick);

/// Gives a mode its value above (1), below (-1) or on (0) the surface. It keeps that value until
/// its guard is clear of the surface by the solver's error. Modes that read it must be settled.
void hold_mode(Probe& probe, const SurfaceMode& member, int side, SolverState& solver_state,
               Ticks tick);

}  // namespace tandem
