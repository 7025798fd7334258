// The canonical cycle, for many simulators.
#include "bus/master/master.hpp"

#include <algorithm>

namespace tandem {

Master::Master(const Wiring& wiring, const Schedule& schedule, Recorder& recorder)
    : rounds_(wiring, schedule, recorder), discretes_(rounds_), plants_(rounds_, discretes_) {}

/// Each stage returns whether it has made requests. After their replies the cycle starts from the
/// top, since a reply may give an earlier stage more to do at this same instant.
std::span<const ParticipantId> Master::next_round() {
  rounds_.begin();
  while (!plants_.continue_coupling()) {
    // State event: what the plants found at this time is final now, and wakes its listeners.
    plants_.accept_state_events();
    // A plant that has a new input comes back to this time, and its outputs follow.
    if (plants_.follow_inputs()) {
      break;
    }
    // The discrete side finishes the instant, and tells the time of its next event.
    if (discretes_.step(plants_)) {
      break;
    }
    // Advance: the plants go to that next event, or to an earlier state event.
    if (plants_.advance()) {
      break;
    }
    if (!move_time()) {
      break;
    }
  }
  return rounds_.asked();
}

/// To the earliest next event, state event or end of an advance. What a plant computed beyond that
/// stays tentative: it is kept until one of the plant's inputs changes.
bool Master::move_time() {
  if (now() == rounds_.schedule.stop) {
    return false;
  }
  move_to(std::min({discretes_.next_event(), plants_.earliest_position(),
                    pace.furthest ? pace.furthest() : never}));
  if (pace.on_move) {
    pace.on_move(now());
  }
  return true;
}

void Master::move_to(Ticks time) {
  rounds_.move_to(time);
  plants_.fill_rows();
  ++instants_;
}

std::span<const ParticipantId> Master::reply_order() {
  if (rounds_.asked().size() > 1) {
    std::ranges::sort(rounds_.asked());
  }
  return rounds_.asked();
}

void Master::take(ParticipantId participant, const Reply& reply) {
  if (request(participant).kind != Request::Kind::step) {
    plants_.take(participant, reply);
    return;
  }
  if (reply.time > now()) {  // it ran ahead, through time in which nothing else happens
    move_to(reply.time);
  }
  discretes_.take(participant, reply);
}

void Master::finish(const std::string& failure) {
  rounds_.sampler.close();
  plants_.fill_rows();
  for (std::size_t i = 0; i < rounds_.wiring.participants.size(); ++i) {
    rounds_.prepare(ParticipantId(i), Request::Kind::finish, now()).failure = failure;
  }
}

Master::Counts Master::counts() const {
  Counts counts{instants_, plants_.state_events(), plants_.retreats()};
  for (const CouplingReport& report : plants_.reports()) {
    counts.rejected_steps += report.rejected_steps;
  }
  return counts;
}

}  // namespace tandem
