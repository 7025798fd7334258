// Who hears of what: the wiring, indexed by output. The master and the monitors share it.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "interfaces/messages.hpp"

namespace tandem {

constexpr bool is_held(PortType type) {
  return type != PortType::event && type != PortType::continuous;
}

/// A value as a port of this type holds it.
constexpr double as_held(PortType type, double value) {
  return type == PortType::boolean ? value != 0 : value;
}

class Routes {
 public:
  /// `wiring` must outlive it.
  explicit Routes(const Wiring& wiring) : wiring_(wiring) {
    for (const Participant& participant : wiring.participants) {
      links_.emplace_back(participant.description.outputs.size());
    }
    for (const Link& link : wiring.links) {
      links_[index(link.from.participant)][link.from.port].push_back(&link);
    }
  }

  std::span<const Link* const> from(PortRef output) const {
    return links_[index(output.participant)][output.port];
  }

  /// Whether a change on the link makes a discrete simulator run.
  bool wakes(const Link& link) const {
    return wiring_[link.to.participant].description.domain == Domain::discrete &&
           !wiring_.input(link.to).passive;
  }

  /// Calls `listener` with each discrete participant that is owed the state event in a plant's
  /// reply: it waits on an event that fired, or on a held output that differs from `earlier`.
  template <typename Listener>
  void listeners(ParticipantId plant, const Reply& reply, std::span<const double> earlier,
                 Listener listener) const {
    const std::vector<Port>& outputs = wiring_[plant].description.outputs;
    for (PortIndex port = 0; reply.state_event && port < outputs.size(); ++port) {
      const PortType type = outputs[port].type;
      const bool happened = is_held(type) ? as_held(type, reply.values[port]) != earlier[port]
                                          : std::ranges::count(reply.ports, port) > 0;
      for (const Link* link : from({plant, port})) {
        if (happened && wakes(*link)) {
          listener(link->to.participant);
        }
      }
    }
  }

 private:
  const Wiring& wiring_;
  std::vector<std::vector<std::vector<const Link*>>> links_;
};

}  // namespace tandem
