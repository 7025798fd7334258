#include <memory>

#include "cli/sweep/conduct.hpp"

namespace tandem {

Command sweep_command() {
  const auto options = std::make_shared<sweep::SweepOptions>();
  return {"sweep",
          "Runs a system for many values of its settings, or searches them for a violation",
          "tandem sweep examples/thermostat --vary room.tau=1:3:5 --out results/taus",
          options->declare(), [options] { return sweep::conduct(*options); }};
}

}  // namespace tandem
