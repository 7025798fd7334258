// Writes modelDescription.xml for an exported system.
#pragma once

#include "engine/export/interface.hpp"

namespace tandem::exporting {

/// `identifier` is a name that C allows.
std::string model_description(const Interface& interface, const System& system,
                              const std::string& identifier);

}  // namespace tandem::exporting
