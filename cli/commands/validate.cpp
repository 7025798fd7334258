#include <fmt/core.h>

#include <memory>

#include "cli/command.hpp"
#include "cli/run/foreign_system.hpp"
#include "engine/plan.hpp"
#include "model/system/coupling.hpp"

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
  fmt::print("{}", list_fmu(options.system));
  const SystemSource source(options.system, options.sets);
  print_warnings(source.warnings());
  const System system = load_system(source.file(), source.overrides());
  const Plan plan = make_run_plan(system);
  for (const Participant& participant : plan.wiring.participants) {
    for (const std::string& note : participant.description.notes) {
      fmt::print("{}\n", named_note(participant, note));
    }
  }
  for (const PlantGroup& group : plan_coupling(plan.wiring, plan.system)) {
    if (!group.reason.empty()) {
      fmt::print("coupling of {}\n", describe(group, plan.wiring, system.time_base));
    }
  }
  fmt::print("{} is valid: {}, {}, {}\n",
             is_fmu_or_ssp(options.system) ? options.system : system.file.string(),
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
          {{"SYSTEM", "PATH", "The system file or its folder, or an .fmu, .ssp or .ssd",
            &options->system, true},
           {"--set", "NAME=VALUE", "Changes a parameter, start value or key", &options->sets}},
          [options] { return validate(*options); }};
}

}  // namespace tandem
