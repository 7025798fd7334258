#include "model/system/wiring.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include <set>
#include <unordered_map>

#include "model/system/input_scaling.hpp"

namespace tandem {
namespace {

std::vector<std::string> connectable_names(const std::vector<Port>& ports) {
  std::vector<std::string> names;
  for (const Port& port : ports) {
    if (!port.hidden) {
      names.push_back(port.name);
    }
  }
  return names;
}

std::vector<std::string> all_port_names(const Description& description) {
  std::vector<std::string> names = port_names(description.outputs);
  std::ranges::copy(port_names(description.inputs), std::back_inserter(names));
  return names;
}

/// The ports of a participant by name, since a large one may have as many connections as ports.
struct PortPositions {
  using ByName = std::unordered_map<std::string, PortIndex>;

  explicit PortPositions(const Description& description)
      : inputs(positions_of(description.inputs)), outputs(positions_of(description.outputs)) {}

  static ByName positions_of(const std::vector<Port>& ports) {
    ByName positions;
    for (PortIndex port = 0; port < ports.size(); ++port) {
      positions.emplace(ports[port].name, port);
    }
    return positions;
  }

  ByName inputs;
  ByName outputs;
};

void declare_units(const Component& component, const PortPositions& positions,
                   Description& description, Units& units) {
  for (const Setting& entry : component.general.entries_at("units")) {
    if (!units.knows(entry.as_string())) {
      entry.fail("unknown unit " + in_quotes(entry.as_string()) +
                 "; write units as UDUNITS does, such as mV, m/s2, degC or rad/s");
    }
    const auto input = positions.inputs.find(entry.key());
    const auto output = positions.outputs.find(entry.key());
    if (input != positions.inputs.end()) {
      description.inputs[input->second].unit = entry.as_string();
    }
    if (output != positions.outputs.end()) {
      description.outputs[output->second].unit = entry.as_string();
    } else if (input == positions.inputs.end()) {
      entry.fail(component.name + " has no such port" +
                 suggestion(entry.key(), all_port_names(description)));
    }
  }
}

PortRef resolve_end(const Wiring& wiring, const std::vector<PortPositions>& positions,
                    const PortName& name, bool is_input) {
  if (name.component.empty()) {
    throw InputError(in_quotes(name.port) + " is not a port; write component.port");
  }
  const ParticipantId participant = wiring.participant_named(name.component);
  const Description& description = wiring[participant].description;
  const std::vector<Port>& ports = is_input ? description.inputs : description.outputs;
  const auto& [inputs, outputs] = positions[index(participant)];
  const PortPositions::ByName& own = is_input ? inputs : outputs;
  if (const auto port = own.find(name.port); port != own.end() && !ports[port->second].hidden) {
    return {participant, port->second};
  }
  if ((is_input ? outputs : inputs).contains(name.port)) {
    throw InputError(fmt::format("{} is not an {}; a connection goes from an output to an input",
                                 name.text(), is_input ? "input" : "output"));
  }
  throw InputError(fmt::format("{} has no {} {}{}", name.component, is_input ? "input" : "output",
                               in_quotes(name.port),
                               suggestion(name.port, connectable_names(ports))));
}

Link resolve_link(const Wiring& wiring, const std::vector<PortPositions>& positions,
                  const Connection& connection, Units& units,
                  const std::map<std::string, Conversion>& scalings) {
  Link link{resolve_end(wiring, positions, connection.from, false),
            resolve_end(wiring, positions, connection.to, true)};
  const Port& from = wiring.output(link.from);
  const Port& to = wiring.input(link.to);
  if (from.type == PortType::continuous && to.type != PortType::real) {
    throw InputError(fmt::format(
        "{} varies continuously, so it cannot drive the {} input {}; connect an event or a "
        "condition on it, such as \"{} > 0\"{}",
        connection.from.text(), to_string(to.type), connection.to.text(), from.name,
        to.type == PortType::integer
            ? fmt::format(". On a SystemC, Verilog or VHDL module, make it an ADC: "
                          "inputs.{} = {{ range = [0, 3.3], bits = 8 }}",
                          to.name)
            : ""));
  }
  if (const auto scaling = scalings.find(connection.to.text()); scaling != scalings.end()) {
    link.conversion = scaling->second;
    return link;
  }
  // A unit that a simulator declares itself may be one that UDUNITS does not know.
  if (!from.unit.empty() && !to.unit.empty() && from.unit != to.unit && units.knows(from.unit) &&
      units.knows(to.unit)) {
    try {
      link.conversion = units.conversion(from.unit, to.unit);
    } catch (const InputError& error) {
      throw InputError(fmt::format("cannot connect {} to {}: {}", connection.from.text(),
                                   connection.to.text(), error.what()));
    }
  }
  return link;
}

}  // namespace

std::string Wiring::output_name(PortRef ref) const {
  return (*this)[ref.participant].name + "." + output(ref).name;
}

std::string Wiring::input_name(PortRef ref) const {
  return (*this)[ref.participant].name + "." + input(ref).name;
}

ParticipantId Wiring::participant_named(std::string_view name) const {
  const auto found = std::ranges::find(participants, name, &Participant::name);
  if (found == participants.end()) {
    std::vector<std::string> names;
    std::ranges::transform(participants, std::back_inserter(names), &Participant::name);
    throw InputError("unknown component " + in_quotes(name) + suggestion(name, names));
  }
  return ParticipantId(found - participants.begin());
}

Observed Wiring::resolve(std::string_view name) const {
  const std::size_t dot = name.find('.');
  if (dot == std::string_view::npos) {
    std::vector<std::string> candidates;
    for (const Participant& participant : participants) {
      if (find_port(participant.description.outputs, name)) {
        candidates.push_back(participant.name + "." + std::string(name));
      }
    }
    throw InputError(fmt::format("unknown name {}; write {}", in_quotes(name),
                                 candidates.empty() ? "component.port" : candidates.front()));
  }
  const ParticipantId participant = participant_named(name.substr(0, dot));
  const Description& description = (*this)[participant].description;
  const std::string_view port = name.substr(dot + 1);
  if (const auto output = find_port(description.outputs, port)) {
    return {{participant, *output}, false};
  }
  if (const auto input = find_port(description.inputs, port)) {
    return {{participant, *input}, true};
  }
  throw InputError(fmt::format("{} has no port, variable or state {}{}", (*this)[participant].name,
                               in_quotes(port), suggestion(port, all_port_names(description))));
}

Wiring wire(const System& system, std::vector<Description> descriptions) {
  Units units;
  Wiring wiring;
  std::vector<PortPositions> positions;
  for (std::size_t i = 0; i < descriptions.size(); ++i) {
    const Component& component = system.components[i];
    declare_units(component, positions.emplace_back(descriptions[i]), descriptions[i], units);
    wiring.participants.push_back({component.name, component.kind, std::move(descriptions[i])});
  }
  const std::map<std::string, Conversion> scalings = read_input_scalings(system);
  std::map<PortRef, std::set<PortRef>> drivers;
  for (const Connection& connection : system.connections) {
    try {
      const Link link = resolve_link(wiring, positions, connection, units, scalings);
      std::set<PortRef>& earlier = drivers[link.to];
      if (earlier.contains(link.from)) {
        throw InputError(
            fmt::format("{} -> {} is listed twice", connection.from.text(), connection.to.text()));
      }
      if (!earlier.empty() && wiring.input(link.to).type != PortType::event) {
        throw InputError(fmt::format("the signal {} has two drivers, {} and {}; keep one",
                                     connection.to.text(), wiring.output_name(*earlier.begin()),
                                     connection.from.text()));
      }
      earlier.insert(link.from);
      wiring.links.push_back(link);
    } catch (const InputError& error) {
      throw InputError(connection.where, error.what());
    }
  }
  return wiring;
}

}  // namespace tandem
