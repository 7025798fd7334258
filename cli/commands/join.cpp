#include <algorithm>
#include <memory>

#include "base/child_process.hpp"
#include "bus/transport/bus_connection.hpp"
#include "cli/run/run_options.hpp"
#include "engine/import/system_source.hpp"
#include "engine/run_setup.hpp"

namespace tandem {
namespace {

struct JoinOptions {
  std::string system;
  BusAddress bus{.owns_process = true};
  std::string join_timeout = "60 s";
  KeyOptions security;
};

/// The system as the bus runs it, whatever times this host's copy of the file has.
System system_for(const std::string& path, const Welcome& welcome) {
  System system = load_for_run(path, welcome.overrides, welcome.replay);
  system.time_base = welcome.time_base;
  system.stop = welcome.stop;
  return system;
}

const Component& component_named(const System& system, const std::string& name) {
  const Component* component = system.find(name);
  if (component == nullptr) {
    throw InputError({system.file.string()}, "there is no component " + in_quotes(name) +
                                                 suggestion(name, system.component_names()));
  }
  return *component;
}

/// A built-in simulator numbers its ports by their order in its own copy of the file.
void require_same_ports(const Description& expected, const Description& actual) {
  std::string differences = port_differences(expected, actual);
  if (differences.empty() && (port_names(expected.inputs) != port_names(actual.inputs) ||
                              port_names(expected.outputs) != port_names(actual.outputs))) {
    differences = "they are in another order";
  }
  if (!differences.empty()) {
    throw InputError("its ports differ from the bus's system file: " + differences);
  }
}

/// The bus hears of a program that cannot be built or started, and need not wait for it.
[[noreturn]] void become_participant(const std::string& path, const BusAddress& bus) {
  const Welcome welcome = inquire(bus);
  try {
    const System system = system_for(path, welcome);
    const Component& component = component_named(system, bus.component);
    const Kind kind = kind_of(component);
    kind.describe(component, system);
    const Program program = kind.prepare(component, system);
    become({program.command,
            program.directory,
            {{"TANDEM_BUS", bus.address}, {"TANDEM_COMPONENT", bus.component}}});
  } catch (const InputError& error) {
    BusConnection(bus).refuse({error.what(), true});
    throw;
  }
}

ExitStatus join(JoinOptions& options) {
  const SystemSource source(options.system);
  options.system = source.file();
  options.security.apply();
  BusAddress& bus = options.bus;
  if (bus.address.empty()) {
    const char* address = std::getenv("TANDEM_BUS");
    bus.address = address != nullptr ? address : throw InputError("--bus is required");
  }
  bus.join_timeout = read_timeout("--join-timeout", options.join_timeout);
  // Under `run`, which sets this, only built-in kinds come here, and all has been checked.
  if (std::getenv("TANDEM_COMPONENT") == nullptr &&
      kind_of(component_named(load_system(options.system), bus.component)).prepare != nullptr) {
    become_participant(options.system, bus);
  }
  System system;
  Component component;
  return participate(bus, [&](const Welcome& welcome) {
    system = system_for(options.system, welcome);
    component = component_named(system, bus.component);
    component.watches = welcome.watches;
    for (std::size_t i = 0; i < welcome.description.inputs.size(); ++i) {
      // A kind that asks which inputs plants drive has declared those passive.
      if (const Port& input = welcome.description.inputs[i]; input.passive) {
        component.plant_inputs.insert(input.name);
      } else if (i < welcome.varies.size() && welcome.varies[i]) {
        component.varying_inputs.insert(input.name);
      }
    }
    const Kind kind = kind_of(component);
    if (kind.create == nullptr) {
      throw InputError("unset TANDEM_COMPONENT to join with a component of kind " + component.kind);
    }
    Description description = kind.describe(component, system);
    if (welcome_has_ports(welcome)) {
      require_same_ports(welcome.description, description);
    }
    return LocalSimulator{std::move(description), kind.create(component, system)};
  });
}

}  // namespace

Command join_command() {
  const auto options = std::make_shared<JoinOptions>();
  Command command{
      "join",
      "Runs one component of a system, on a bus that `tandem bus` runs",
      "tandem join examples/thermostat room --bus tcp://127.0.0.1:7400",
      {{"SYSTEM", "PATH", "The system file, or its folder", &options->system, true},
       {"COMPONENT", "NAME", "The component to run", &options->bus.component, true},
       {"--bus", "ADDRESS", "Where the bus listens (default: $TANDEM_BUS)", &options->bus.address},
       {"--join-timeout", "TIME", "How long to wait for the bus (default: 60 s)",
        &options->join_timeout}},
      [options] { return join(*options); }};
  options->security.declare_in(command.options);
  return command;
}

}  // namespace tandem
