// Turns a CD++ DEVS graph into an atomic `devs` model.
#pragma once

#include "model/cdpp/sections.hpp"

namespace tandem::cdpp {

/// Throws InputError. Appends to `warnings` what it had to change, and counts the
/// expressions that it composes in `characters`.
ImportedModel import_graph(const Section& graph, std::vector<std::string>& warnings,
                           Allowance& characters);

}  // namespace tandem::cdpp
