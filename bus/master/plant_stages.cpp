// The stages that bring the plants' values to the current instant, before any discrete simulator
// runs: exchange steps are judged, state events accepted, touched plants called back, and
// feed-through solved.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "bus/master/master.hpp"

namespace tandem {

bool Master::retreat_group(Group& group, Ticks time) {
  const std::size_t asked = round_.size();
  for (const PlantState& plant : group.coupling.plants) {
    if (plant.stand.time > time) {
      ask(plant.id, Request::Kind::retreat, time);
      ++counts_.retreats;
    }
  }
  return round_.size() > asked;
}

/// A group's step ends at its earliest state event or kink. It is judged there, before time moves.
bool Master::judge_exchange_steps() {
  for (Group& group : groups_) {
    if (!group.unjudged || !group.coupling.can_redo()) {
      continue;
    }
    const Ticks end = group.coupling.common_end(now_.ticks);
    if (retreat_group(group, end)) {
      continue;
    }
    group.unjudged = false;
    if (end > now_.ticks && !group.coupling.judge_step()) {
      ++counts_.rejected_steps;
      retreat_group(group, now_.ticks);
    }
  }
  return !round_.empty();
}

void Master::accept_state_event(Group& group, PlantState& plant) {
  const Reply& reply = plant.stand;
  const std::vector<Port>& outputs = wiring_[plant.id].description.outputs;
  group.coupling.refuse_sliding(plant.id, now_.ticks);
  bool hidden_change = false;
  bool visible = false;
  for (PortIndex port = 0; port < outputs.size(); ++port) {
    const PortType type = outputs[port].type;
    const bool happened =
        is_held(type) ? as_held(type, reply.values[port]) != signals_.outputs(plant.id)[port]
                      : std::ranges::count(reply.ports, port) > 0;
    hidden_change = hidden_change || (happened && outputs[port].hidden);
    visible = visible ||
              (!outputs[port].hidden && (happened || plant.arrival()[port] != reply.values[port]));
    if (happened && !outputs[port].hidden &&
        plant.zeno[port].piles_up(now_.ticks, schedule_.stop)) {
      throw RunError(fmt::format(
          "Zeno behaviour: occurrences of {} pile up at t = {} s; add hysteresis, a delay or a "
          "resting state to the model",
          wiring_.output_name({plant.id, port}), schedule_.time_base.decimal(now_.ticks)));
    }
  }
  plant.event_at = now_.ticks;
  signals_.announce(plant.id, reply);
  for (const PortIndex port : reply.ports) {
    signals_.publish(now_, {plant.id, port}, 1);
  }
  // A property's watch is no event of the model: it leaves the rows and the estimates alone.
  if (visible || !hidden_change) {
    sampler_.mark_state_event();
    ++counts_.state_events;
    // Nor does an event that only reports a crossing break the outputs' course.
    if (reply.ports.empty() || plant.arrival() != reply.values) {
      group.jumped = true;
      group.coupling.disturb(plant.id);
    }
  }
  group.stage = Group::Stage::away;
}

/// Time has reached the place where these plants stand, so what they said is now final.
void Master::accept_arrivals() {
  bool state_event = false;
  for (std::size_t i = 0; i < plants_.size(); ++i) {
    PlantState& plant = *plants_[i];
    if (plant.published || plant.stand.time != now_.ticks) {
      continue;
    }
    for (PortIndex port = 0; port < plant.stand.values.size(); ++port) {
      signals_.require_finite(now_, {plant.id, port}, plant.stand.values[port]);
    }
    if (plant.stand.state_event) {
      accept_state_event(*group_of_[i], plant);
      state_event = true;
    }
    signals_.publish_outputs(now_, plant.id, plant.arrival(), plant.stand.values, 0);
    schedule_.stop = plant.stand.stop ? now_.ticks : schedule_.stop;
    plant.published = true;
    plant.known_at = now_.ticks;
  }
  if (state_event) {
    next_microstep();
  }
}

/// A plant is touched when its advance ends here, or when it has a new input. Its group follows.
bool Master::gather_touched_plants() {
  for (Group& group : groups_) {
    bool here = false;
    bool new_input = false;
    bool feeds_through = false;
    for (const PlantState& plant : group.coupling.plants) {
      here = here || plant.stand.time == now_.ticks;
      for (const Input& input : signals_.inbox(plant.id).inputs) {
        new_input = true;
        group.coupling.disturb(plant.id);
        feeds_through = feeds_through || wiring_.input({plant.id, input.port}).feeds_through;
      }
    }
    group.jumped = group.jumped || new_input;
    if (group.stage == Group::Stage::sweeping) {
      continue;
    }
    if ((group.stage == Group::Stage::away && here) || feeds_through ||
        (new_input && group.stage != Group::Stage::solved)) {
      group.stage = Group::Stage::gathered;
      retreat_group(group, now_.ticks);
    }
  }
  return !round_.empty();
}

/// Goes on with the group's sweeps. Returns whether it has asked a plant to evaluate.
bool Master::sweep(Group& group) {
  std::vector<PlantState>& plants = group.coupling.plants;
  do {
    while (group.sweep_position < plants.size()) {
      const ParticipantId participant = plants[group.sweep_position].id;
      const bool never_read = plants[group.sweep_position].known_at < 0;
      corrections_.clear();
      group.coupling.corrections(group.sweep_position++, now_.ticks, corrections_);
      const bool fed =
          std::ranges::any_of(signals_.inbox(participant).inputs, [&](const Input& input) {
            return wiring_.input({participant, input.port}).feeds_through;
          });
      if (never_read || fed || !corrections_.empty()) {
        Request& request = ask(participant, Request::Kind::evaluate, now_.ticks);
        request.inputs = corrections_;
        signals_.deliver(participant, request.inputs);
        return true;
      }
    }
    group.sweep_position = 0;
  } while (group.coupling.sweep_again(now_.ticks));
  return false;
}

void Master::publish_evaluations(Group& group) {
  // A refined estimate moves the outputs that depend on it a little, which is no jump.
  const double noise = !group.jumped                ? HUGE_VAL
                       : group.coupling.has_links() ? 10 * schedule_.coupling_tolerance
                                                    : 0;
  for (PlantState& plant : group.coupling.plants) {
    if (std::exchange(plant.evaluated, false)) {
      const std::span<const double> before =
          std::exchange(plant.read_once, true) ? signals_.outputs(plant.id) : plant.stand.values;
      signals_.publish_outputs(now_, plant.id, before, plant.stand.values, noise);
    }
  }
}

bool Master::solve_feed_through() {
  bool published = false;
  for (Group& group : groups_) {
    if (group.stage == Group::Stage::gathered) {
      if (std::exchange(group.unjudged, false) && group.launched_at < now_.ticks) {
        group.coupling.judge_step();  // too late to redo it, but it sizes the next
      }
      group.stage = Group::Stage::sweeping;
      group.coupling.begin_sweeps(now_.ticks);
    }
    if (group.stage == Group::Stage::sweeping && !sweep(group)) {
      published = published || std::ranges::any_of(group.coupling.plants, &PlantState::evaluated);
      publish_evaluations(group);
      group.stage = Group::Stage::solved;
    }
  }
  if (published && round_.empty()) {
    // A held output that changed may be another plant's input.
    next_microstep();
    return gather_touched_plants() || solve_feed_through();
  }
  return !round_.empty();
}

/// Plants that nobody has needed for long are asked for the values that rows are waiting for.
bool Master::collect_samples() {
  for (std::size_t i = 0; sampler_.crowded() && i < plants_.size(); ++i) {
    if (sampler_.has_holes(plants_[i]->id) && !must_advance(*plants_[i])) {
      ask(plants_[i]->id, Request::Kind::evaluate, plants_[i]->stand.time);
    }
  }
  return !round_.empty();
}

void Master::take_from_plant(PlantState& plant, const Request& request, const Reply& reply) {
  sampler_.fill(plant.id, reply.samples);
  if (request.kind != Request::Kind::evaluate) {
    plant.stand = reply;
    plant.published = false;
    plant.at_rest = request.kind == Request::Kind::advance && !reply.state_event;
  } else if (plant.stand.time == now_.ticks) {
    plant.stand.values = reply.values;
    plant.evaluated = true;
    plant.at_rest = plant.at_rest && request.inputs.empty();
    plant.known_at = now_.ticks;
  } else {
    signals_.publish_outputs(now_, plant.id, reply.values, reply.values, 0);
    plant.known_at = now_.ticks;
  }
}

}  // namespace tandem
