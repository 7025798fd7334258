#include <memory>

#include "cli/run/foreign_system.hpp"
#include "cli/run/guarded_run.hpp"

namespace tandem {

Command bus_command() {
  const auto options = std::make_shared<RunOptions>();
  Command command{"bus", "Runs only the bus of a system; its components come with `tandem join`",
                  "tandem bus examples/thermostat --listen tcp://127.0.0.1:7400",
                  options->declare(), [options] {
                    if (options->listen.empty()) {
                      throw InputError("--listen needs an address");
                    }
                    const SystemSource source = translate_system(*options);
                    return run_system(*options);
                  }};
  command.options.push_back(
      {"--listen", "ADDRESS", "tcp://HOST:PORT or ipc://PATH", &options->listen, true});
  return command;
}

}  // namespace tandem
