// Kind `process`: any program that speaks the protocol, discrete or continuous. The file gives
// its ports; what it can do is known once it is ready.
#include <algorithm>

#include "model/system/start_order.hpp"
#include "sdk/process/program.hpp"

namespace tandem {
namespace {

/// That of the file in which the command was written.
std::filesystem::path process_folder(const Setting& command, const System& system) {
  const SourceLocation& where = command.where();
  return std::filesystem::absolute(where.line > 0 ? where.file : system.file.string())
      .parent_path();
}

const Setting* type_of_process_port(const Setting& entry) {
  return entry.is_table() ? entry.find("type") : entry.is_string() ? &entry : nullptr;
}

Domain read_process_domain(const Setting& settings) {
  if (const Setting* domain = settings.find("domain")) {
    return domain->as_choice({"discrete", "continuous"}) == 0 ? Domain::discrete
                                                              : Domain::continuous;
  }
  const Setting* outputs = settings.find("outputs");
  const auto varies = [](const Setting& entry) {
    const Setting* type = type_of_process_port(entry);
    return type != nullptr && type->as_string() == "continuous";
  };
  return outputs != nullptr && outputs->is_table() &&
                 std::ranges::any_of(outputs->entries(), varies)
             ? Domain::continuous
             : Domain::discrete;
}

class ProcessPorts {
 public:
  explicit ProcessPorts(Domain domain) : description_{.domain = domain} {}

  /// From a table of ports, or from a list of names that all have the type `listed`.
  void read(const Setting* ports, bool input, PortType listed, bool passive = false) {
    if (ports != nullptr && ports->is_array()) {
      for (const Setting& name : ports->items()) {
        add(name, {.name = name.as_name(), .type = listed, .passive = passive}, input);
      }
    } else if (ports != nullptr) {
      for (const Setting& entry : ports->entries()) {
        Port port = read_entry(entry, input);
        port.passive = port.passive || passive;
        add(entry, std::move(port), input);
      }
    }
  }

  const Description& description() const { return description_; }

 private:
  bool continuous() const { return description_.domain == Domain::continuous; }

  PortType read_type(const Setting* type, const Setting* initial, bool input) const {
    const PortType real = continuous() && !input ? PortType::continuous : PortType::real;
    if (type == nullptr) {
      return initial != nullptr && initial->is_bool() ? PortType::boolean : real;
    }
    const PortType types[] = {PortType::event,   PortType::boolean,
                              PortType::integer, real,
                              PortType::real,    input ? PortType::real : PortType::continuous};
    return types[type->as_choice({"event", "bool", "int", "real", "held", "continuous"})];
  }

  Port read_entry(const Setting& entry, bool input) const {
    const Setting* initial = entry.is_string() ? nullptr : &entry;
    const auto flag = [&](std::string_view key) {
      return entry.is_table() && entry.find(key) != nullptr && entry.at(key).as_bool();
    };
    if (entry.is_table()) {
      entry.allow_only(input ? std::vector<std::string>{"type", "initial", "passive"}
                             : std::vector<std::string>{"type", "held"});
      initial = entry.find("initial");
    } else if (initial != nullptr && !input) {
      entry.fail("an output's value comes from the program; give its type, such as \"real\"");
    }
    const PortType type = read_type(type_of_process_port(entry), initial, input);
    return {.name = entry.key_as_name(),
            .type = flag("held") && type == PortType::continuous ? PortType::real : type,
            .initial = initial != nullptr ? initial->as_number() : 0,
            .passive = flag("passive")};
  }

  void add(const Setting& where, Port port, bool input) {
    if (find_port(description_.inputs, port.name) || find_port(description_.outputs, port.name)) {
      where.fail("the port " + in_quotes(port.name) + " is listed twice");
    }
    if (port.type == PortType::continuous && !continuous()) {
      where.fail("only a process with domain = \"continuous\" has continuous outputs");
    }
    if (port.type == PortType::event && input && (continuous() || port.passive)) {
      where.fail("this input must be a signal; an event that is wired to one is held there");
    }
    (input ? description_.inputs : description_.outputs).push_back(std::move(port));
  }

  Description description_;
};

Description describe_process(const Component& component, const System& system) {
  const Setting& settings = component.settings;
  settings.allow_only(
      {"command", "domain", "inputs", "signals", "outputs", "events", "parameters"});
  const Setting& command = settings.at("command");
  const std::string program = read_process_command(command).front();
  for (const Setting& parameter : settings.entries_at("parameters")) {
    if (!parameter.is_number() && !parameter.is_bool()) {
      parameter.fail("must be a number or a boolean; pass text in `command`");
    }
    parameter.as_number();
  }
  const Domain domain = read_process_domain(settings);
  const bool discrete = domain == Domain::discrete;
  ProcessPorts ports(domain);
  ports.read(settings.find("inputs"), true, discrete ? PortType::event : PortType::real);
  ports.read(settings.find("signals"), true, PortType::real, discrete);
  ports.read(settings.find("outputs"), false, discrete ? PortType::event : PortType::continuous);
  ports.read(settings.find("events"), false, PortType::event);
  // A program beside the file belongs to the system. Any other may exist only where it will run.
  if (program.find('/') != std::string::npos && !program.starts_with('/') &&
      component.general.find("image") == nullptr) {
    try {
      locate_program(program, process_folder(command, system));
    } catch (const InputError& error) {
      command.fail(error.what());
    }
  }
  return ports.description();
}

Program prepare_process(const Component& component, const System& system) {
  const Setting& command = component.settings.at("command");
  std::vector<std::string> words = read_process_command(command);
  try {
    Program program = third_party_program(std::move(words), process_folder(command, system));
    // For a SystemC program with its own sc_main, whose arguments are its own.
    program.command.insert(
        program.command.begin(),
        {"/usr/bin/env", "TANDEM_FIRST_EDGE=" + std::to_string(first_edge_step(system))});
    return program;
  } catch (const InputError& error) {
    command.fail(error.what());
  }
}

}  // namespace

Kind process_kind() {
  return {.describe = describe_process, .prepare = prepare_process};
}

}  // namespace tandem
