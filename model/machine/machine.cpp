// Flattens coupled models, and describes the result.
#include "model/machine/machine.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "model/machine/analysis.hpp"
#include "model/machine/guard.hpp"
#include "model/machine/reader.hpp"

namespace tandem {
namespace {

/// A model as its parent sees it: each port with the machines' ports behind it.
struct ModelBoundary {
  ModelBoundary(std::vector<Quantity> own_inputs, const std::vector<std::string>& own_outputs)
      : inputs(std::move(own_inputs)),
        input_names("input", names_of(inputs)),
        receivers(inputs.size()),
        outputs("output", own_outputs),
        senders(own_outputs.size()) {}

  std::vector<Quantity> inputs;
  NameList input_names;
  std::vector<std::vector<Route>> receivers;
  NameList outputs;
  std::vector<std::vector<Route>> senders;  ///< `input` is here the index of an output
};

std::string joined(const std::string& path, const std::string& name) {
  return path.empty() ? name : path + "." + name;
}

class Flattener {
 public:
  MachineNetwork flatten(const Component& component) {
    network_.name = component.name;
    ModelBoundary top = read(component.settings, component.kind == "automaton", "", nullptr);
    for (std::size_t port = 0; port < top.senders.size(); ++port) {
      for (const Route& sender : top.senders[port]) {
        network_.machines[sender.machine].outputs[sender.input].ports.push_back(port);
      }
    }
    network_.inputs = std::move(top.inputs);
    network_.input_routes = std::move(top.receivers);
    network_.outputs = top.outputs.all();
    for (const auto& [text, value] : reading_.approximated) {
      network_.notes.push_back(
          fmt::format("warning: {} is irrational; every time in {} that uses it is approximated "
                      "with {}",
                      text, network_.name, value));
    }
    rename_clashing_probes();
    return std::move(network_);
  }

 private:
  ModelBoundary read(const Setting& model, bool is_automaton, const std::string& path,
                     const Parameters* outer) {
    const Parameters parameters(model, outer, reading_.terms);
    const std::size_t first = network_.machines.size();
    const std::size_t probe = network_.probes.size();
    network_.probes.push_back({joined(path, "ignored"), MachineProbe::Kind::ignored, first});
    ModelBoundary boundary = model.find("component") != nullptr
                                 ? read_coupled(model, is_automaton, path, parameters)
                                 : read_atomic(model, is_automaton, path, parameters);
    network_.probes[probe].index = network_.machines.size();
    return boundary;
  }

  ModelBoundary read_atomic(const Setting& model, bool is_automaton, const std::string& path,
                            const Parameters& parameters) {
    const std::size_t index = network_.machines.size();
    machine_count_.spend(1, model.where());
    Machine& machine =
        network_.machines.emplace_back(read_machine(model, is_automaton, parameters, reading_));
    machine.path = path;
    std::ranges::move(analyse_machine(machine, network_.name_of(index), effort_),
                      std::back_inserter(network_.notes));
    ModelBoundary boundary(machine.inputs, names_of(machine.outputs));
    const auto probe = [&](const std::string& name, MachineProbe::Kind kind, std::size_t i) {
      reading_.terms.spend(1 + path.size() / sizeof(Expression), model.where());
      network_.probes.push_back({joined(path, name), kind, index, i});
    };
    for (std::size_t i = 0; i < machine.outputs.size(); ++i) {
      boundary.senders[i] = {{index, i}};
      if (!path.empty()) {
        probe(machine.outputs[i].name, MachineProbe::Kind::output, i);
      }
    }
    for (std::size_t i = 0; i < machine.states.size(); ++i) {
      probe(machine.states[i].name, MachineProbe::Kind::state, i);
    }
    for (std::size_t i = 0; i < machine.variables.size(); ++i) {
      probe(machine.variables[i].name, MachineProbe::Kind::variable, i);
    }
    for (std::size_t i = 0; i < machine.inputs.size(); ++i) {
      boundary.receivers[i] = {{index, i}};
      if (!path.empty() && !machine.inputs[i].is_signal) {
        probe(machine.inputs[i].name, MachineProbe::Kind::input, i);
      }
    }
    return boundary;
  }

  /// The parts that `select` lists, then the others in the order of the file.
  static std::vector<const Setting*> parts_in_order(const Setting& model) {
    const Setting& parts = model.at("component");
    const NameList names("part", parts.keys());
    std::vector<const Setting*> order;
    std::set<const Setting*> listed;
    for (const Setting& name : model.items_at("select")) {
      order.push_back(&parts.entries()[names.position_of(name, name.as_string())]);
      if (!listed.insert(order.back()).second) {
        name.fail(in_quotes(name.as_string()) + " is listed twice");
      }
    }
    for (const Setting& part : parts.entries()) {
      if (!listed.contains(&part)) {
        order.push_back(&part);
      }
    }
    if (order.empty()) {
      parts.fail("a coupled model needs at least one part");
    }
    return order;
  }

