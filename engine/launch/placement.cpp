#include "engine/launch/placement.hpp"

#include <algorithm>

#include "base/installation.hpp"
#include "model/system/watches.hpp"

namespace tandem {

std::vector<ParticipantId> hosted_participants(const Plan& plan,
                                               const SimulationSettings& settings) {
  std::vector<ParticipantId> hosted;
  for (std::size_t i = 0; i < plan.wiring.participants.size(); ++i) {
    const Component& component = plan.system.components[i];
    if (ParticipantId(i) == plan.caller || component.name == observer_name ||
        (settings.host_a_plant && settings.listen.empty() && hosted.empty() &&
         kind_of(component).runs_in_process)) {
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
        .replay = settings.replay});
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
