// What `tandem verify` hands back for a system: verdicts, replay files and verify.json.
#pragma once

#include <vector>

#include "cli/verify/options.hpp"
#include "formal/translation/verification.hpp"

namespace tandem {

/// Prints the verdicts, and writes a replay file for each violation that has a run. Each replay
/// file repeats `overrides` before its own.
ExitStatus report_findings(std::vector<Finding> findings, const std::vector<Property>& properties,
                           const VerifyOptions& options, const std::vector<std::string>& overrides);

}  // namespace tandem
