// The formulas of signal temporal logic that mean the same as a form that `verify` can prove.
#pragma once

#include <vector>

#include "formal/verdict.hpp"
#include "model/system/system.hpp"

namespace tandem {

/// Gives each property of the form `temporal` the form that means the same. Removes those that
/// have none, and returns for each a verdict that names the operator in the way. Throws InputError
/// instead if that leaves no property.
std::vector<Verdict> translate_temporal_properties(System& system);

}  // namespace tandem