  ModelBoundary read_coupled(const Setting& model, bool is_automaton, const std::string& path,
                             const Parameters& parameters) {
    model.allow_only(
        {"kind", "inputs", "signals", "outputs", "parameters", "component", "connect", "select"});
    std::map<std::string, ModelBoundary> parts;
    ModelBoundary own(read_machine_inputs(model, parameters), read_machine_outputs(model));
    for (const Setting* part : parts_in_order(model)) {
      const Setting* kind = part->find("kind");
      const bool automaton =
          kind != nullptr ? kind->as_choice({"devs", "automaton"}) == 1 : is_automaton;
      parts.emplace(part->key(),
                    read(*part, automaton, joined(path, part->key_as_name()), &parameters));
    }
    std::set<std::string> connected;
    std::set<std::string> seen;
    for (const Setting& item : model.items_at("connect")) {
      Connection connection = read_connection(item);
      for (PortName* end : {&connection.from, &connection.to}) {
        const bool is_own = end->component == model.key() || end->component == "self";
        end->component = is_own && !parts.contains(end->component) ? "" : end->component;
      }
      if (!seen.insert(connection.from.text() + " " + connection.to.text()).second) {
        item.fail("the connection is listed twice");
      }
      connect(item, connection, own, parts);
      connected.insert(connection.to.text());
    }
    for (const auto& [name, part] : parts) {
      for (const Quantity& input : part.inputs) {
        if (!connected.contains(name + "." + input.name)) {
          network_.notes.push_back(
              fmt::format("nothing inside {} drives {}.{}, so it never changes", joined_name(path),
                          name, input.name));
        }
      }
    }
    return own;
  }

  std::string joined_name(const std::string& path) const {
    return path.empty() ? network_.name : network_.name + "." + path;
  }

  static std::pair<ModelBoundary*, std::size_t> find_end(
      const Setting& item, const PortName& end, bool is_source, ModelBoundary& own,
      std::map<std::string, ModelBoundary>& parts) {
    const auto part = parts.find(end.component);
    if (!end.component.empty() && part == parts.end()) {
      std::vector<std::string> known;
      for (const auto& entry : parts) {
        known.push_back(entry.first);
      }
      item.fail("unknown part " + in_quotes(end.component) + suggestion(end.component, known));
    }
    ModelBoundary& model = end.component.empty() ? own : part->second;
    const bool is_input = end.component.empty() == is_source;
    const NameList& ports = is_input ? model.input_names : model.outputs;
    if (!ports.contains(end.port)) {
      item.fail(fmt::format(
          "{} has no {} {}{}", end.component.empty() ? "the coupled model" : end.component,
          is_input ? "input" : "output", in_quotes(end.port), suggestion(end.port, ports.all())));
    }
    return {&model, ports.position_of(item, end.port)};
  }

  void append(const Setting& item, std::vector<Route>& routes, const std::vector<Route>& more) {
    route_count_.spend(more.size(), item.where());
    routes.insert(routes.end(), more.begin(), more.end());
  }

  void connect(const Setting& item, const Connection& connection, ModelBoundary& own,
               std::map<std::string, ModelBoundary>& parts) {
    const auto [from, source] = find_end(item, connection.from, true, own, parts);
    const auto [to, sink] = find_end(item, connection.to, false, own, parts);
    if (from == &own && to == &own) {
      item.fail("an input of a coupled model cannot go straight to one of its outputs");
    }
    if (to == &own) {
      append(item, own.senders[sink], from->senders[source]);
    } else if (from == &own) {
      pass_in(item, own.inputs[source], to->inputs[sink], to->receivers[sink]);
      append(item, own.receivers[source], to->receivers[sink]);
    } else if (!to->receivers[sink].empty()) {
      for (const Route& sender : from->senders[source]) {
        append(item, network_.machines[sender.machine].outputs[sender.input].routes,
               to->receivers[sink]);
      }
    }
  }

  /// A coupled model's input and the one it feeds share what only one of them declares.
  void pass_in(const Setting& item, Quantity& outer, const Quantity& inner,
               const std::vector<Route>& receivers) {
    if (outer.is_signal && !inner.is_signal) {
      item.fail(
          fmt::format("the signal {} cannot drive an event input; list both under 'inputs' "
                      "or both under 'signals'",
                      in_quotes(outer.name)));
    }
    outer.range = outer.range ? outer.range : inner.range;
    if (outer.is_signal) {
      outer.initial = outer.initial ? outer.initial : inner.initial;
      for (const Route& route : receivers) {
        network_.machines[route.machine].inputs[route.input].initial = outer.initial;
      }
    }
  }

  /// An output keeps a shared name. The others become `states.NAME`, `variables.NAME` and so on.
  void rename_clashing_probes() {
    std::set<std::string> taken(network_.outputs.begin(), network_.outputs.end());
    for (MachineProbe& probe : network_.probes) {
      if (!taken.insert(probe.name).second) {
        probe.name.insert(probe.name.rfind('.') + 1,
                          probe.kind == MachineProbe::Kind::state      ? "states."
                          : probe.kind == MachineProbe::Kind::variable ? "variables."
                                                                       : "inputs.");
      }
    }
  }

