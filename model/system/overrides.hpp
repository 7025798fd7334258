// Settings that the command line changes, with --set.
#pragma once

#include <string>

#include "model/system/setting.hpp"

namespace tandem {

/// Applies "component.name=value" or "system.key=value" to a whole system file.
void apply_override(Setting& root, const std::string& assignment);

}  // namespace tandem
