#include "engine/plan.hpp"

#include <algorithm>
#include <map>

#include "discrete/systemc/bindings.hpp"
#include "engine/caller.hpp"
#include "engine/kind_names.hpp"
#include "formal/hybrid/stand_in.hpp"
#include "model/system/coupling.hpp"
#include "model/system/watches.hpp"

namespace tandem {
namespace {

/// A module's `quantum` is located just as a property's comparison is. So this appends a property
/// for each of its conditions, and returns the inputs that those are to wake.
std::vector<PortRef> add_quantum_conditions(Plan& plan) {
  std::vector<PortRef> inputs;
  for (std::size_t i = 0; i < plan.system.components.size(); ++i) {
    const Component& component = plan.system.components[i];
    if (const auto wake =
            find_port(plan.wiring.participants[i].description.inputs, systemc::quantum_input)) {
      for (Expression& condition :
           systemc::quantum_conditions(component.name, component.settings, plan.system.time_base)) {
        plan.system.properties.push_back({.name = "quantum", .p = std::move(condition)});
        inputs.push_back({ParticipantId(i), *wake});
      }
    }
  }
  return inputs;
}

/// Takes those properties away again, and wires the watches that they have become.
void wire_quanta(Plan& plan, const std::vector<PortRef>& inputs) {
  for (auto input = inputs.rbegin(); input != inputs.rend(); ++input) {
    if (const Expression& watch = plan.system.properties.back().p; watch.op == Op::name) {
      plan.wiring.links.push_back({plan.wiring.resolve(watch.text).port, *input});
    }
    plan.system.properties.pop_back();
  }
}

}  // namespace

#define TANDEM_DECLARE_KIND(name) Kind name##_kind();
TANDEM_KINDS(TANDEM_DECLARE_KIND)

Kind kind_of(const Component& component) {
#define TANDEM_NAME_KIND(name) {#name, &name##_kind},
  const std::map<std::string, Kind (*)()> kinds{TANDEM_KINDS(TANDEM_NAME_KIND)};
  std::vector<std::string> names;
  for (const auto& [name, make] : kinds) {
    if (name == component.kind) {
      return make();
    }
    names.push_back(name);
  }
  throw InputError(component.kind_where,
                   "unknown kind " + in_quotes(component.kind) + suggestion(component.kind, names));
}

std::string named_note(const Participant& participant, const std::string& note) {
  const bool named =
      note.starts_with(participant.name) || note.starts_with("warning: " + participant.name);
  return named ? note : participant.name + ": " + note;
}

Program prepare_program(const Plan& plan, const Component& component) {
  System stated = plan.system;
  stated.properties = plan.stated_properties;
  return kind_of(component).prepare(component, stated);
}

namespace {

/// Describes a component again, now that more is known of it. Its ports keep their units.
void redescribe(const Component& component, const System& system, Participant& participant) {
  Description description = kind_of(component).describe(component, system);
  for (auto side : {&Description::inputs, &Description::outputs}) {
    const std::vector<Port>& earlier = participant.description.*side;
    for (std::size_t port = 0; port < earlier.size(); ++port) {
      (description.*side)[port].unit = earlier[port].unit;
    }
  }
  participant = {component.name, component.kind, std::move(description)};
}

void note_drivers(System& system, Wiring& wiring) {
  for (const Link& link : wiring.links) {
    Component& receiver = system.components[index(link.to.participant)];
    if (wiring[link.from.participant].description.domain == Domain::continuous) {
      receiver.plant_inputs.insert(wiring.input(link.to).name);
    }
    if (wiring.varies(link)) {
      receiver.varying_inputs.insert(wiring.input(link.to).name);
    }
  }
  for (std::size_t i = 0; i < system.components.size(); ++i) {
    if (!system.components[i].plant_inputs.empty() && kind_of(system.components[i]).reads_drivers) {
      redescribe(system.components[i], system, wiring.participants[i]);
    }
  }
}

}  // namespace

Plan make_plan(System system) {
  std::vector<Description> descriptions;
  for (const Component& component : system.components) {
    descriptions.push_back(kind_of(component).describe(component, system));
  }
  Wiring wiring = wire(system, std::move(descriptions));
  note_drivers(system, wiring);
  std::vector<Property> stated = system.properties;
  resolve_properties(system, wiring);
  return {std::move(system), std::move(wiring), std::move(stated)};
}

Plan make_run_plan(System system, bool with_caller) {
  Plan plan = make_plan(std::move(system));
  std::vector<Component>& components = plan.system.components;
  std::vector<bool> locates;
  for (const Component& component : components) {
    if (has_stand_in(component)) {  // reading it checks it
      const StandInMonitor checked(plan.system, plan.wiring, ParticipantId(locates.size()));
    }
    locates.push_back(kind_of(component).locates_watches);
  }
  if (with_caller) {  // before the watches, which must follow the inputs that it drives
    plan.caller = add_caller(plan.system, plan.wiring);
    locates.push_back(false);
  }
  const std::vector<PortRef> woken = add_quantum_conditions(plan);
  const std::vector<Link> taps = add_watches(plan.system, plan.wiring, locates);
  std::vector<Participant>& participants = plan.wiring.participants;
  participants.resize(components.size());
  for (std::size_t i = 0; i < components.size(); ++i) {
    if (!components[i].watches.empty()) {
      redescribe(components[i], plan.system, participants[i]);
    }
  }
  std::ranges::copy(taps, std::back_inserter(plan.wiring.links));
  wire_quanta(plan, woken);
  try {
    check_retreat(plan.wiring, plan.system.max_step.has_value());
  } catch (const InputError& error) {
    throw InputError({plan.system.file.string()}, error.what());
  }
  return plan;
}

}  // namespace tandem
