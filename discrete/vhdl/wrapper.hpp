// The VHDL entity that Tandem puts around the user's. It has a signal for each bound port, which
// VPI can reach, and it gives the generics their values.
#pragma once

#include <string>

#include "discrete/hdl/settings.hpp"
#include "discrete/vhdl/entity.hpp"

namespace tandem::vhdl {

/// Whether the entity is wired to one, so that they take their delta cycles together.
bool is_in_lockstep(const hdl::HdlSettings& hdl);
/// Whether the pin gets its value from such an entity within the same delta cycle.
bool is_lockstep_input(const hdl::HdlSettings& hdl, std::size_t pin);

/// Throws InputError if the `parameters` do not fit the entity's generics.
std::string wrap(const hdl::HdlSettings& hdl, const Entity& entity);

}  // namespace tandem::vhdl
