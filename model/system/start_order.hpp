// The order in which SystemC, Verilog and VHDL modules start at time 0, and how long a change takes
// to pass through those that are wired together. All counts are of microsteps.
#pragma once

#include <string>

#include "model/system/system.hpp"

namespace tandem {

bool is_module(const std::string& component, const System& system);

/// For a change to pass through all the modules that are wired together. It is 0 if the component
/// is not wired to a module.
unsigned hops_between_modules(const Component& component, const System& system);

/// At time 0 each component starts after those that feed it, and then all clocks rise together. So
/// the first edge finds a reset, or any other input, at its value for time 0.
unsigned start_step(const Component& component, const System& system);
unsigned first_edge_step(const System& system);

}  // namespace tandem
