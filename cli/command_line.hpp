// The entry point of the `tandem` command.
#pragma once

#include "base/diagnostic.hpp"

namespace tandem {

/// Parses the arguments, runs the subcommand, and prints any error on standard error.
ExitStatus run_command_line(int argc, char** argv);

}  // namespace tandem
