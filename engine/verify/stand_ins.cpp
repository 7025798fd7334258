#include "engine/verify/stand_ins.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "formal/hybrid/stand_in.hpp"
#include "model/machine/guard.hpp"
#include "model/machine/machine.hpp"

namespace tandem {
namespace {

/// A stand-in may have an event where the real component has a signal, or the reverse. A property
/// means by a port what it means in a run, so each port that one names takes the real type.
void adopt_port_types(const Component& real, const System& system, Description& stand_in) {
  std::optional<Description> description;
  for (const auto side : {&Description::inputs, &Description::outputs}) {
    for (Port& port : stand_in.*side) {
      const std::vector<std::string> name{real.name + "." + port.name};
      const auto names_port = [&](const Property& property) {
        return mentions_any(property.p, name) || mentions_any(property.q, name);
      };
      if (port.hidden || std::ranges::none_of(system.properties, names_port)) {
        continue;
      }
      if (!description) {
        description = kind_of(real).describe(real, system);
      }
      const std::vector<Port>& real_ports = (*description).*side;
      if (const std::optional<PortIndex> twin = find_port(real_ports, port.name)) {
        port.type = real_ports[*twin].type == PortType::event ? PortType::event : PortType::real;
      }
    }
  }
}

}  // namespace

bool is_hybrid(const System& system) {
  return std::ranges::any_of(system.components, [](const Component& component) {
    return !is_machine(component) || has_stand_in(component);
  });
}

Plan plan_with_stand_ins(const System& system) {
  System abstracted = system;
  for (Component& component : abstracted.components) {
    if (has_stand_in(component)) {
      component = read_stand_in(component);
    } else if (component.kind != "ode" && !is_machine(component)) {
      kind_of(component);  // A misspelt kind is the better complaint.
      throw InputError(component.kind_where,
                       fmt::format("{} is of kind {}, which verify cannot abstract; give it "
                                   "verify_as = \"model.toml\" to stand a devs or automaton model "
                                   "in for it",
                                   in_quotes(component.name), component.kind));
    }
  }
  Plan plan = make_plan(std::move(abstracted));
  for (std::size_t i = 0; i < system.components.size(); ++i) {
    if (has_stand_in(system.components[i])) {
      adopt_port_types(system.components[i], system, plan.wiring.participants[i].description);
    }
  }
  return plan;
}

std::string stand_in_assumptions(const System& system) {
  std::string text;
  for (const Component& component : system.components) {
    if (has_stand_in(component)) {
      text += fmt::format(", assuming that {} behaves as {}", component.name,
                          in_quotes(component.general.at("verify_as").as_string()));
    }
  }
  return text;
}

void drop_stand_in_choices(Replay& replay, const System& system) {
  std::erase_if(replay.choices,
                [&](const auto& entry) { return has_stand_in(*system.find(entry.first)); });
}

std::vector<Finding> assuming_stand_ins(std::vector<Finding> findings, const System& system) {
  const std::string assumptions = stand_in_assumptions(system);
  for (Finding& finding : findings) {
    std::string& detail = finding.verdict.detail;
    detail += detail.empty() ? assumptions.substr(assumptions.find("assuming")) : assumptions;
    if (finding.run) {
      drop_stand_in_choices(finding.run->replay, system);
    }
  }
  return findings;
}

}  // namespace tandem
