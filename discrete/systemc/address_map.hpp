// The keys `sockets` and `memory`, and the ports with an `address`: what a module's TLM-2.0
// initiator sockets reach.
#pragma once

#include "discrete/systemc/module.hpp"

namespace tandem::systemc {

/// Checks the map, and returns the launch arguments that describe it.
Arguments address_map_arguments(const Module& module, const Setting& settings);

}  // namespace tandem::systemc
