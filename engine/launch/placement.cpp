#include "engine/launch/placement.hpp"

#include <algorithm>
#include <utility>

#include "base/installation.hpp"
#include "model/system/coupling.hpp"
#include "model/system/watches.hpp"

namespace tandem {

std::vector<ParticipantId> hosted_participants(const Plan& plan,
                                               const SimulationSettings& settings) {
  const bool may_host = settings.host_a_plant && settings.listen.empty();
  std::vector<bool> is_hosted(plan.wiring.participants.size());
  for (const PlantGroup& group : plan_coupling(plan.wiring, plan.system)) {
    for (const ParticipantId plant : group.plants) {
      const Description& description = plan.wiring[plant].description;
      const bool is_chatty = group.scheme == Scheme::fixed_steps ||
                             (!group.reason.empty() && description.inputs.empty());
      is_hosted[index(plant)] = group.scheme == Scheme::shared_solver ||
                                (may_host && plan.system.coupling != CouplingMode::separate &&
                                 is_chatty && description.hosting != Hosting::own_process);
    }
  }
  std::vector<ParticipantId> hosted;
  bool has_plant = false;
  for (std::size_t i = 0; i < is_hosted.size(); ++i) {
    const bool is_first = plan.wiring.participants[i].description.hosting == Hosting::anywhere &&
                          may_host && !std::exchange(has_plant, true);
    const Description& description = plan.wiring.participants[i].description;
    const bool is_built_in = settings.host_built_ins && ParticipantId(i) != plan.caller &&
                             (description.hosting == Hosting::anywhere ||
                              (description.domain == Domain::discrete &&
                               kind_of(plan.system.components[i]).create != nullptr));
    if (is_hosted[i] || is_first || is_built_in || ParticipantId(i) == plan.caller ||
        plan.system.components[i].name == observer_name) {
      hosted.push_back(ParticipantId(i));
    }
  }
  return hosted;
}

std::map<ParticipantId, Program> prepare_programs(const Plan& plan) {
  std::map<ParticipantId, Program> programs;
  for (std::size_t i = 0; i < plan.system.components.size(); ++i) {
    const Component& component = plan.system.components[i];
    if (ParticipantId(i) == plan.caller) {
      continue;
    }
    if (const Kind kind = kind_of(component); kind.prepare != nullptr) {
      programs[ParticipantId(i)] = prepare_program(plan, component);
    }
  }
  return programs;
}

Program join_program(const Plan& plan, ParticipantId participant, const std::string& address) {
  return {{tandem_command(), "join", "--bus", address, "--", plan.system.file,
           plan.wiring[participant].name}};
}

std::vector<Welcome> make_welcomes(const Plan& plan, const SimulationSettings& settings,
                                   const std::filesystem::path& results) {
  std::vector<Welcome> welcomes;
  for (std::size_t i = 0; i < plan.wiring.participants.size(); ++i) {
    const Component& component = plan.system.components[i];
    const Description& description = plan.wiring.participants[i].description;
    Welcome& welcome = welcomes.emplace_back(Welcome{
        .component = component.name,
        .time_base = plan.system.time_base,
        .stop = plan.system.stop,
        .description = description,
        .varies = std::vector<bool>(description.inputs.size()),
        .overrides = settings.overrides,
        .watches = component.watches,
        .results = settings.listen.empty() ? std::filesystem::absolute(results).string() : "",
        .replay = settings.replay,
        .sample_step = sample_spacing(plan.system)});
    const Setting* parameters = component.settings.find("parameters");
    if (parameters != nullptr && parameters->is_table()) {
      for (const Setting& parameter : parameters->entries()) {
        if (parameter.is_number() || parameter.is_bool()) {
          welcome.parameters[parameter.key()] = parameter.as_number();
        }
      }
    }
  }
  for (const Link& link : plan.wiring.links) {
    welcomes[index(link.to.participant)].varies[link.to.port] = plan.wiring.varies(link);
  }
  for (const ParticipantId participant : hosted_participants(plan, settings)) {
    welcomes[index(participant)].component.clear();
  }
  return welcomes;
}

}  // namespace tandem
