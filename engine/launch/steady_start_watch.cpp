#include "engine/launch/steady_start_watch.hpp"

#include <fmt/core.h>

#include "model/system/coupling.hpp"

namespace tandem {

SteadyStartWatch::SteadyStartWatch(const Plan& plan) : wiring_(plan.wiring) {
  const auto is_discrete = [&](ParticipantId participant) {
    return wiring_[participant].description.domain == Domain::discrete &&
           participant != plan.caller;
  };
  std::vector<std::size_t> readers;
  for (const Link& link : wiring_.links) {
    if (wiring_.varies(link) && is_discrete(link.to.participant)) {
      readers.push_back(index(link.to.participant));
    }
  }
  const std::vector<bool> is_read = reaching(
      link_graph(wiring_, [this](const Link& link) { return wiring_.varies(link); }), readers);
  for (const Link& link : wiring_.links) {
    const std::size_t plant = index(link.to.participant);
    const Setting* start =
        is_read[plant] ? plan.system.components[plant].settings.find("start") : nullptr;
    if (start != nullptr && start->is_string() && start->as_string() == "steady" &&
        is_discrete(link.from.participant)) {
      inputs_.insert(link.to);
    }
  }
}

std::optional<std::string> SteadyStartWatch::take(ParticipantId plant, const Request& request) {
  for (const Input& input : request.inputs) {
    const PortRef port{plant, input.port};
    if (const double assumed = wiring_.input(port).initial;
        input.value != assumed && inputs_.erase(port) > 0) {
      return fmt::format(
          "{0} starts in the steady state for {1} = {2}, but a component that read it at time 0 "
          "saw "
          "the one for {3}; declare {1} = {2} in its `inputs`",
          wiring_[plant].name, wiring_.input(port).name, input.value, assumed);
    }
  }
  return std::nullopt;
}

}  // namespace tandem
