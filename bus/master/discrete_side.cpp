#include "bus/master/discrete_side.hpp"

#include <algorithm>

#include "bus/master/continuous_side.hpp"

namespace tandem {
namespace {

/// A run-ahead spans at most this share of the run, so that the progress line moves and an
/// interrupt is heard. Results do not depend on it.
constexpr Ticks run_aheads_per_run = 100;

}  // namespace

DiscreteSide::DiscreteSide(Rounds& rounds)
    : rounds_(rounds), place_(rounds.wiring.participants.size()) {
  const Wiring& wiring = rounds.wiring;
  for (std::size_t i = 0; i < wiring.participants.size(); ++i) {
    const Description& description = wiring.participants[i].description;
    if (description.domain == Domain::discrete) {
      place_[i] = all_.size();
      all_.push_back(
          {ParticipantId(i), description.runs_ahead && rounds.schedule.sync != Sync::canonical});
    }
  }
  for (const Link& link : wiring.links) {
    if (wiring.varies(link) && !couples_plants(wiring, link)) {
      all_[place_[index(link.to.participant)]].reads.push_back(&link);
    }
  }
}

bool DiscreteSide::is_due(const Discrete& discrete) const {
  return discrete.next == rounds_.now().ticks || rounds_.signals.inbox(discrete.id).woken;
}

Ticks DiscreteSide::next_event_but(const Discrete* except) const {
  Ticks earliest = std::min(rounds_.schedule.stop, rounds_.sampler.limit());
  for (const Discrete& discrete : all_) {
    if (&discrete != except) {
      earliest = std::min(earliest, is_due(discrete) ? rounds_.now().ticks : discrete.next);
    }
  }
  return earliest;
}

/// How far a due simulator may run on its own: nothing can reach it before then.
Ticks DiscreteSide::run_ahead_bound(const Discrete& discrete, const ContinuousSide& plants) const {
  const Ticks now = rounds_.now().ticks;
  const SignalTable::Inbox& inbox = rounds_.signals.inbox(discrete.id);
  if (!discrete.runs_ahead || discrete.needs_inputs || inbox.woken || !inbox.inputs.empty()) {
    return now;
  }
  return std::min({next_event_but(&discrete), plants.earliest_position(),
                   now + rounds_.schedule.stop / run_aheads_per_run});
}

bool DiscreteSide::step(ContinuousSide& plants) {
  const Time now = rounds_.now();
  due_.clear();
  for (const Discrete& discrete : all_) {
    if (!is_due(discrete)) {
      continue;
    }
    due_.push_back(&discrete);
    if (const Ticks bound = run_ahead_bound(discrete, plants); bound > now.ticks) {
      rounds_.ask(discrete.id, Request::Kind::step, bound);
      return true;
    }
    for (const Link* link : discrete.reads) {
      plants.read(link->from.participant);
    }
  }
  if (due_.empty() || rounds_.has_requests()) {
    return !due_.empty();
  }
  // Those that are owed a state event are sent theirs first.
  if (due_.size() > 1) {
    std::ranges::stable_partition(due_, [this](const Discrete* discrete) {
      return rounds_.signals.inbox(discrete->id).state_event;
    });
  }
  for (const Discrete* discrete : due_) {
    for (const Link* link : discrete->reads) {
      rounds_.signals.read(now, *link);
    }
    Request& request = rounds_.ask(discrete->id, Request::Kind::step, now.ticks);
    request.state_event = rounds_.signals.deliver(discrete->id, request.inputs);
  }
  rounds_.next_microstep();
  return true;
}

void DiscreteSide::take(ParticipantId participant, const Reply& reply) {
  const Request& request = rounds_.request(participant);
  Discrete& discrete = all_[place_[index(participant)]];
  discrete.next = reply.next;
  discrete.needs_inputs = reply.wants_inputs || reply.next == reply.time;
  for (std::size_t i = 0; i < reply.ports.size(); ++i) {
    rounds_.signals.publish(rounds_.now(), {participant, reply.ports[i]}, reply.values[i]);
  }
  if (request.until > request.now.ticks && !reply.wants_inputs) {
    rounds_.next_microstep();
  }
  if (reply.stop) {
    rounds_.schedule.stop = rounds_.now().ticks;
  }
}

}  // namespace tandem
