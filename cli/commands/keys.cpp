#include "bus/transport/keys.hpp"

#include <fmt/core.h>

#include <cstdio>
#include <memory>

#include "cli/command.hpp"
#include "model/system/system.hpp"

namespace tandem {

Command keys_command() {
  struct KeysOptions {
    std::string system;
    std::string out = "keys";
  };
  const auto options = std::make_shared<KeysOptions>();
  return {"keys",
          "Makes a key for the bus, the monitor and each component; those that exist are kept",
          "tandem keys examples/thermostat -o keys",
          {{"SYSTEM", "PATH", "The system file, or its folder", &options->system, true},
           {"-o,--out", "DIR", "The folder for the keys (default: keys)", &options->out}},
          [options] {
            write_keys(options->out, load_system(options->system).component_names());
            fmt::print(stderr, "The keys are in {}. Give each host only the files of its parts.\n",
                       options->out);
            return ExitStatus::success;
          }};
}

}  // namespace tandem
