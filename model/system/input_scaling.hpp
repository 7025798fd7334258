// The key `input_scaling`, which gives the connections to an input a factor and an offset in place
// of the conversion of their units.
#pragma once

#include <map>
#include <string>

#include "model/system/system.hpp"
#include "model/system/units.hpp"

namespace tandem {

/// By "component.input". Throws InputError for one that no connection leads to.
std::map<std::string, Conversion> read_input_scalings(const System& system);

}  // namespace tandem
