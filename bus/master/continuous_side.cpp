// Which plants advance when, and how far; and the requests that the schemes make of them.
#include "bus/master/continuous_side.hpp"

#include <algorithm>
#include <utility>

#include "bus/master/discrete_side.hpp"

namespace tandem {

bool ContinuousSide::continue_coupling() {
  std::erase_if(under_way_, [](Group* group) { return !group->task.resume(); });
  return !under_way_.empty();
}

Ticks ContinuousSide::earliest_position() const {
  Ticks earliest = never;
  for (const PlantState* plant : plants_) {
    earliest = std::min(earliest, plant->position.time);
  }
  return earliest;
}

/// At the stop time, only to let the last inputs fire their events.
bool ContinuousSide::must_advance(const PlantState& plant) const {
  return plant.position.time == now() &&
         (now() < rounds_.schedule.stop || !plant.at_rest || has_input(plant) ||
          std::ranges::any_of(plant.feeds, &Feed::jumped));
}

/// Whether it must advance, and those that feed it have.
bool ContinuousSide::is_ready(const Group& group) const {
  bool due = false;
  for (const PlantState* plant : group.plants) {
    due = due || must_advance(*plant);
    for (const Feed* feed : plant->feeds) {
      if (must_advance(*feed->source)) {
        return false;
      }
    }
  }
  return due;
}

/// The next event of the discrete simulators that a group is wired to. If such a one runs ahead,
/// the group goes first, about as far as it got undisturbed of late.
Ticks ContinuousSide::horizon(Group& group) {
  const Ticks stop = rounds_.schedule.stop;
  if (const Ticks lasted = now() - std::exchange(group.advanced_at, now())) {
    group.lookahead = std::min(stop, std::max(lasted + lasted / 2 + 1, group.lookahead / 4 * 3));
  }
  Ticks until = stop;
  for (const ParticipantId neighbour : group.neighbours) {
    const Ticks lookahead = discretes_.runs_ahead(neighbour) ? group.lookahead : 0;
    until = std::min(until, std::max(discretes_.next_event(neighbour), now() + lookahead));
  }
  return until;
}

void ContinuousSide::start_advance(Group& group, Ticks until, bool one_step) {
  group.task = group.coupling->advance(until, one_step);
  if (group.task.resume()) {
    under_way_.push_back(&group);
  }
}

/// A scheme that takes several rounds has them to itself: another plant's state event would have to
/// be delivered before it could go on.
bool ContinuousSide::advance_reversible() {
  Group* alone = nullptr;
  for (Group& group : groups_) {
    if (group.turn != Turn::first || !is_ready(group)) {
      continue;
    }
    if (!group.coupling->takes_rounds()) {
      start_advance(group, horizon(group), false);
    } else if (alone == nullptr) {
      alone = &group;
    }
  }
  if (alone != nullptr && !rounds_.has_requests()) {
    start_advance(*alone, horizon(*alone), false);
  }
  return rounds_.has_requests();
}

/// A leader goes as far as nothing can change its inputs. If that depends on a plant which waits
/// for it, it takes one step of its own, and an input that comes meanwhile is late.
bool ContinuousSide::advance_leaders() {
  for (const bool at_risk : {false, true}) {
    for (Group& group : groups_) {
      const auto waits = [this](const PlantState* plant) { return must_advance(*plant); };
      if (group.turn != Turn::leading || !is_ready(group) ||
          std::ranges::any_of(group.plant_causes, waits) != at_risk) {
        continue;
      }
      Ticks until = horizon(group);
      for (const ParticipantId cause : group.discrete_causes) {
        until = std::min(until, discretes_.next_event(cause));
      }
      for (const PlantState* cause : group.plant_causes) {
        until = waits(cause) ? until : std::min(until, cause->position.time);
      }
      if (at_risk) {
        until = std::min(until, now() + rounds_.schedule.max_step.value_or(until - now()));
      }
      if (group.coupling->moves_as_one() &&
          group.plants[0]->recording.source == Recording::Source::steps) {
        until = std::min(until, rounds_.sampler.next_output());
      }
      start_advance(group, until, at_risk);
      return true;
    }
  }
  return false;
}

/// These go only as far as is certain, and stop at each output time.
bool ContinuousSide::advance_last() {
  const Schedule& schedule = rounds_.schedule;
  Ticks until = std::min({discretes_.next_event(), rounds_.sampler.next_output(),
                          now() + schedule.max_step.value_or(schedule.stop)});
  for (const PlantState* plant : plants_) {
    until = group_of(*plant).turn == Turn::last ? until : std::min(until, plant->position.time);
  }
  for (Group& group : groups_) {
    if (group.turn == Turn::last && is_ready(group)) {
      start_advance(group, until, false);
    }
  }
  return rounds_.has_requests();
}

/// Plants that nobody has needed for long are asked for the values that rows are waiting for.
bool ContinuousSide::collect_samples() {
  for (const PlantState* plant : plants_) {
    if (rounds_.sampler.has_holes(plant->id) && !must_advance(*plant)) {
      rounds_.ask(plant->id, Request::Kind::evaluate, plant->position.time);
    }
  }
  return rounds_.has_requests();
}

bool ContinuousSide::advance() {
  return (rounds_.sampler.crowded() && collect_samples()) || advance_reversible() ||
         (!leaders_.empty() && advance_leaders()) || (has_last_turn_ && advance_last());
}

Request& ContinuousSide::ask_with_inputs(PlantState& plant, Request::Kind kind, Ticks until) {
  Request& request = rounds_.ask(plant.id, kind, until);
  rounds_.signals.deliver(plant.id, request.inputs);
  if (!request.inputs.empty()) {
    plant.recording.mark_corner(now());
  }
  request.inputs.insert(request.inputs.end(), plant.inputs.begin(), plant.inputs.end());
  plant.inputs.clear();
  request.waveforms.swap(plant.waveforms);
  return request;
}

void ContinuousSide::evaluate(PlantState& plant) {
  ask_with_inputs(plant, Request::Kind::evaluate, now());
}

void ContinuousSide::advance(PlantState& plant, Ticks until, bool one_step) {
  Request& request = ask_with_inputs(plant, Request::Kind::advance, until);
  request.late_events = late_events_ && group_of(plant).turn == Turn::last;
  if (plant.recording.source == Recording::Source::plant && !plant.recording.ports().empty()) {
    request.recorded = plant.recording.ports();
    request.tolerance = rounds_.schedule.coupling_tolerance;
    request.one_step = one_step;
  }
}

void ContinuousSide::retreat(PlantState& plant, Ticks time) {
  rounds_.ask(plant.id, Request::Kind::retreat, time);
  ++retreats_;
}

void ContinuousSide::sample(PlantState& plant, const std::vector<Ticks>& times) {
  rounds_.ask(plant.id, Request::Kind::evaluate, plant.position.time).sample_times = times;
  sampled_ = &plant;
}

void ContinuousSide::take(ParticipantId participant, const Reply& reply) {
  PlantState& plant = *plant_of_[index(participant)];
  const Request& request = rounds_.request(participant);
  if (std::exchange(sampled_, nullptr) == &plant) {
    plant.samples = reply.samples;
    return;
  }
  rounds_.sampler.fill(participant, reply.samples);
  if (request.kind == Request::Kind::evaluate) {
    if (plant.position.time == now()) {
      plant.position.values = reply.values;
      plant.evaluated = true;
      plant.at_rest = plant.at_rest && !request.has_inputs();
      group_of(plant).solving = true;
    } else {
      rounds_.signals.publish_outputs(rounds_.now(), participant, reply.values, reply.values, 0);
    }
    plant.known_at = now();
    return;
  }
  if (request.kind == Request::Kind::retreat) {
    plant.recording.take_retreat(reply.time);
    for (Feed* feed : plant.outgoing) {
      feed->sent = std::min(feed->sent, reply.time - 1);
    }
  } else if (!plant.recording.ports().empty()) {
    plant.recording.take_advance(now(), plant.position.values, reply,
                                 sample_spacing(rounds_.schedule));
  }
  plant.position = reply;
  plant.published = false;
  plant.at_rest = request.kind == Request::Kind::advance && !reply.state_event;
}

}  // namespace tandem
