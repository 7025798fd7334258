#include "discrete/hdl/settings.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <sstream>

#include "base/file_search.hpp"

namespace tandem::hdl {

namespace fs = std::filesystem;
using systemc::Binding;
using systemc::DesignPort;
using systemc::Direction;
using systemc::Role;

HdlSettings::HdlSettings(const Component& component, const System& system, Arguments simulators)
    : component(component),
      system(system),
      module(systemc::read_module(component, system,
                                  {"simulator", "flags", "plusargs", "pulls", "instant_limit"})) {
  const Setting& settings = component.settings;
  // Far more than any instant needs, but for filling a large memory.
  const Duration usual_instant_limit(10, 1);
  const Setting* limit = settings.find("instant_limit");
  module.launch_arguments.push_back(
      "instant_limit=" +
      (limit != nullptr ? limit->as_positive_duration() : usual_instant_limit).text());
  for (const Setting& parameter : settings.entries_at("parameters")) {
    if (!systemc::is_made_of(parameter.key(), "")) {
      parameter.fail("this is not the name of a parameter");
    }
  }
  for (const Setting& argument : systemc::one_or_more(settings.find("plusargs"))) {
    plusargs.push_back(argument.as_string());
  }
  if (const Setting* chosen = settings.find("simulator")) {
    Arguments choices = {"auto"};
    systemc::append(choices, simulators);
    simulator = choices[chosen->as_choice(choices)];
  }
  if (const Setting* flags = settings.find("flags"); flags != nullptr && flags->is_table()) {
    flags->allow_only(simulators);
  } else if (flags != nullptr && simulator == "auto" && simulators.size() > 1) {
    flags->fail(fmt::format("say whose flags these are: set `simulator`, or write flags.{} = [...]",
                            fmt::join(simulators, " = [...] or flags.")));
  }
}

void HdlSettings::bind(systemc::DesignPorts ports) {
  design = std::move(ports);
  systemc::bind_found_ports(module, design, component, system);
  // Most designs carry two's complement in a plain vector.
  for (const Binding& binding : module.bindings) {
    DesignPort& port = *std::ranges::find(design.ports, binding.member, &DesignPort::name);
    port.is_signed = binding.is_signed.value_or(port.is_signed);
  }
  for (const Setting& pull : component.settings.entries_at("pulls")) {
    const DesignPort* port = design.find(pull.key());
    if (port == nullptr || port->direction == Direction::input || port->type == PortType::real) {
      pull.fail("the module has no output or inout port of this name that could be Z");
    }
    pull.as_choice({"down", "up"});
  }
  for (const DesignPort& port : design.ports) {
    if (const auto pin = pin_of(port, false); pin && pull_of(port) == '1') {
      Binding& binding = module.bindings[*pin];
      if (!binding.setting->is_table() || binding.setting->find("initial") == nullptr) {
        binding.port.initial = port.is_signed ? -1 : std::ldexp(1, std::max(port.width, 1)) - 1;
      }
    }
  }
}

Arguments HdlSettings::flags_for(const std::string& tool) const {
  const Setting* flags = component.settings.find("flags");
  Arguments words;
  for (const Setting& flag :
       systemc::one_or_more(flags != nullptr && flags->is_table() ? flags->find(tool) : flags)) {
    words.push_back(flag.as_string());
  }
  return words;
}

std::vector<fs::path> HdlSettings::files_in_flags(const std::string& tool) const {
  std::vector<fs::path> files;
  for (const std::string& flag : flags_for(tool)) {
    if (is_plain_file(module.folder / flag)) {
      files.emplace_back(flag);
    }
  }
  return files;
}

char HdlSettings::pull_of(const DesignPort& port) const {
  for (const Setting& pull : component.settings.entries_at("pulls")) {
    if (design.find(pull.key()) == &port) {
      return pull.as_string() == "up" ? '1' : '0';
    }
  }
  const auto own = own_pulls.find(port.name);
  return own != own_pulls.end() ? own->second : 'z';
}

const Connection* HdlSettings::connection_to(const Binding& binding) const {
  const auto found = std::ranges::find_if(system.connections, [&](const Connection& connection) {
    return connection.to.component == component.name && connection.to.port == binding.port.name;
  });
  return binding.role != Role::input || found == system.connections.end() ? nullptr : &*found;
}

const Component* HdlSettings::source_of(const Binding& binding) const {
  const Connection* connection = connection_to(binding);
  return connection != nullptr ? system.find(connection->from.component) : nullptr;
}

std::optional<std::size_t> HdlSettings::pin_of(const DesignPort& port, bool reads) const {
  for (std::size_t pin = 0; pin < module.bindings.size(); ++pin) {
    const Binding& binding = module.bindings[pin];
    if (binding.member == port.name && (binding.role == Role::output) == reads) {
      return pin;
    }
  }
  return std::nullopt;
}

const DesignPort& HdlSettings::port_of(const Binding& binding) const {
  return *std::ranges::find(design.ports, binding.member, &DesignPort::name);
}

Arguments HdlSettings::launch_arguments() const {
  Arguments arguments = module.launch_arguments;
  systemc::append(arguments, systemc::port_arguments(module, component, system));
  for (const Binding& binding : module.bindings) {
    const DesignPort& port = port_of(binding);
    const bool is_output = binding.role == Role::output;
    const Component* source = source_of(binding);
    const std::pair<const char*, bool> traits[] = {
        {"signed", port.is_signed && binding.own_type() == PortType::integer},
        {"real", port.type == PortType::real},
        {"event", binding.port.type == PortType::event},
        {"inout", port.direction == Direction::inout},
        {"clocks", port.is_clock && binding.role != Role::clock},
        {"resets",
         port.is_reset && binding.port.type != PortType::event && binding.role != Role::clock},
        {"feeds", is_output && systemc::feeds_module(binding.port.name, component, system)},
        {"fed", source != nullptr && (source->kind == "verilog" || source->kind == "vhdl")},
        {"up", pull_of(port) == '1'},
        {"down", pull_of(port) == '0'}};
    std::string pin =
        fmt::format("pin={},{},{}", to_string(binding.role), binding.port.name, port.width);
    for (const auto& [trait, holds] : traits) {
      pin += holds ? fmt::format(",{}", trait) : "";
    }
    arguments.push_back(pin);
  }
  for (const DesignPort& port : design.ports) {
    const std::optional<std::size_t> driver = pin_of(port, false);
    if (const std::optional<std::size_t> reader = pin_of(port, true); driver && reader) {
      arguments.push_back(fmt::format("shared_line={},{}", *driver, *reader));
    }
  }
  return arguments;
}

Program HdlSettings::vpi_program(const Arguments& command, const Arguments& more) const {
  Arguments arguments = launch_arguments();
  systemc::append(arguments, more);
  Program program{{"/usr/bin/env"}, fs::absolute(system.file).parent_path()};
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    program.command.push_back(fmt::format("TANDEM_LAUNCH_{}={}", i, arguments[i]));
  }
  systemc::append(program.command, command);
  systemc::append(program.command, plusargs);
  return program;
}

Arguments lines_in(const std::string& text) {
  std::istringstream stream(text);
  Arguments lines;
  for (std::string line; std::getline(stream, line);) {
    lines.push_back(line);
  }
  return lines;
}

}  // namespace tandem::hdl
