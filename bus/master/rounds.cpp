// The master's bookkeeping: its start, its requests, its microsteps and its end.
#include <fmt/format.h>

#include <algorithm>

#include "bus/master/master.hpp"

namespace tandem {

Master::Master(const Wiring& wiring, const Schedule& schedule, Recorder& recorder)
    : wiring_(wiring),
      schedule_(schedule),
      late_events_(check_retreat(wiring, schedule.max_step.has_value())),
      sampler_(wiring, schedule.time_base, schedule.output_step, recorder),
      signals_(wiring, schedule.time_base, sampler_),
      place_(wiring.participants.size()),
      requests_(wiring.participants.size()) {
  for (const std::vector<ParticipantId>& participants : coupled_groups(wiring)) {
    groups_.push_back({Coupling(wiring, schedule, participants)});
  }
  for (std::size_t i = 0; i < wiring.participants.size(); ++i) {
    const Description& description = wiring.participants[i].description;
    if (description.domain == Domain::discrete) {
      place_[i] = discretes_.size();
      discretes_.push_back(
          {ParticipantId(i), description.runs_ahead && schedule.sync != Sync::canonical});
      continue;
    }
    place_[i] = plants_.size();
    plants_.push_back(nullptr);
    group_of_.push_back(nullptr);
    has_rigid_plants_ = has_rigid_plants_ || !description.can_retreat;
  }
  for (Group& group : groups_) {
    for (PlantState& plant : group.coupling.plants) {
      plants_[place_[index(plant.id)]] = &plant;
      group_of_[place_[index(plant.id)]] = &group;
    }
  }
  for (const Link& link : wiring.links) {
    introduce(link);
  }
}

/// Makes the two ends of a link between the domains known to each other.
void Master::introduce(const Link& link) {
  const bool from_plant = wiring_[link.from.participant].description.domain == Domain::continuous;
  if (from_plant == (wiring_[link.to.participant].description.domain == Domain::continuous)) {
    return;
  }
  const std::size_t plant = place_[index(from_plant ? link.from.participant : link.to.participant)];
  const std::size_t discrete =
      place_[index(from_plant ? link.to.participant : link.from.participant)];
  std::vector<std::size_t>& neighbours = group_of_[plant]->neighbours;
  if (std::ranges::count(neighbours, discrete) == 0) {
    neighbours.push_back(discrete);
  }
  if (wiring_.varies(link)) {
    discretes_[discrete].reads.push_back(&link);
  }
}

Request& Master::prepare(ParticipantId participant, Request::Kind kind, Ticks until) {
  Request& request = requests_[index(participant)];
  ++request.sequence;
  request.kind = kind;
  request.now = now_;
  request.until = until;
  request.state_event = false;
  request.late_events = false;
  request.inputs.clear();
  sampler_.ask(participant, request.sample_times);
  return request;
}

Request& Master::ask(ParticipantId participant, Request::Kind kind, Ticks until) {
  round_.push_back(participant);
  return prepare(participant, kind, until);
}

std::span<const ParticipantId> Master::reply_order() {
  if (round_.size() > 1) {
    std::ranges::sort(round_);
  }
  return round_;
}

void Master::next_microstep() {
  // A chain of components takes a microstep for each, without being a loop.
  if (++now_.microstep <= max_microsteps + 2 * wiring_.participants.size()) {
    return;
  }
  std::vector<std::string> names;
  for (const PortRef output : signals_.restless()) {
    names.push_back(wiring_.output_name(output));
  }
  if (names.empty()) {
    for (const Participant& participant : wiring_.participants) {
      const Request& last = requests_[&participant - wiring_.participants.data()];
      if (last.now.ticks == now_.ticks && last.now.microstep > max_microsteps / 2) {
        names.push_back(participant.name);
      }
    }
  }
  throw RunError(fmt::format(
      "at t = {} s, a zero-delay loop through {} has not settled after {} microsteps; put a delay "
      "in the loop",
      schedule_.time_base.decimal(now_.ticks), fmt::join(names, ", "), max_microsteps));
}

void Master::finish(const std::string& failure) {
  sampler_.close();
  for (std::size_t i = 0; i < requests_.size(); ++i) {
    prepare(ParticipantId(i), Request::Kind::finish, now_.ticks).failure = failure;
  }
}

}  // namespace tandem
