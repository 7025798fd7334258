#include "formal/translation/dot_writer.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "formal/translation/builder.hpp"

namespace tandem {
namespace {

std::string dot_string(std::string_view text) {
  std::string quoted = "\"";
  for (const char c : text) {
    quoted += c == '\n' ? "\\n" : c == '"' || c == '\\' ? std::string{'\\', c} : std::string{c};
  }
  return quoted + "\"";
}

std::string state_label(const Machine& machine, const MachineState& state) {
  std::vector<std::string> lines{state.name};
  if (!machine.is_automaton) {
    lines.push_back(state.lifetime.constant  ? state.lifetime.constant->text()
                    : state.lifetime.seconds ? to_text(*state.lifetime.seconds)
                                             : "inf");
  }
  for (const ClockLimit& limit : state.invariant) {
    lines.push_back(fmt::format("{} {} {}", machine.clocks[limit.clock],
                                limit.strict ? "<" : "<=", limit.limit.text()));
  }
  return joined_text(lines, "\n");
}

std::string transition_label(const Machine& machine, const MachineTransition& transition) {
  std::vector<std::string> lines{
      transition.on ? "?" + machine.inputs[*transition.on].name : "",
      transition.when == truth(true) ? "" : "[" + to_text(transition.when) + "]"};
  for (const Assignment& emit : transition.emit) {
    lines.push_back(
        fmt::format("!{} = {}", machine.outputs[emit.target].name, to_text(emit.value)));
  }
  for (const Assignment& set : transition.set) {
    lines.push_back(
        fmt::format("{} := {}", machine.variables[set.target].name, to_text(set.value)));
  }
  for (const std::size_t clock : transition.reset) {
    lines.push_back(machine.is_automaton ? machine.clocks[clock] + " := 0" : "");
  }
  lines.emplace_back(!machine.is_automaton && transition.reset.empty() ? "keeps its schedule" : "");
  return joined_text(lines, "\n");
}

class DotWriter {
 public:
  std::string write(const System& system, const Wiring& wiring) {
    text_ =
        "digraph system {\n  rankdir=LR;\n  fontname=Helvetica;\n"
        "  node [fontname=Helvetica, fontsize=11];\n  edge [fontname=Helvetica, fontsize=10];\n";
    for (std::size_t i = 0; i < system.components.size(); ++i) {
      add_component(system.components[i], wiring.participants[i].description);
    }
    for (const Link& link : wiring.links) {
      connect(wiring.output_name(link.from) + " out", wiring.input_name(link.to) + " in");
    }
    return text_ + connections_ + "}\n";
  }

 private:
  void open_box(const std::string& name, const std::string& label) {
    text_ += fmt::format("  subgraph {} {{\n  label={};\n  style=rounded;\n",
                         dot_string("cluster " + name), dot_string(label));
  }

  void add_port(const std::string& owner, const std::string& port, const char* side) {
    text_ += fmt::format("  {} [label={}, shape=cds, style=filled, fillcolor=lightblue];\n",
                         dot_string(owner + "." + port + side), dot_string(port));
  }

  void connect(const std::string& from, const std::string& to) {
    connections_ += fmt::format("  {} -> {} [color=steelblue, penwidth=2];\n", dot_string(from),
                                dot_string(to));
  }

  void add_component(const Component& component, const Description& description) {
    open_box(component.name, fmt::format("{} ({})", component.name, component.kind));
    for (const Port& port : description.inputs) {
      add_port(component.name, port.name, " in");
    }
    for (const Port& port : description.outputs) {
      if (!port.hidden) {
        add_port(component.name, port.name, " out");
      }
    }
    if (is_machine(component)) {
      add_network(read_network(component));
    }
    text_ += "  }\n";
  }

  void add_network(const MachineNetwork& network) {
    const auto receiver = [&](const Route& route) {
      return network.name_of(route.machine) + "." +
             network.machines[route.machine].inputs[route.input].name + " in";
    };
    if (network.machines.front().path.empty()) {
      add_machine(network.machines.front(), network.name);
      return;
    }
    std::vector<std::string> open;
    for (std::size_t m = 0; m < network.machines.size(); ++m) {
      const Machine& machine = network.machines[m];
      const std::string name = network.name_of(m);
      enter(open, network.name, name);
      for (const Quantity& input : machine.inputs) {
        add_port(name, input.name, " in");
      }
      for (const MachineOutput& output : machine.outputs) {
        add_port(name, output.name, " out");
        for (const Route& route : output.routes) {
          connect(name + "." + output.name + " out", receiver(route));
        }
        for (const std::size_t port : output.ports) {
          connect(name + "." + output.name + " out",
                  network.name + "." + network.outputs[port] + " out");
        }
      }
      add_machine(machine, name);
    }
    enter(open, network.name, network.name);
    for (std::size_t port = 0; port < network.inputs.size(); ++port) {
      for (const Route& route : network.input_routes[port]) {
        connect(network.name + "." + network.inputs[port].name + " in", receiver(route));
      }
    }
  }

  /// Closes and opens boxes until those of `name` and of the coupled models around it are open.
  void enter(std::vector<std::string>& open, const std::string& component,
             const std::string& name) {
    for (; !open.empty() && !name.starts_with(open.back() + "."); open.pop_back()) {
      text_ += "  }\n";
    }
    for (std::size_t at = (open.empty() ? component : open.back()).size(); at < name.size();) {
      const std::size_t end = std::min(name.find('.', at + 1), name.size());
      open.push_back(name.substr(0, end));
      open_box(open.back(), name.substr(at + 1, end - at - 1));
      at = end;
    }
  }

  void add_machine(const Machine& machine, const std::string& name) {
    const auto node = [&](std::size_t state) {
      return dot_string(name + "." + machine.states[state].name);
    };
    for (std::size_t state = 0; state < machine.states.size(); ++state) {
      text_ += fmt::format("  {} [label={}{}];\n", node(state),
                           dot_string(state_label(machine, machine.states[state])),
                           state == machine.initial ? ", peripheries=2" : "");
    }
    for (const MachineTransition& transition : machine.transitions) {
      text_ += fmt::format("  {} -> {} [label={}{}];\n", node(transition.from), node(transition.to),
                           dot_string(transition_label(machine, transition)),
                           transition.on ? "" : ", style=dashed");
    }
  }

  std::string text_;
  std::string connections_;  ///< last, so that they draw no port into another box
};

}  // namespace

std::string to_dot(const System& system, const Wiring& wiring) {
  return DotWriter().write(system, wiring);
}

}  // namespace tandem
