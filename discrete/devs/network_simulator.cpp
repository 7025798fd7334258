#include "discrete/devs/network_simulator.hpp"

#include <algorithm>
#include <set>
#include <utility>

#include "discrete/devs/running_machine.hpp"
#include "model/machine/guard.hpp"

namespace tandem {
namespace {

/// The hidden outputs of one machine, by the indices of what they show.
struct ProbePorts {
  std::vector<PortIndex> states;
  std::vector<PortIndex> variables;
  std::vector<PortIndex> inputs;   ///< empty if the machine is the whole component
  std::vector<PortIndex> outputs;  ///< likewise
  std::vector<PortIndex> ignored;  ///< its own, and those of the coupled models around it
};

TimeGrid grid_of(const System& system) {
  TimeGrid grid{system.time_base, {}};
  for (const Component& component : system.components) {
    if (!is_machine(component)) {
      continue;
    }
    const MachineNetwork network = read_network(component);
    std::vector<Duration> constants = time_constants(network);
    for (const MachineChoice& choice :
         read_choices(component, network).value_or(std::vector<MachineChoice>{})) {
      constants.push_back(choice.time);
    }
    for (const Duration& constant : constants) {
      // A unit finer than a tick says nothing more, and could overflow.
      if (grid.unit.is_zero() || grid.unit > system.time_base.duration(1)) {
        grid.unit = common_unit(grid.unit, constant);
      }
    }
  }
  return grid;
}

class NetworkSimulator final : public DiscreteSimulator {
 public:
  NetworkSimulator(const Component& component, const System& system)
      : network_(read_network(component)),
        grid_(grid_of(system)),
        probes_(network_.machines.size()) {
    const auto choices = read_choices(component, network_);
    std::vector<std::deque<MachineChoice>> scripts(network_.machines.size());
    for (const MachineChoice& choice : choices.value_or(std::vector<MachineChoice>{})) {
      scripts[choice.machine].push_back(choice);
    }
    machines_.reserve(scripts.size());
    for (std::size_t m = 0; m < scripts.size(); ++m) {
      machines_.emplace_back(network_.machines[m], network_.name_of(m), grid_, system.seed,
                             choices ? std::optional(scripts[m]) : std::nullopt);
    }
    for (std::size_t i = 0; i < network_.probes.size(); ++i) {
      add_probe(network_.probes[i], static_cast<PortIndex>(network_.outputs.size() + i));
    }
  }

  void step(Time now, std::span<const PortValue> inputs, Reaction& reaction) override {
    reaction_ = &reaction;
    now_ = {now, now.ticks == now_.bus.ticks ? now_.exact : grid_.exact(now.ticks)};
    for (const PortValue& input : inputs) {
      set_signals(network_.input_routes[input.port], input.value);
    }
    if (!std::exchange(started_, true)) {
      for (std::size_t m = 0; m < machines_.size(); ++m) {
        machines_[m].start();
        agenda_.emplace(machines_[m].due().ticks, m);
      }
    }
    for (auto due = agenda_.begin(); due != agenda_.end() && due->first <= now.ticks; ++due) {
      if (machines_[due->second].due() <= now) {
        move(due->second);
        break;
      }
    }
    for (const PortValue& input : inputs) {
      send_events(network_.input_routes[input.port], input.value);
    }
    reaction.time = now.ticks;
    reaction.next = std::max(now.ticks, agenda_.begin()->first);
  }

  Statistics finish(Ticks /*time*/) override {
    return {{"transitions", transitions_}, {"ignored_inputs", ignored_}};
  }

 private:
  void add_probe(const MachineProbe& probe, PortIndex port) {
    ProbePorts& ports = probes_[probe.machine];
    switch (probe.kind) {
      case MachineProbe::Kind::state:
        return ports.states.push_back(port);
      case MachineProbe::Kind::variable:
        return ports.variables.push_back(port);
      case MachineProbe::Kind::input:
        ports.inputs.resize(probe.index + 1);
        ports.inputs.back() = port;
        return;
      case MachineProbe::Kind::output:
        return ports.outputs.push_back(port);
      case MachineProbe::Kind::ignored:
        for (std::size_t m = probe.machine; m < probe.index; ++m) {
          probes_[m].ignored.push_back(port);
        }
    }
  }

