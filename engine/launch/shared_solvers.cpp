#include "engine/launch/shared_solvers.hpp"

#include "continuous/equations/equation_solver.hpp"
#include "continuous/equations/joined_equations.hpp"
#include "continuous/ode/joined_model.hpp"
#include "continuous/ode/simulator.hpp"

namespace tandem {
namespace {

struct JointSimulator {
  std::unique_ptr<ContinuousSimulator> simulator;
  std::vector<PortPlaces> places;
};

/// With each plant named by its place in the group.
std::vector<Link> inner_links(const Wiring& wiring, const PlantGroup& group) {
  std::vector<Link> links;
  for (Link link : wiring.links) {
    if (wiring.varies(link) && group.has(link.from.participant) && group.has(link.to.participant)) {
      for (ParticipantId* end : {&link.from.participant, &link.to.participant}) {
        *end = ParticipantId(std::ranges::find(group.plants, *end) - group.plants.begin());
      }
      links.push_back(link);
    }
  }
  return links;
}

std::optional<JointSimulator> as_one_ode(const Plan& plan, const PlantGroup& group) {
  std::vector<NamedOde> odes;
  for (const ParticipantId plant : group.plants) {
    if (plan.wiring[plant].description.equations != Equations::symbolic) {
      return std::nullopt;
    }
    const Component& component = plan.system.components[index(plant)];
    odes.push_back({component.name, kind_of(component).read_equations(component)});
  }
  std::optional<JoinedOde> joined = join_odes(odes, inner_links(plan.wiring, group));
  if (!joined) {
    return std::nullopt;
  }
  return JointSimulator{make_ode_simulator(std::move(joined->model), plan.system),
                        std::move(joined->places)};
}

JointSimulator as_callable(const Plan& plan, const PlantGroup& group) {
  JointSimulator joint;
  std::vector<NamedEquations> plants;
  PortIndex input = 0;
  PortIndex output = 0;
  for (const ParticipantId plant : group.plants) {
    const Component& component = plan.system.components[index(plant)];
    try {
      plants.push_back({component.name, kind_of(component).open_equations(component, plan.system)});
    } catch (const RunError& error) {
      throw RunError(component.name + ": " + error.what());
    }
    const Description& description = plan.wiring[plant].description;
    PortPlaces& places = joint.places.emplace_back();
    std::generate_n(std::back_inserter(places.inputs), description.inputs.size(),
                    [&] { return input++; });
    std::generate_n(std::back_inserter(places.outputs), description.outputs.size(),
                    [&] { return output++; });
  }
  joint.simulator =
      make_equation_solver(join_equations(std::move(plants), inner_links(plan.wiring, group)));
  return joint;
}

}  // namespace

std::map<ParticipantId, Simulator> create_shared(const Plan& plan, const PlantGroup& group) {
  std::optional<JointSimulator> ode = as_one_ode(plan, group);
  JointSimulator joint = ode ? std::move(*ode) : as_callable(plan, group);
  std::map<ParticipantId, Simulator> simulators;
  for (auto& simulator : share_solver(std::move(joint.simulator), std::move(joint.places),
                                      plan.system.coupling_tolerance)) {
    simulators.emplace(group.plants[simulators.size()], std::move(simulator));
  }
  return simulators;
}

}  // namespace tandem
