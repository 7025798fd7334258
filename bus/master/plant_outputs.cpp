// Brings the plants' values to the current instant, before any discrete simulator runs: state
// events are accepted, plants with new inputs called back, and direct feed-through evaluated.
#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "bus/master/continuous_side.hpp"

namespace tandem {
namespace {

/// Solving a loop again moves all its outputs a little. A move below so many tolerances is no jump.
constexpr double loop_noise = 10;

}  // namespace

/// Returns whether users see it: a property's watch is no event of the model.
bool ContinuousSide::accept_state_event(PlantState& plant, bool& hidden_change) {
  const Reply& reply = plant.position;
  const std::vector<Port>& outputs = plant.abilities->outputs;
  bool visible = false;
  // From the last, since events come after the states that they reset, and are the better culprit.
  for (auto port = static_cast<PortIndex>(outputs.size()); port-- > 0;) {
    const PortType type = outputs[port].type;
    const bool happened =
        is_held(type) ? as_held(type, reply.values[port]) != rounds_.signals.outputs(plant.id)[port]
                      : std::ranges::count(reply.ports, port) > 0;
    if (outputs[port].hidden) {
      hidden_change = hidden_change || happened;
    } else if (happened || plant.arrival()[port] != reply.values[port]) {
      visible = true;
      if (plant.zeno[port].add(now())) {
        throw RunError(fmt::format(
            "Zeno behaviour: occurrences of {} pile up at t = {} s; add hysteresis, a delay or a "
            "resting state to the model",
            rounds_.wiring.output_name({plant.id, port}),
            rounds_.schedule.time_base.decimal(now())));
      }
    }
  }
  rounds_.signals.announce(plant.id, reply);
  for (const PortIndex port : reply.ports) {
    rounds_.signals.publish(rounds_.now(), {plant.id, port}, 1);
  }
  plant.recording.mark_corner(now());
  pass_on_jumps(plant, plant.arrival(), true);
  return visible;
}

void ContinuousSide::pass_on_jumps(const PlantState& plant, std::span<const double> before,
                                   bool within_group) {
  for (Feed* feed : plant.outgoing) {
    const PortIndex port = feed->link->from.port;
    Group& group = group_of(*feed->receiver);
    if (before[port] != plant.position.values[port]) {
      feed->jumped = true;
      group.outputs_stale |=
          (feed->feeds_through || now() == 0) && (within_group || &group != &group_of(plant));
    }
  }
}

void ContinuousSide::accept_state_events() {
  bool any = false;
  bool hidden_change = false;
  std::uint64_t visible = 0;
  for (PlantState* plant : plants_) {
    const Reply& position = plant->position;
    if (plant->published || position.time != now()) {
      continue;
    }
    for (PortIndex port = 0; port < position.values.size(); ++port) {
      rounds_.signals.require_finite(rounds_.now(), {plant->id, port}, position.values[port]);
    }
    if (position.state_event) {
      visible += accept_state_event(*plant, hidden_change) ? 1 : 0;
      any = true;
    }
    rounds_.signals.publish_outputs(rounds_.now(), plant->id, plant->arrival(), position.values, 0);
    rounds_.schedule.stop = position.stop ? now() : rounds_.schedule.stop;
    plant->published = true;
    plant->known_at = now();
  }
  if (!any) {
    return;
  }
  if (visible > 0 || !hidden_change) {
    rounds_.sampler.mark_state_event();
    state_events_ += std::max<std::uint64_t>(visible, 1);
  }
  rounds_.next_microstep();
}

bool ContinuousSide::has_direct_input(const PlantState& plant) const {
  return std::ranges::any_of(rounds_.signals.inbox(plant.id).inputs, [&](const Input& input) {
    return plant.abilities->inputs[input.port].feeds_through;
  });
}

/// A plant with a new input goes back to this time, and so do all that followed its waveforms.
bool ContinuousSide::retreat_touched() {
  for (Group& group : groups_) {
    Ticks common = never;
    for (const PlantState* plant : group.plants) {
      Ticks bound = has_input(*plant) ? now() : never;
      for (const Feed* feed : plant->feeds) {
        bound = std::min(bound, bound_for_[index(feed->source->id)]);
      }
      bound_for_[index(plant->id)] = bound;
      common = std::min(common, bound);
    }
    if (common == never) {
      continue;
    }
    for (PlantState* plant : group.plants) {
      Ticks& bound = bound_for_[index(plant->id)];
      bound = group.coupling->moves_as_one() ? common : bound;
      if (plant->position.time <= bound) {
        bound = never;
      } else if (plant->abilities->can_retreat) {
        retreat(*plant, bound);
      } else {
        group.coupling->note_lateness(plant->position.time - std::exchange(bound, never));
        continue;
      }
      group.outputs_stale = group.outputs_stale || has_direct_input(*plant);
    }
  }
  return rounds_.has_requests();
}

void ContinuousSide::publish_evaluations(Group& group) {
  const double noise =
      group.plants.size() > 1 ? loop_noise * rounds_.schedule.coupling_tolerance : 0;
  for (PlantState* plant : group.plants) {
    if (std::exchange(plant->evaluated, false)) {
      const std::vector<double>& values = plant->position.values;
      const std::span<const double> before =
          std::exchange(plant->read_once, true) ? rounds_.signals.outputs(plant->id) : values;
      pass_on_jumps(*plant, before, false);
      rounds_.signals.publish_outputs(rounds_.now(), plant->id, before, values, noise);
    }
  }
}

/// Returns whether it published any.
bool ContinuousSide::solve_stale_outputs() {
  bool published = false;
  for (Group& group : groups_) {
    const auto waits = [this](const PlantState* plant) {
      return std::ranges::any_of(plant->feeds, [this](const Feed* feed) {
        return group_of(*feed->source).solving || group_of(*feed->source).outputs_stale;
      });
    };
    if (group.outputs_stale && !group.solving && std::ranges::none_of(group.plants, waits)) {
      group.outputs_stale = false;
      group.solving = true;
      group.task = group.coupling->solve_outputs();
      if (group.task.resume()) {
        under_way_.push_back(&group);
        continue;
      }
    }
    if (std::exchange(group.solving, false)) {
      published = published || std::ranges::any_of(group.plants, &PlantState::evaluated);
      publish_evaluations(group);
    }
  }
  return published;
}

bool ContinuousSide::follow_inputs() {
  // A held output that an evaluation changed may be another plant's input.
  while (!retreat_touched() && solve_stale_outputs() && !rounds_.has_requests()) {
    rounds_.next_microstep();
  }
  return rounds_.has_requests();
}

void ContinuousSide::read_waveforms(const PlantState& plant, Ticks time,
                                    std::span<double> outputs) const {
  for (const PortIndex port : plant.recording.ports()) {
    outputs[port] = plant.recording[port].value(time);
  }
}

void ContinuousSide::read(ParticipantId id) {
  PlantState& plant = *plant_of_[index(id)];
  if (std::exchange(plant.known_at, now()) == now()) {
    return;
  }
  if (plant.abilities->can_retreat) {
    rounds_.ask(id, Request::Kind::evaluate, plant.position.time);
    return;
  }
  const std::span<const double> held = rounds_.signals.outputs(id);
  std::vector<double> values(held.begin(), held.end());
  read_waveforms(plant, now(), values);
  rounds_.signals.publish_outputs(rounds_.now(), id, values, values, 0);
}

void ContinuousSide::fill_rows() {
  std::vector<Ticks> times;
  for (const PlantState* plant : leaders_) {
    if (rounds_.sampler.has_holes(plant->id) && plant->position.time > 0) {
      rounds_.sampler.ask(plant->id, times);
      const std::size_t width = plant->abilities->outputs.size();
      std::vector<double> samples(times.size() * width);
      for (std::size_t i = 0; i < times.size(); ++i) {
        read_waveforms(*plant, times[i], std::span(samples).subspan(i * width, width));
      }
      rounds_.sampler.fill(plant->id, samples);
    }
  }
}

}  // namespace tandem
