#include <memory>

#include "cli/run/guarded_run.hpp"

namespace tandem {

Command run_command() {
  const auto options = std::make_shared<RunOptions>();
  return {"run", "Co-simulates a system, monitors it, and writes the results",
          "tandem run examples/thermostat --set room.tau=3 --out results/slow", options->declare(),
          [options] { return run_system(*options); }};
}

}  // namespace tandem
