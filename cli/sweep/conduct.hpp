// `tandem sweep`, from its flags to its exit status.
#pragma once

#include "cli/sweep/sweep_options.hpp"

namespace tandem::sweep {

ExitStatus conduct(const SweepOptions& options);

}  // namespace tandem::sweep