  void report(PortIndex port, double value) { reaction_->outputs.push_back({port, value}); }

  /// Runs `action` on a machine, and keeps the agenda up to date.
  template <typename Action>
  void change(std::size_t m, Action action) {
    RunningMachine& machine = machines_[m];
    auto entry = agenda_.extract({machine.due().ticks, m});
    action(machine);
    if (entry) {
      entry.value().first = machine.due().ticks;
      agenda_.insert(std::move(entry));
    }
  }

  void report_transition(std::size_t m, const MachineTransition& transition) {
    ++transitions_;
    if (transition.from != transition.to) {
      report(probes_[m].states[transition.from], 0);
      report(probes_[m].states[transition.to], 1);
    }
    for (const Assignment& assignment : transition.set) {
      report(probes_[m].variables[assignment.target], machines_[m].variable(assignment.target));
    }
  }

  bool ends_in_signal(const Route& route) const {
    return network_.machines[route.machine].inputs[route.input].is_signal;
  }

  void set_signals(const std::vector<Route>& routes, double value) {
    for (const Route& route : routes) {
      if (ends_in_signal(route)) {
        change(route.machine, [&](RunningMachine& machine) {
          machine.set_signal(route.input, value, started_ ? &now_ : nullptr);
        });
      }
    }
  }

  void send_events(const std::vector<Route>& routes, double value) {
    for (const Route& route : routes) {
      if (!ends_in_signal(route)) {
        send_event(route.machine, route.input, value);
      }
    }
  }

  void send_event(std::size_t m, std::size_t input, double value) {
    if (!probes_[m].inputs.empty()) {
      report(probes_[m].inputs[input], value);
    }
    change(m, [&](RunningMachine& machine) {
      if (const MachineTransition* transition = machine.receive(input, value, now_)) {
        report_transition(m, *transition);
        return;
      }
      ++ignored_;
      for (const PortIndex port : probes_[m].ignored) {
        report(port, 1);
      }
    });
  }

  void move(std::size_t m) {
    if (grid_.base.ticks(machines_[m].due_exactly()) == now_.bus.ticks) {
      now_.exact = machines_[m].due_exactly();
    }
    std::vector<PortValue> emitted;
    change(m, [&](RunningMachine& machine) {
      if (const MachineTransition* transition = machine.move(now_, emitted)) {
        report_transition(m, *transition);
      }
    });
    const std::vector<MachineOutput>& outputs = network_.machines[m].outputs;
    for (const auto [output, value] : emitted) {
      for (const std::size_t port : outputs[output].ports) {
        report(static_cast<PortIndex>(port), value);
      }
      if (!probes_[m].outputs.empty()) {
        report(probes_[m].outputs[output], value);
      }
      set_signals(outputs[output].routes, value);
    }
    for (const auto [output, value] : emitted) {
      send_events(outputs[output].routes, value);
    }
  }

  MachineNetwork network_;
  TimeGrid grid_;
  std::vector<ProbePorts> probes_;
  std::vector<RunningMachine> machines_;
  std::set<std::pair<Ticks, std::size_t>> agenda_;  ///< every machine, by when it is due
  bool started_ = false;
  Instant now_;
  Reaction* reaction_ = nullptr;  ///< of the current step
  double transitions_ = 0;
  double ignored_ = 0;
};

}  // namespace

Kind machine_kind() {
  return {.describe =
              [](const Component& component, const System& system) {
                if (component.settings.find("choices") != nullptr) {
                  read_choices(component, read_network(component));
                }
                return describe_network(component, system);
              },
          .create = [](const Component& component, const System& system) -> Simulator {
            return std::make_unique<NetworkSimulator>(component, system);
          }};
}

}  // namespace tandem
