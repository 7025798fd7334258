// Turns the comparisons on continuous values in a system's properties into conditions that a
// solver locates, so that the monitors only ever see values that hold between instants.
#pragma once

#include <string_view>
#include <vector>

#include "model/system/system.hpp"
#include "model/system/wiring.hpp"

namespace tandem {

/// The extra component, of kind `ode` with no states, that locates conditions which span several
/// components or concern one that cannot locate them itself. The bus runs it.
constexpr std::string_view observer_name = "__observer";

/// Checks that every name in the properties exists. Replaces a parameter's name by its value.
void resolve_properties(System& system, const Wiring& wiring);

/// Rewrites resolved properties to speak of hidden outputs, and adds the watches that give those
/// and, if need be, the observer as the last component. `locates` says for each component whether
/// it can take watches. Returns the links that feed the observer. Components with watches must
/// then be described again.
std::vector<Link> add_watches(System& system, const Wiring& wiring,
                              const std::vector<bool>& locates);

}  // namespace tandem
