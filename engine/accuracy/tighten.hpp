// Makes every numerical setting of a system tighter, and leaves its model as it is.
#pragma once

#include <map>
#include <string>
#include <string_view>

#include "model/system/system.hpp"

namespace tandem {

/// Each time that this is among a run's overrides, `load_for_run` tightens the system. As an
/// override it also reaches the participants that load the system themselves.
constexpr std::string_view tighten_override = "system.tighten=true";

/// Returns why a part of the numerical error is left, by component, or under "system". Throws
/// InputError for a component that is wrong.
std::map<std::string, std::string> tighten(System& system);

}  // namespace tandem
