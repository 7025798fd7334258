// Finds the first tick at which a guard leaves a region, however briefly. A range of ticks is
// passed over only when an enclosure shows that the guard stays inside, or that its ends decide.
#pragma once

#include "continuous/ode/integrate/probe.hpp"

namespace tandem {

struct Clearance {
  Ticks last = 0;       ///< the guard stays in its region up to and including this tick
  bool leaves = false;  ///< and is outside at the next one
};

/// Searches from `first` to `last`, which the solver state's dense step must cover. The work is
/// bounded, so the clearance may end early without `leaves`, but then it includes `first`.
Clearance search_guard(Probe& probe, const Guard& guard, const Region& region,
                       const SolverState& solver_state, Ticks first, Ticks last);

}  // namespace tandem
