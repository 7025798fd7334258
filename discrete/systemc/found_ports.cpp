#include "discrete/systemc/found_ports.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.hpp"
#include "model/system/start_order.hpp"

namespace tandem::systemc {
namespace {

/// A place outside `inputs` and `outputs` where the system file names a port.
struct Mention {
  std::string port;
  std::optional<Role> role;  ///< only a connection tells
  SourceLocation where;
  bool reads_value = true;
};

std::vector<Mention> mentions_of(const Component& component, const System& system) {
  std::vector<Mention> mentions;
  for (const auto& [from, to, where] : system.connections) {
    if (from.component == component.name) {
      mentions.push_back({from.port, Role::output, where});
    }
    if (to.component == component.name) {
      mentions.push_back({to.port, Role::input, where});
    }
  }
  for (const Property& property : system.properties) {
    for (const std::string& name : names_in_property(property)) {
      if (name.starts_with(component.name + ".")) {
        mentions.push_back({name.substr(component.name.size() + 1)});
      }
    }
  }
  for (const Setting& unit : component.general.entries_at("units")) {
    mentions.push_back({.port = unit.key(), .reads_value = false});
  }
  return mentions;
}

std::string no_such_port(const DesignPorts& design, const std::string& name) {
  std::vector<std::string> names;
  std::ranges::transform(design.ports, std::back_inserter(names), &DesignPort::name);
  return fmt::format("has no port {}{}", in_quotes(name), suggestion(name, names));
}

void bind_mentioned(Module& module, const DesignPorts& design, const Mention& mention,
                    const Component& component) {
  const DesignPort* port = design.find(mention.port);
  const auto has_name = [&](const Binding& binding) { return binding.port.name == mention.port; };
  const bool is_listed = std::ranges::any_of(module.bindings, has_name);
  if (port == nullptr) {
    if (!is_listed && mention.role && design.are_certain) {
      throw InputError(mention.where, component.name + " " + no_such_port(design, mention.port));
    }
    return;
  }
  const bool is_inout = port->direction == Direction::inout;
  const Role own = port->direction == Direction::input ? Role::input : Role::output;
  const Role role = is_inout ? mention.role.value_or(Role::output) : own;
  const auto is_this = [&](const Binding& binding) {
    return (has_name(binding) || design.find(binding.member) == port) &&
           (!is_inout || (binding.role == Role::output) == (role == Role::output));
  };
  if (std::ranges::none_of(module.bindings, is_this)) {
    module.bindings.push_back({role, {mention.port}, port->name, module.name, false});
  }
}

void check_against(const DesignPort& port, const Binding& binding) {
  const auto refuse = [&](const std::string& cause) {
    binding.setting->fail(fmt::format("the module's '{}' ({}:{}) {}", port.name, port.where.file,
                                      port.where.line, cause));
  };
  const Direction needed = binding.role == Role::output ? Direction::output : Direction::input;
  if (port.direction != needed && port.direction != Direction::inout) {
    refuse(port.direction == Direction::input ? "is an input" : "is an output");
  }
  if (!port.type) {
    refuse("is neither a plain vector nor a real");
  }
  const PortType type = binding.own_type();
  const bool is_real = port.type == PortType::real;
  const bool needs_bit = type == PortType::event || type == PortType::boolean;
  if (is_real != (type == PortType::real) || (needs_bit && port.type != PortType::boolean)) {
    refuse(fmt::format("is {}, so it cannot be of type {}",
                       is_real           ? "a real"
                       : port.width == 0 ? "a vector or an integer"
                                         : fmt::format("a {}-bit vector", port.width),
                       to_string(type)));
  }
  if (binding.converter && port.width > 0 && port.width < binding.converter->bits) {
    refuse(fmt::format("has {} bits, fewer than its converter", port.width));
  }
}

void complete_binding(Binding& binding, const DesignPorts& design) {
  if (binding.attachment != Attachment::port) {
    if (design.are_certain) {
      binding.setting->fail("only a SystemC module has sockets for an `address` or a `socket`");
    }
    return;
  }
  const DesignPort* port = design.find(binding.member);
  if (port == nullptr && design.are_certain) {
    binding.setting->fail("the module " + no_such_port(design, binding.member));
  }
  if (!binding.has_type && port != nullptr && port->type) {
    binding.port.type = *port->type;
  } else if (!binding.has_type && !design.are_certain) {
    binding.setting->fail(
        fmt::format("the type of the module's '{}' was not found; list it in "
                    "`{}s`, with a `type`",
                    binding.member, to_string(binding.role)));
  }
  if (port != nullptr && design.are_certain) {
    check_against(*port, binding);
    binding.member = port->name;
    if (binding.converter && !binding.converter->is_signed) {
      binding.converter->is_signed = port->is_signed;
    }
  }
}

/// Only an inout port may be both an input and an output.
void refuse_doubles(const std::vector<Binding>& bindings, const DesignPorts& design) {
  for (auto binding = bindings.begin(); binding != bindings.end(); ++binding) {
    const DesignPort* port = design.find(binding->member);
    const auto clashes = [&](const Binding& other) {
      const bool is_other_side = port != nullptr && port->direction == Direction::inout &&
                                 other.member == binding->member &&
                                 (other.role == Role::output) != (binding->role == Role::output);
      return !is_other_side &&
             (other.member == binding->member || other.port.name == binding->port.name);
    };
    if (std::any_of(bindings.begin(), binding, clashes)) {
      binding->setting->fail("this port is listed twice");
    }
  }
}

Arguments start_arguments(const Component& component, const System& system) {
  const auto leads_here = [&](const Connection& c) { return c.to.component == component.name; };
  return {fmt::format("start={}", start_step(component, system)),
          fmt::format("first_edge={}", first_edge_step(system)),
          fmt::format("hops={}", hops_between_modules(component, system)),
          fmt::format("connections={}", std::ranges::count_if(system.connections, leads_here))};
}

}  // namespace

const DesignPort* DesignPorts::find(const std::string& name) const {
  const auto found = std::ranges::find_if(ports, [&](const DesignPort& port) {
    return port.name == name || (ignore_case && lower_case(port.name) == lower_case(name));
  });
  return found == ports.end() ? nullptr : &*found;
}

void bind_found_ports(Module& module, const DesignPorts& design, const Component& component,
                      const System& system) {
  for (const Mention& mention : mentions_of(component, system)) {
    bind_mentioned(module, design, mention, component);
  }
  for (Binding& binding : module.bindings) {
    complete_binding(binding, design);
  }
  refuse_doubles(module.bindings, design);
  std::vector<std::string> open;
  for (const DesignPort& port : design.ports) {
    const auto is_this = [&](const Binding& binding) {
      return binding.member == port.name || binding.member.starts_with(port.name + "[");
    };
    if (port.direction == Direction::input && !port.has_default &&
        std::ranges::none_of(module.bindings, is_this)) {
      open.push_back(port.name);
    }
  }
  if (!open.empty()) {
    module.notes.push_back(fmt::format(
        "warning: {}: these inputs are open, and get no value but the default of 0: {}; "
        "connect each, or list it in `inputs`, `clocks` or `resets`",
        component.name, fmt::join(open, ", ")));
  }
}

Arguments port_arguments(const Module& module, const Component& component, const System& system) {
  Arguments arguments = start_arguments(component, system);
  const std::vector<Mention> mentions = mentions_of(component, system);
  for (const Binding& binding : module.bindings) {
    const std::string& name = binding.port.name;
    if (!binding.times.empty()) {
      arguments.push_back(fmt::format("{}.{}={}", to_string(binding.role), name, binding.times));
    }
    if (const auto& range = binding.converter) {
      arguments.push_back(fmt::format(
          "{}={},{},{},{},{}", binding.role == Role::input ? "adc" : "dac", name, range->low,
          range->high, range->bits, range->is_signed.value_or(false) ? "signed" : "unsigned"));
    }
    if (binding.quantum > 0) {
      arguments.push_back("quantum=" + name);
    }
    const auto reads = [&](const Mention& other) {
      return other.port == name && other.reads_value;
    };
    if (binding.role == Role::output && std::ranges::none_of(mentions, reads)) {
      arguments.push_back("unread=" + name);
    }
  }
  return arguments;
}

bool feeds_module(const std::string& output, const Component& component, const System& system) {
  return std::ranges::any_of(system.connections, [&](const Connection& connection) {
    return connection.from.component == component.name && connection.from.port == output &&
           is_module(connection.to.component, system);
  });
}

}  // namespace tandem::systemc
