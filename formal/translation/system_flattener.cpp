#include "formal/translation/system_flattener.hpp"

#include <algorithm>

namespace tandem {

SystemFlattener::SystemFlattener(const System& system, const Wiring& wiring)
    : system_(system), wiring_(wiring) {
  flat_.time_base = system.time_base;
  for (const Component& component : system.components) {
    first_.push_back(flat_.machines.size());
    networks_.push_back(is_machine(component) ? read_network(component) : MachineNetwork{});
    flat_.has_plant = flat_.has_plant || !is_machine(component);
    add_machines(networks_.back());
  }
  for (const Link& link : wiring.links) {
    add_link(link);
  }
  for (std::size_t participant = 0; participant < networks_.size(); ++participant) {
    add_free_inputs(participant);
  }
  for (FlatMachine& machine : flat_.machines) {
    rename_data(machine);
  }
}

Expression SystemFlattener::unaliased(const std::string& name) const {
  const auto alias = aliases_.find(name);
  return alias != aliases_.end() ? alias->second : Expression::name(name);
}

std::size_t SystemFlattener::add_slot(Slot::Kind kind, const std::string& key,
                                      const Quantity& quantity) {
  const auto [entry, added] = flat_.by_key.try_emplace(key, flat_.slots.size());
  if (added) {
    Slot slot{.kind = kind,
              .key = key,
              .initial = quantity.initial.value_or(0),
              .range = quantity.range,
              .where = quantity.where};
    slot.id = flat_.identifiers.fresh(kind == Slot::Kind::event ? slot.name() : key);
    flat_.slots.push_back(std::move(slot));
  }
  return entry->second;
}

void SystemFlattener::add_machines(const MachineNetwork& network) {
  const std::size_t first = flat_.machines.size();
  for (std::size_t m = 0; m < network.machines.size(); ++m) {
    FlatMachine machine{.model = network.machines[m], .name = network.name_of(m)};
    machine.id = flat_.identifiers.fresh(machine.name);
    machine.step_id = flat_.identifiers.fresh(machine.name + "_step");
    machine.lifetime_id = flat_.identifiers.fresh(machine.name + "_lifetime");
    machine.component = network.name;
    machine.component_end = first + network.machines.size();
    for (const Quantity& variable : machine.model.variables) {
      machine.variables.push_back(
          add_slot(Slot::Kind::variable, machine.name + "." + variable.name, variable));
    }
    for (const Quantity& input : machine.model.inputs) {
      const std::string name = machine.name + "." + input.name;
      machine.inputs.push_back(input.is_signal
                                   ? add_slot(Slot::Kind::signal, name, input)
                                   : add_slot(Slot::Kind::event, name + "#carried", input));
      flat_.slots.back().machine = first + m;
      flat_.slots.back().index = machine.inputs.size() - 1;
      flat_.slots.back().range.reset();  // It speaks only of an unconnected input.
    }
    flat_.has_automata = flat_.has_automata || machine.model.is_automaton;
    flat_.machines.push_back(std::move(machine));
  }
  for (std::size_t m = first; m < flat_.machines.size(); ++m) {
    for (const MachineOutput& output : flat_.machines[m].model.outputs) {
      flat_.machines[m].sinks.push_back(sinks_of(first, output.routes, true, {}));
    }
  }
}

std::vector<Sink> SystemFlattener::sinks_of(std::size_t first, const std::vector<Route>& routes,
                                            bool is_local, const Conversion& conversion) const {
  std::vector<Sink> sinks;
  for (const Route& route : routes) {
    sinks.push_back(
        {flat_.machines[first + route.machine].inputs[route.input], is_local, conversion});
  }
  return sinks;
}

void SystemFlattener::listen(PortRef output, Sink sink) {
  if (in_plant(output)) {
    flat_.plant_outputs[wiring_.output_name(output)].push_back(sink);
    flat_.slots[sink.slot].from_outside = true;
    return;
  }
  const MachineNetwork& network = networks_[index(output.participant)];
  for (std::size_t m = 0; m < network.machines.size(); ++m) {
    FlatMachine& machine = flat_.machines[first_[index(output.participant)] + m];
    for (std::size_t o = 0; o < machine.sinks.size(); ++o) {
      const auto& ports = machine.model.outputs[o].ports;
      for (sink.rank.first = 0; sink.rank.first < ports.size(); ++sink.rank.first) {
        if (ports[sink.rank.first] == output.port) {
          machine.sinks[o].push_back(sink);
        }
      }
    }
  }
}

void SystemFlattener::add_link(const Link& link) {
  if (in_plant(link.to)) {
    if (!in_plant(link.from)) {
      const std::size_t slot = add_slot(Slot::Kind::signal, wiring_.input_name(link.to),
                                        {.initial = wiring_.input(link.to).initial});
      flat_.slots[slot].needed = true;
      listen(link.from, {slot, false, link.conversion});
    }
    return;
  }
  const bool plant_signal =
      in_plant(link.from) && wiring_.output(link.from).type != PortType::event;
  const Expression source =
      converted(Expression::name(wiring_.output_name(link.from)), link.conversion);
  if (plant_signal && wiring_.input(link.to).type != PortType::event) {
    aliases_[wiring_.input_name(link.to)] = source;
  }
  const std::size_t participant = index(link.to.participant);
  for (const Sink& sink :
       sinks_of(first_[participant], networks_[participant].input_routes[link.to.port], false,
                link.conversion)) {
    if (plant_signal && flat_.slots[sink.slot].kind == Slot::Kind::signal) {
      aliases_[flat_.slots[sink.slot].key] = source;
    } else {
      listen(link.from, sink);
    }
  }
}

void SystemFlattener::add_free_inputs(std::size_t participant) {
  const MachineNetwork& network = networks_[participant];
  for (PortIndex port = 0; port < network.inputs.size(); ++port) {
    const PortRef ref{ParticipantId(participant), port};
    if (std::ranges::count(wiring_.links, ref, &Link::to) > 0) {
      continue;
    }
    const std::string name = wiring_.input_name(ref);
    flat_.free_inputs.push_back(
        {.slot = add_slot(Slot::Kind::free, name + "#free", network.inputs[port]),
         .name = name,
         .is_signal = network.inputs[port].is_signal,
         .sinks = sinks_of(first_[participant], network.input_routes[port], false, {})});
    for (const Sink& sink : flat_.free_inputs.back().sinks) {
      flat_.slots[sink.slot].from_outside = true;
    }
  }
}

void SystemFlattener::rename_data(FlatMachine& machine) const {
  const auto rename = [&](Expression& expression, std::optional<std::size_t> input) {
    expression = substitute(expression, [&](const std::string& name) -> std::optional<Expression> {
      if (std::ranges::count(machine.model.clocks, name) > 0) {
        return std::nullopt;
      }
      return unaliased(name == "value" ? flat_.slots[machine.inputs[*input]].key
                                       : machine.name + "." + name);
    });
  };
  for (MachineState& state : machine.model.states) {
    if (state.lifetime.seconds) {
      rename(*state.lifetime.seconds, {});
    }
  }
  for (MachineTransition& transition : machine.model.transitions) {
    rename(transition.when, transition.on);
    for (auto* group : {&transition.emit, &transition.set}) {
      for (Assignment& assignment : *group) {
        rename(assignment.value, transition.on);
      }
    }
  }
}

}  // namespace tandem
