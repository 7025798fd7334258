// The VHDL entity that Tandem puts around the user's. It has a signal for each bound port, which
// VPI can reach, and it gives the generics their values.
#pragma once

#include <string>

#include "discrete/hdl/settings.hpp"
#include "discrete/vhdl/entity.hpp"

namespace tandem::vhdl {

/// Throws InputError if the `parameters` do not fit the entity's generics.
std::string wrap(const hdl::HdlSettings& hdl, const Entity& entity);

}  // namespace tandem::vhdl
