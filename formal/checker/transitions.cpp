#include "formal/checker/transitions.hpp"

#include <algorithm>

namespace tandem::ta {

Zone initial_zone(const Network& network, int extra) {
  Zone zone(network.zone_size() + extra);
  for (const ClockReset& initial : network.initial_clocks) {
    zone.reset(initial.clock, initial.value);
  }
  return zone;
}

Transitions::Transitions(const Network& network, Machine& machine, Budget& budget)
    : network_(network), machine_(machine), budget_(budget), taken_(network.zone_size()) {}

void Transitions::for_each_move(const Zone& zone, const Visit& visit) {
  visit_ = &visit;
  move_.clear();
  contenders_.clear();
  committed_ = false;
  std::uint64_t heard = 0;
  std::uint64_t heard_when_committed = 0;
  for (const Process& process : network_.processes) {
    const Location& location = process.location_in(machine_);
    committed_ |= location.committed;
    heard |= location.receiving_bits;
    heard_when_committed |= location.committed ? location.receiving_bits : 0;
  }
  for (const Process& process : network_.processes) {
    const Location& location = process.location_in(machine_);
    const bool needs_partner = committed_ && !location.committed;
    if (needs_partner && (location.sending_bits & heard_when_committed) == 0) {
      continue;
    }
    for (const Edge& edge : location.initiating) {
      if (needs_partner ? (edge.channel_bits & heard_when_committed) != 0
                        : !edge.needs_receiver || (edge.channel_bits & heard) != 0) {
        const std::size_t mark = machine_.constraints.size();
        initiate(edge, zone);
        machine_.constraints.resize(mark);
      }
    }
  }
  if (!contenders_.empty()) {
    fire_by_priority();
  }
}

bool Transitions::enable(const Edge& edge, Enabled& result) {
  result = {&edge, machine_.constraints.size(), machine_.constraints.size()};
  if (edge.guard != nullptr && (*edge.guard)(machine_) == 0) {
    return false;
  }
  result.last = machine_.constraints.size();
  return true;
}

std::span<const Constraint> Transitions::constraints_of(const Enabled& enabled) const {
  return std::span(machine_.constraints).subspan(enabled.first, enabled.last - enabled.first);
}

void Transitions::collect_receivers(const Edge& sender, int channel, bool only_committed,
                                    std::vector<Enabled>& out) {
  out.clear();
  for (const int process : network_.listeners[channel]) {
    const Location& location = network_.processes[process].location_in(machine_);
    if (process == sender.process || (location.receiving_bits & channel_bit(channel)) == 0 ||
        (only_committed && !location.committed)) {
      continue;
    }
    for (const Edge& edge : location.receiving) {
      // The guard comes before the channel, whose index it may keep in range.
      if (Enabled enabled; edge.channel->low <= channel && channel <= edge.channel->high &&
                           enable(edge, enabled) && (*edge.channel)(machine_) == channel) {
        out.push_back(enabled);
      }
    }
  }
}

void Transitions::initiate(const Edge& edge, const Zone& zone) {
  Enabled sender;
  machine_.rest();
  if (!enable(edge, sender) ||
      !std::ranges::all_of(constraints_of(sender), [&](auto& c) { return zone.admits(c); })) {
    return;
  }
  channel_ = edge.channel == nullptr ? -1 : (*edge.channel)(machine_);
  const bool is_broadcast = channel_ >= 0 && network_.compiler.channels[channel_].broadcast;
  if (channel_ >= 0) {
    collect_receivers(edge, channel_, !is_broadcast && committed_ && !edge.from_committed,
                      receivers_);
  }
  move_.push_back(&edge);
  if (channel_ < 0) {
    offer(zone, constraints_of(sender), {});
  } else if (!is_broadcast) {
    for (const Enabled& receiver : receivers_) {
      move_.push_back(receiver.edge);
      offer(zone, constraints_of(sender), constraints_of(receiver));
      move_.pop_back();
    }
  } else if (sender.first == sender.last) {
    broadcast(0, zone);
  } else if (Zone sending = zone; sending.constrain(constraints_of(sender))) {
    broadcast(0, sending);
  }
  move_.clear();
}

/// Chooses an edge, or none where no guard holds, for each process from `next_receiver` on.
void Transitions::broadcast(std::size_t next_receiver, const Zone& zone) {
  if (next_receiver == receivers_.size()) {
    if (!committed_ || std::ranges::any_of(move_, &Edge::from_committed)) {
      offer(zone, {}, {});
    }
    return;
  }
  budget_.tick();
  std::size_t end = next_receiver;
  while (end < receivers_.size() &&
         receivers_[end].edge->process == receivers_[next_receiver].edge->process) {
    ++end;
  }
  bool always_receives = false;
  for (std::size_t i = next_receiver; i < end; ++i) {
    const auto guard = constraints_of(receivers_[i]);
    move_.push_back(receivers_[i].edge);
    if (std::ranges::all_of(guard, [&](auto& c) { return zone.implies(c); })) {
      always_receives = true;
      broadcast(end, zone);
    } else if (Zone receiving = zone; receiving.constrain(guard)) {
      broadcast(end, receiving);
    }
    move_.pop_back();
  }
  if (always_receives) {
    return;
  }
  Zones deaf{zone};
  for (std::size_t i = next_receiver; i < end; ++i) {
    subtract(deaf, constraints_of(receivers_[i]));
  }
  for (const Zone& part : deaf) {
    broadcast(end, part);
  }
}

void Transitions::offer(const Zone& zone, std::span<const Constraint> first,
                        std::span<const Constraint> second) {
  if (network_.has_clocks()) {
    taken_ = zone;
    if (!taken_.constrain(first) || !taken_.constrain(second)) {
      return;
    }
  }
  if (!network_.has_priorities) {
    fire(*visit_);
    return;
  }
  int process_priority = 0;
  for (const Edge* edge : move_) {
    process_priority = std::max(process_priority, network_.processes[edge->process].priority);
  }
  const int channel_priority =
      channel_ < 0 ? network_.default_priority : network_.compiler.channels[channel_].priority;
  contenders_.push_back({{channel_priority, process_priority}, move_, taken_});
}

void Transitions::fire(const Visit& visit) {
  budget_.tick();
  const std::size_t mark = machine_.mark();
  machine_.rest();
  machine_.resets.clear();
  if (network_.before_update != nullptr) {
    (*network_.before_update)(machine_);
  }
  for (const Edge* edge : move_) {
    machine_.write(network_.processes[edge->process].location_address, edge->target, 0);
    if (!edge->update->is_constant()) {
      (*edge->update)(machine_);
    }
  }
  if (network_.after_update != nullptr) {
    (*network_.after_update)(machine_);
  }
  resets_.swap(machine_.resets);
  if (invariant(target_invariant_)) {
    visit(taken_);
  }
  machine_.undo(mark);
}

// A move is blocked at the valuations from which one of a higher priority can be taken.
void Transitions::fire_by_priority() {
  std::ranges::stable_sort(contenders_, std::greater<>(), &Contender::priority);
  Zones blocking;
  std::size_t higher = 0;
  const Visit block_and_visit = [&](Zone& zone) {
    if (pull_back(zone)) {
      blocking.push_back(zone);
      (*visit_)(zone);
    }
  };
  for (std::size_t i = 0; i < contenders_.size(); ++i) {
    if (i > 0 && contenders_[i].priority != contenders_[i - 1].priority) {
      higher = blocking.size();
    }
    Zones free{std::move(contenders_[i].zone)};
    for (std::size_t k = 0; k < higher && !free.empty(); ++k) {
      budget_.tick();
      subtract(free, blocking[k]);
    }
    move_ = contenders_[i].move;
    for (Zone& part : free) {
      taken_ = std::move(part);
      fire(block_and_visit);
    }
  }
  move_.clear();
}

std::uint32_t Transitions::move_hash() const {
  std::uint32_t hash = 0;
  for (const Edge* edge : move_) {
    hash = hash * 0x01000193U + static_cast<std::uint32_t>(edge->id);
  }
  return hash;
}

bool Transitions::arrive(Zone& zone) const {
  for (const ClockReset& reset : resets_) {
    zone.reset(reset.clock, reset.value);
  }
  return zone.constrain(target_invariant_);
}

// A valuation that breaks an upper bound still does after a delay, so those are applied only once.
bool Transitions::arrive_and_wait(Zone& zone) {
  for (const ClockReset& reset : resets_) {
    zone.reset(reset.clock, reset.value);
  }
  if (!stopped_.empty()) {
    return wait_with_stopwatches(zone);
  }
  for (const Constraint& c : target_invariant_) {
    if (c.is_upper_bound() ? !zone.admits(c) : !zone.constrain(c)) {
      return false;
    }
  }
  if (time_can_pass()) {
    zone.add_future();
  }
  return zone.cap(target_invariant_);
}

// The differences between clocks change with time now, so the invariant is applied twice.
bool Transitions::wait_with_stopwatches(Zone& zone) {
  if (!zone.constrain(target_invariant_)) {
    return false;
  }
  if (time_can_pass()) {
    zone.add_future(stopped_);
  }
  return zone.constrain(target_invariant_);
}

bool Transitions::pull_back(Zone& zone) const {
  for (Constraint c : target_invariant_) {
    for (auto reset = resets_.rbegin(); reset != resets_.rend(); ++reset) {
      if (c.left == reset->clock) {
        c = {0, c.right, c.bound - below(reset->value)};
      }
      if (c.right == reset->clock) {
        c = {c.left, 0, c.bound + below(reset->value)};
      }
    }
    if (!zone.constrain(c)) {
      return false;
    }
  }
  return true;
}

bool Transitions::invariant(std::vector<Constraint>& out) {
  out.clear();
  out.swap(machine_.constraints);
  machine_.stopped.clear();
  const bool holds = std::ranges::all_of(network_.with_invariants, [&](int process) {
    const Location& location = network_.processes[process].location_in(machine_);
    for (const Constraint& c : location.fixed_invariant) {
      machine_.constraints.push_back(c);
    }
    return location.invariant == nullptr || !location.fixed_invariant.empty() ||
           (*location.invariant)(machine_) != 0;
  });
  out.swap(machine_.constraints);
  stopped_.swap(machine_.stopped);
  return holds;
}

void Transitions::keep_to_invariant(Zone& zone) {
  invariant(target_invariant_);
  zone.cap(target_invariant_);
  zone.constrain(target_invariant_);
}

bool Transitions::time_can_pass() {
  for (const int process : network_.with_urgency) {
    if (network_.processes[process].location_in(machine_).stops_time) {
      return false;
    }
  }
  return network_.urgent_bits == 0 || !urgent_sync_is_enabled();
}

bool Transitions::urgent_sync_is_enabled() {
  for (const Process& process : network_.processes) {
    const Location& location = process.location_in(machine_);
    if ((location.sending_bits & network_.urgent_bits) == 0) {
      continue;
    }
    for (const Edge& edge : location.initiating) {
      if (Enabled sender; !edge.urgent || !enable(edge, sender)) {
        continue;
      }
      if (!edge.needs_receiver) {
        return true;
      }
      collect_receivers(edge, (*edge.channel)(machine_), false, urgent_receivers_);
      if (!urgent_receivers_.empty()) {
        return true;
      }
    }
  }
  return false;
}

}  // namespace tandem::ta
