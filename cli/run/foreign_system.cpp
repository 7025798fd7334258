#include "cli/run/foreign_system.hpp"

#include <fmt/core.h>

namespace tandem {

SystemSource translate_system(RunOptions& options, const std::string& input) {
  SystemSource source(options.system, options.overrides(), input);
  print_warnings(source.warnings());
  options.system = source.file();
  options.sets = source.overrides();
  options.stop.clear();
  return source;
}

void print_warnings(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) {
    fmt::print(stderr, "{}\n", warning);
  }
}

}  // namespace tandem
