// Decides the properties of a system that has a plant: search the abstraction, try its
// counterexample in the simulator, and refine if no run shows it.
#pragma once

#include "engine/verify/refinement.hpp"
#include "formal/translation/verification.hpp"

namespace tandem {

/// `property` is one of the refinement's plan.
Finding decide_property(const Property& property, Refinement& refinement);

/// The automata, with quanta refined until they prove what they can of the properties.
uppaal::Document export_hybrid(const System& system, const HybridOptions& options);

}  // namespace tandem
