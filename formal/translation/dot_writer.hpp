// Draws a system for Graphviz.
#pragma once

#include <string>

#include "model/system/wiring.hpp"

namespace tandem {

/// One graph: the components and their connections, with the state machine of each DEVS model and
/// automaton inside its box. Internal transitions are dashed. `wiring` is that of `system`.
std::string to_dot(const System& system, const Wiring& wiring);

}  // namespace tandem
