// A whole run, as `run` and `bus` make it. The command's own process only stands guard. Its child
// is the bus, which starts the participants and may itself run one plant.
#pragma once

#include "cli/run/run_options.hpp"

namespace tandem {

/// Checks, runs, writes the results and prints the verdicts.
ExitStatus run_system(const RunOptions& options);

}  // namespace tandem
