// Sets the continuous side up: its groups, their schemes, and what has to be recorded for whom.
#include <algorithm>

#include "bus/master/continuous_side.hpp"

namespace tandem {

ContinuousSide::ContinuousSide(Rounds& rounds, const DiscreteSide& discretes)
    : rounds_(rounds),
      discretes_(discretes),
      late_events_(check_retreat(rounds.wiring, rounds.schedule.max_step.has_value())),
      plant_of_(rounds.wiring.participants.size()),
      group_of_(plant_of_.size()),
      bound_for_(plant_of_.size()) {
  const Wiring& wiring = rounds.wiring;
  for (std::size_t i = 0; i < plant_of_.size(); ++i) {
    const Description& description = wiring.participants[i].description;
    if (description.domain == Domain::continuous) {
      storage_.push_back({ParticipantId(i), &description, Recording(rounds.schedule)});
      plants_.push_back(plant_of_[i] = &storage_.back());
      storage_.back().zeno.assign(description.outputs.size(),
                                  ZenoDetector(rounds.schedule.time_base));
    }
  }
  const std::vector<PlantGroup> plans = plan_coupling(wiring, rounds.schedule);
  groups_.reserve(plans.size());
  for (const PlantGroup& plan : plans) {
    add_group(plan);
  }
  const Predecessors causes =
      link_graph(wiring, [&](const Link& link) { return !wiring.input(link.to).passive; });
  for (std::size_t i = 0; i < plans.size(); ++i) {
    for (PlantState* plant : groups_[i].plants) {
      const bool feeds_others = std::ranges::any_of(
          plant->outgoing, [&](const Feed* feed) { return !plans[i].has(feed->receiver->id); });
      choose_recording(*plant, plans[i].scheme, feeds_others);
    }
    if (groups_[i].turn == Turn::leading) {
      find_causes(groups_[i], causes);
    }
  }
}

void ContinuousSide::add_group(const PlantGroup& plan) {
  const Wiring& wiring = rounds_.wiring;
  Group& group = groups_.emplace_back();
  for (const ParticipantId id : plan.plants) {
    group.plants.push_back(plant_of_[index(id)]);
    group_of_[index(id)] = &group;
    if (leads(wiring, id)) {
      group.turn = Turn::leading;
      leaders_.push_back(group.plants.back());
    } else if (!wiring[id].description.can_retreat) {
      group.turn = Turn::last;
      has_last_turn_ = true;
    }
  }
  std::vector<Feed*> loop;
  for (const Link& link : wiring.links) {
    const ParticipantId from = link.from.participant;
    const ParticipantId to = link.to.participant;
    const bool leaves = group_of_[index(from)] == &group;
    const bool enters = group_of_[index(to)] == &group;
    const ParticipantId other = enters ? from : to;
    if ((enters || leaves) && plant_of_[index(other)] == nullptr &&
        std::ranges::count(group.neighbours, other) == 0) {
      group.neighbours.push_back(other);
    }
    if (enters && wiring.varies(link) && !(leaves && plan.scheme == Scheme::shared_solver)) {
      const Port& input = wiring.input(link.to);
      Feed& feed = feeds_.emplace_back(Feed{&link, plant_of_[index(from)], plant_of_[index(to)],
                                            input.feeds_through, true, input.initial});
      feed.source->outgoing.push_back(&feed);
      (leaves ? loop : feed.receiver->feeds).push_back(&feed);
    }
  }
  const auto make = plan.scheme == Scheme::iterated      ? make_iterated
                    : plan.scheme == Scheme::fixed_steps ? make_fixed_steps
                                                         : make_one_way;
  group.coupling = make({wiring, rounds_.schedule, *this, plan, group.plants, std::move(loop)});
}

void ContinuousSide::choose_recording(PlantState& plant, Scheme scheme, bool feeds_others) {
  const Description& abilities = *plant.abilities;
  const bool fixed = scheme == Scheme::fixed_steps;
  for (const Feed* feed : plant.outgoing) {
    // Within a group in fixed steps, a waveform only serves the estimate of the error.
    if (!fixed || (abilities.gives_waveforms && abilities.step == 0) ||
        &group_of(*feed->receiver) != &group_of(plant)) {
      plant.recording.add_output(feed->link->from.port);
    }
  }
  for (PortIndex port = 0; !abilities.can_retreat && port < abilities.outputs.size(); ++port) {
    if (group_of(plant).turn == Turn::leading &&
        abilities.outputs[port].type == PortType::continuous) {
      plant.recording.add_output(port);
    }
  }
  // To ask for a waveform is to let the plant shorten its steps, which fixed ones must not.
  const bool keeps_step = fixed && abilities.step > 0 && !feeds_others;
  if (!plant.recording.ports().empty() && (!abilities.gives_waveforms || keeps_step)) {
    plant.recording.source =
        abilities.can_retreat && !fixed ? Recording::Source::samples : Recording::Source::steps;
  }
}

/// One that feeds no plant need not go first, so it also waits for all that can roll back.
void ContinuousSide::find_causes(Group& group, const Predecessors& graph) {
  std::vector<std::size_t> own;
  for (const PlantState* plant : group.plants) {
    own.push_back(index(plant->id));
  }
  const bool is_sink = group.plants.size() == 1 && group.plants.front()->outgoing.empty();
  const std::vector<bool> reaches = reaching(graph, own);
  for (std::size_t i = 0; i < reaches.size(); ++i) {
    const PlantState* plant = plant_of_[i];
    if (plant == nullptr && (reaches[i] || is_sink)) {
      group.discrete_causes.push_back(ParticipantId(i));
    } else if (plant != nullptr && group_of_[i] != &group &&
               (reaches[i] || (is_sink && plant->abilities->can_retreat))) {
      group.plant_causes.push_back(plant);
    }
  }
}

std::vector<CouplingReport> ContinuousSide::reports() const {
  std::vector<CouplingReport> reports;
  for (const Group& group : groups_) {
    if (CouplingReport report = group.coupling->report(); !report.group.reason.empty()) {
      reports.push_back(std::move(report));
    }
  }
  return reports;
}

std::string ContinuousSide::sharing_note(ParticipantId participant) const {
  const Group* group = group_of_[index(participant)];
  const PlantGroup plan = group != nullptr ? group->coupling->report().group : PlantGroup();
  if (plan.scheme == Scheme::one_way) {
    return {};
  }
  return " (it is coupled along " +
         link_names(rounds_.wiring,
                    [&](const Link& link) {
                      return rounds_.wiring.varies(link) && plan.has(link.from.participant) &&
                             plan.has(link.to.participant);
                    }) +
         ")";
}

std::string ContinuousSide::bottleneck() const {
  const auto requests = [this](const Group& group) {
    return rounds_.request(group.plants.front()->id).sequence;
  };
  const auto busiest = std::ranges::max_element(groups_, {}, requests);
  return busiest == groups_.end() ? "" : busiest->coupling->bottleneck();
}

}  // namespace tandem
