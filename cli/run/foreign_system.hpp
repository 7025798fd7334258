// Lets the commands that take a system file take an FMU or an SSP system too.
#pragma once

#include "cli/run/run_options.hpp"
#include "engine/import/system_source.hpp"

namespace tandem {

/// Points `options` at the translated system, which lasts as long as the result, and prints the
/// warnings. `input` is the value of --input.
[[nodiscard]] SystemSource translate_system(RunOptions& options, const std::string& input = "");

void print_warnings(const std::vector<std::string>& warnings);

}  // namespace tandem
