// A whole run, as `run` and `bus` make it. The command's own process only stands guard. Its child
// is the bus, which starts the participants and may itself run one plant.
#pragma once

#include "cli/run/run_options.hpp"
#include "engine/plan.hpp"

namespace tandem {

/// The system file with the overrides, and the counterexample to replay if there is one.
System load_for_run(const std::string& path, const std::vector<std::string>& overrides,
                    const std::string& replay);

/// Checks, runs, writes the results and prints the verdicts.
ExitStatus launch(const RunOptions& options);

}  // namespace tandem
