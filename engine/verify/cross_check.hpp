// A safety net under every proof about a system: runs of it must not show the opposite.
#pragma once

#include "engine/verify/trials.hpp"
#include "formal/translation/verification.hpp"

namespace tandem {

/// Runs the system under its monitors, at the middle and at some corners of its ranges. A finding
/// about all runs that one of them contradicts becomes `inconclusive`, with that run. `system` was
/// loaded with `overrides`, and the findings start with one for each of its properties.
void cross_check(std::vector<Finding>& findings, const System& system,
                 const std::vector<std::string>& overrides);

}  // namespace tandem
