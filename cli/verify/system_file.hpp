// `tandem verify` for a system file.
#pragma once

#include "cli/verify/options.hpp"

namespace tandem {

/// Judges the given queries or, if there are none, the file's properties, and reports the verdicts.
ExitStatus verify_system(const VerifyOptions& options);

}  // namespace tandem