  MachineNetwork network_;
  MachineReading reading_;
  AnalysisEffort effort_;
  Allowance machine_count_{"the component has", max_machines, "atomic models"};
  Allowance route_count_{"the couplings make", max_machine_routes, "paths"};
};

void add_bounds(const Expression& guard, const Machine& machine, std::vector<Duration>& constants) {
  if (tested_clock(guard, machine.clocks) && guard.operands[1].op == Op::number &&
      guard.operands[1].value > 0) {
    constants.push_back(exact_seconds(guard.operands[1].value));
  }
  for (const Expression& operand : guard.operands) {
    add_bounds(operand, machine, constants);
  }
}

Port probe_port(const MachineNetwork& network, const MachineProbe& probe) {
  const Machine& machine = network.machines[probe.machine];
  Port port{.name = probe.name, .type = PortType::event, .hidden = true};
  if (probe.kind == MachineProbe::Kind::state) {
    port.type = PortType::boolean;
    port.initial = probe.index == machine.initial ? 1 : 0;
  } else if (probe.kind == MachineProbe::Kind::variable) {
    port.type = PortType::real;
    port.initial = machine.variables[probe.index].initial.value_or(0);
  }
  return port;
}

/// Warns of each name in a property that stands for an output although a state shares it.
void note_ambiguous_names(const MachineNetwork& network, const System& system,
                          std::vector<std::string>& notes) {
  constexpr std::string_view mark = ".states.";
  std::map<std::string, std::string> states;  // by the name that the output took
  for (const MachineProbe& probe : network.probes) {
    const std::string name = network.name + "." + probe.name;
    if (const std::size_t at = name.rfind(mark);
        probe.kind == MachineProbe::Kind::state && at != std::string::npos) {
      states[std::string(name).erase(at, mark.size() - 1)] = name;
    }
  }
  if (states.empty()) {
    return;
  }
  for (const Property& property : system.properties) {
    for (const std::string& name : names_in_property(property)) {
      if (const auto state = states.find(name); state != states.end()) {
        notes.push_back(fmt::format("warning: in {}, {} is the port; the state is {}",
                                    property.name, name, state->second));
      }
    }
  }
}

}  // namespace

std::string MachineNetwork::name_of(std::size_t machine) const {
  return machines[machine].path.empty() ? name : name + "." + machines[machine].path;
}

bool is_machine(const Component& component) {
  return component.kind == "devs" || component.kind == "automaton";
}

MachineNetwork read_network(const Component& component) {
  if (component.settings.find("choices") == nullptr) {
    return Flattener().flatten(component);
  }
  Component plain = component;
  plain.settings.erase("choices");
  return Flattener().flatten(plain);
}

Description describe_network(const Component& component, const System& system) {
  const MachineNetwork network = read_network(component);
  for (const Machine& machine : network.machines) {
    for (const MachineState& state : machine.states) {
      const std::optional<Duration>& lifetime = state.lifetime.constant;
      if (lifetime && !lifetime->is_zero() && *lifetime < system.time_base.duration(1)) {
        throw InputError(state.where,
                         fmt::format("the lifetime of {} is shorter than the resolution "
                                     "of {}; set a finer one in [system]",
                                     state.name, system.time_base.tick_text()));
      }
    }
  }
  Description description{.notes = network.notes};
  for (std::size_t i = 0; i < network.inputs.size(); ++i) {
    const Quantity& input = network.inputs[i];
    // A signal may enable a transition of an automaton, which therefore has to hear of it.
    const bool wakes = std::ranges::any_of(network.input_routes[i], [&](const Route& route) {
      return network.machines[route.machine].is_automaton;
    });
    description.inputs.push_back({.name = input.name,
                                  .type = input.is_signal ? PortType::real : PortType::event,
                                  .initial = input.initial.value_or(0),
                                  .passive = input.is_signal && !wakes});
  }
  for (const std::string& output : network.outputs) {
    description.outputs.push_back({.name = output, .type = PortType::event});
  }
  for (const MachineProbe& probe : network.probes) {
    description.outputs.push_back(probe_port(network, probe));
  }
  note_ambiguous_names(network, system, description.notes);
  return description;
}

std::vector<Duration> time_constants(const MachineNetwork& network) {
  std::vector<Duration> constants;
  for (const Machine& machine : network.machines) {
    for (const MachineState& state : machine.states) {
      constants.push_back(state.lifetime.constant.value_or(Duration()));
      for (const ClockLimit& limit : state.invariant) {
        constants.push_back(limit.limit);
      }
    }
    for (const MachineTransition& transition : machine.transitions) {
      add_bounds(transition.when, machine, constants);
    }
  }
  return constants;
}

}  // namespace tandem
