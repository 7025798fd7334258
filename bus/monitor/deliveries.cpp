#include "bus/monitor/deliveries.hpp"

#include <algorithm>
#include <cmath>

namespace tandem {

bool differ_beyond_rounding(double a, double b) {
  return std::fabs(a - b) > 1e-12 * std::max(std::fabs(a), std::fabs(b));
}

Deliveries::Deliveries(const Wiring& wiring) : wiring_(wiring) {
  for (const Participant& participant : wiring.participants) {
    Listener& listener = listeners_.emplace_back();
    for (const Port& port : participant.description.inputs) {
      listener.held.push_back(port.initial);
    }
  }
}

bool Deliveries::wakes(const Link& link) const {
  const Port& input = wiring_.input(link.to);
  return input.type == PortType::event && !input.passive;
}

void Deliveries::expect(const Link& link, double value) {
  std::vector<Missing>& owed = listeners_[index(link.to.participant)].owed;
  if (wiring_.input(link.to).type != PortType::event) {
    std::erase_if(owed, [&](const Missing& earlier) { return earlier.link->to == link.to; });
  }
  owed.push_back({&link, value});
  waking_ += wakes(link) ? 1 : 0;
}

std::optional<Deliveries::Missing> Deliveries::take(ParticipantId participant,
                                                    const std::vector<Input>& inputs) {
  Listener& listener = listeners_[index(participant)];
  for (const Input& input : inputs) {
    if (input.port < listener.held.size()) {
      listener.held[input.port] = input.value;
    }
  }
  if (listener.owed.empty()) {
    return std::nullopt;
  }
  std::optional<Missing> missing;
  rest_ = inputs;
  auto next = rest_.begin();  // they mostly come in the order in which they were owed
  for (const Missing& owed : listener.owed) {
    const PortIndex port = owed.link->to.port;
    waking_ -= wakes(*owed.link) ? 1 : 0;
    if (wiring_.input(owed.link->to).type != PortType::event) {
      missing = differ_beyond_rounding(listener.held[port], owed.value) ? owed : missing;
      continue;
    }
    const auto found = std::find_if(next, rest_.end(), [&](const Input& input) {
      return input.port == port && !differ_beyond_rounding(input.value, owed.value);
    });
    if (found == rest_.end()) {
      missing = owed;
    } else {
      std::iter_swap(found, next++);
    }
  }
  listener.owed.clear();
  return missing;
}

std::optional<Deliveries::Missing> Deliveries::overdue() const {
  for (std::size_t i = 0; waking_ > 0 && i < listeners_.size(); ++i) {
    for (const Missing& owed : listeners_[i].owed) {
      if (wakes(*owed.link)) {
        return owed;
      }
    }
  }
  return std::nullopt;
}

}  // namespace tandem
