#include <fmt/core.h>

#include <memory>

#include "cli/command.hpp"
#include "engine/plan.hpp"

namespace tandem {
namespace {

struct ValidateOptions {
  std::string system;
  std::vector<std::string> sets;
};

std::string counted(std::size_t count, std::string_view one, std::string_view many) {
  return fmt::format("{} {}", count, count == 1 ? one : many);
}

ExitStatus validate(const ValidateOptions& options) {
  const System system = load_system(options.system, options.sets);
  const Plan plan = make_run_plan(system);
  for (const Participant& participant : plan.wiring.participants) {
    for (const std::string& note : participant.description.notes) {
      fmt::print("{}\n", named_note(participant, note));
    }
  }
  fmt::print("{} is valid: {}, {}, {}\n", system.file.string(),
             counted(system.components.size(), "component", "components"),
             counted(system.connections.size(), "connection", "connections"),
             counted(system.properties.size(), "property", "properties"));
  return ExitStatus::success;
}

}  // namespace

Command validate_command() {
  const auto options = std::make_shared<ValidateOptions>();
  return {"validate",
          "Checks a system file, and starts nothing",
          "tandem validate examples/thermostat",
          {{"SYSTEM", "PATH", "The system file, or its folder", &options->system, true},
           {"--set", "NAME=VALUE", "Changes a parameter, start value or key", &options->sets}},
          [options] { return validate(*options); }};
}

}  // namespace tandem
