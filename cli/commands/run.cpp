#include <memory>

#include "cli/monitor/watch_server.hpp"
#include "cli/run/foreign_system.hpp"
#include "cli/run/guarded_run.hpp"

namespace tandem {

Command run_command() {
  const auto options = std::make_shared<RunOptions>();
  const auto input = std::make_shared<std::string>();
  std::vector<Option> flags = options->declare();
  flags.push_back(
      {"--input", "FILE", "For a single FMU: a CSV file that drives its inputs", input.get()});
  flags.push_back({"--check-accuracy", "",
                   "Runs again with --tighten, and prints how far the results moved",
                   &options->check_accuracy});
  flags.push_back(watch_option(options->watch));
  return {"run", "Co-simulates a system, monitors it, and writes the results",
          "tandem run examples/thermostat --set room.tau=3 --out results/slow", flags,
          [options, input] {
            const SystemSource source = translate_system(*options, *input);
            return run_system(*options);
          }};
}

}  // namespace tandem
