// `tandem verify` for an UPPAAL model.
#pragma once

#include "cli/verify/options.hpp"

namespace tandem {

/// Checks the given queries or, if there are none, those in the model, and prints the verdicts.
ExitStatus verify_model(const VerifyOptions& options);

}  // namespace tandem
