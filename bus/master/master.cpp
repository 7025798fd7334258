// The canonical cycle for many simulators. At each instant the discrete side settles; then the
// plants that stand there advance toward the next event, or to an earlier state event; then time
// moves to the earliest of all that is pending. A plant that went further keeps its tentative
// future until one of its inputs changes, and only then retreats.
#include "bus/master/master.hpp"

#include <algorithm>
#include <utility>

namespace tandem {

std::span<const ParticipantId> Master::next_round() {
  round_.clear();
  while (!judge_exchange_steps()) {
    accept_arrivals();
    if (gather_touched_plants() || solve_feed_through() || step_discrete() || collect_samples() ||
        advance_plants() || advance_rigid_plants() || !move_time()) {
      break;
    }
  }
  return round_;
}

bool Master::is_due(const Discrete& discrete) const {
  return discrete.next == now_.ticks || signals_.inbox(discrete.id).woken;
}

/// The earliest next event, state event or end of an advance, and at most the stop time.
Ticks Master::earliest_pending(const Discrete* except) const {
  Ticks earliest = std::min(schedule_.stop, sampler_.limit());
  for (const Discrete& discrete : discretes_) {
    if (&discrete != except) {
      earliest = std::min(earliest, is_due(discrete) ? now_.ticks : discrete.next);
    }
  }
  for (const PlantState* plant : plants_) {
    earliest = std::min(earliest, plant->stand.time);
  }
  return earliest;
}

/// How far a due simulator may run on its own: nothing can reach it before then.
Ticks Master::run_ahead_bound(const Discrete& discrete) const {
  const SignalTable::Inbox& inbox = signals_.inbox(discrete.id);
  if (!discrete.runs_ahead || discrete.needs_inputs || inbox.woken || !inbox.inputs.empty()) {
    return now_.ticks;
  }
  // Short enough for the progress line to move, and for an interrupt to be heard.
  return std::min(earliest_pending(&discrete), now_.ticks + schedule_.stop / 100);
}

bool Master::step_discrete() {
  for (const Discrete& discrete : discretes_) {
    if (!is_due(discrete)) {
      continue;
    }
    if (const Ticks bound = run_ahead_bound(discrete); bound > now_.ticks) {
      ask(discrete.id, Request::Kind::step, bound);
      return true;
    }
    for (const Link* link : discrete.reads) {
      PlantState& plant = *plants_[place_[index(link->from.participant)]];
      if (std::exchange(plant.known_at, now_.ticks) != now_.ticks) {
        ask(plant.id, Request::Kind::evaluate, plant.stand.time);
      }
    }
  }
  if (!round_.empty()) {
    return true;
  }
  // Those that are owed a state event are sent theirs first.
  for (const bool owed : {true, false}) {
    for (const Discrete& discrete : discretes_) {
      const SignalTable::Inbox& inbox = signals_.inbox(discrete.id);
      if (is_due(discrete) && inbox.state_event == owed) {
        round_.push_back(discrete.id);
      }
    }
  }
  for (const ParticipantId participant : round_) {
    for (const Link* link : discretes_[place_[index(participant)]].reads) {
      signals_.read(now_, *link);
    }
    Request& request = prepare(participant, Request::Kind::step, now_.ticks);
    request.state_event = signals_.deliver(participant, request.inputs);
  }
  if (!round_.empty()) {
    next_microstep();
  }
  return !round_.empty();
}

bool Master::must_advance(const PlantState& plant) const {
  return plant.stand.time == now_.ticks && (now_.ticks < schedule_.stop || !plant.at_rest ||
                                            !signals_.inbox(plant.id).inputs.empty());
}

/// The next event of the discrete simulators that a plant is wired to. If such a one runs ahead,
/// the plant goes first, about as far as it got undisturbed of late.
Ticks Master::horizon(const Group& group) const {
  Ticks until = std::min(schedule_.stop, group.coupling.step_end(now_.ticks));
  for (const std::size_t neighbour : group.neighbours) {
    const Discrete& discrete = discretes_[neighbour];
    const Ticks lookahead = discrete.runs_ahead ? group.lookahead : 0;
    until = std::min(until, std::max(discrete.next, now_.ticks + lookahead));
  }
  return until;
}

void Master::launch(Group& group) {
  if (group.stage == Group::Stage::launched ||
      std::ranges::none_of(group.coupling.plants, [&](auto& p) { return must_advance(p); })) {
    return;
  }
  group.stage = Group::Stage::launched;
  group.coupling.extrapolate(now_.ticks);
  for (PlantState& plant : group.coupling.plants) {
    signals_.deliver(plant.id, plant.held);
  }
  if (const Ticks lasted = now_.ticks - std::exchange(group.launched_at, now_.ticks)) {
    group.lookahead =
        std::min(schedule_.stop, std::max(lasted + lasted / 2 + 1, group.lookahead / 4 * 3));
  }
}

void Master::advance(Group& group, PlantState& plant, Ticks until) {
  Request& request = ask(plant.id, Request::Kind::advance, until);
  request.inputs.swap(plant.held);
  request.inputs.insert(request.inputs.end(), plant.estimates.begin(), plant.estimates.end());
  request.late_events = late_events_ && !plant.can_retreat;
  plant.estimates.clear();
  group.unjudged = group.coupling.has_links();
}

bool Master::advance_plants() {
  for (Group& group : groups_) {
    launch(group);
    for (PlantState& plant : group.coupling.plants) {
      if (plant.can_retreat && must_advance(plant)) {
        advance(group, plant, horizon(group));
      }
    }
  }
  return !round_.empty();
}

/// One that cannot retreat goes last, only as far as is certain, and stops at each output time.
bool Master::advance_rigid_plants() {
  if (!has_rigid_plants_) {
    return false;
  }
  Ticks until = std::min({schedule_.stop, sampler_.next_output(),
                          now_.ticks + schedule_.max_step.value_or(schedule_.stop)});
  for (const Discrete& discrete : discretes_) {
    until = std::min(until, discrete.next);
  }
  for (const Group& group : groups_) {
    for (const PlantState& plant : group.coupling.plants) {
      until = std::min(until, plant.can_retreat ? plant.stand.time : horizon(group));
    }
  }
  for (Group& group : groups_) {
    for (PlantState& plant : group.coupling.plants) {
      if (!plant.can_retreat && must_advance(plant)) {
        advance(group, plant, until);
      }
    }
  }
  return !round_.empty();
}

bool Master::move_time() {
  if (now_.ticks == schedule_.stop) {
    return false;
  }
  move_to(std::min(earliest_pending(), pace.furthest ? pace.furthest() : never));
  if (pace.on_move) {
    pace.on_move(now_.ticks);
  }
  return true;
}

void Master::move_to(Ticks time) {
  sampler_.move(time);
  signals_.forget_restless();
  now_ = {time, 0};
  ++counts_.instants;
  for (Group& group : groups_) {
    group.stage = Group::Stage::away;
    group.jumped = false;
  }
}

void Master::take(ParticipantId participant, const Reply& reply) {
  const Request& request = requests_[index(participant)];
  if (request.kind != Request::Kind::step) {
    take_from_plant(*plants_[place_[index(participant)]], request, reply);
    return;
  }
  if (reply.time > now_.ticks) {
    move_to(reply.time);
  }
  Discrete& discrete = discretes_[place_[index(participant)]];
  discrete.next = reply.next;
  discrete.needs_inputs = reply.wants_inputs || reply.next == reply.time;
  for (std::size_t i = 0; i < reply.ports.size(); ++i) {
    signals_.publish(now_, {participant, reply.ports[i]}, reply.values[i]);
  }
  if (request.until > request.now.ticks && !reply.wants_inputs) {
    next_microstep();
  }
  if (reply.stop) {
    schedule_.stop = now_.ticks;
  }
}

}  // namespace tandem
