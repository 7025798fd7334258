#include "bus/coupling/coupling.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

namespace tandem {
namespace {

/// Each participant after those that feed through it, as far as loops allow.
std::vector<ParticipantId> dependency_order(const Wiring& wiring,
                                            const std::vector<ParticipantId>& participants) {
  std::vector<ParticipantId> order;
  std::vector<bool> seen(wiring.participants.size());
  const std::function<void(ParticipantId)> visit = [&](ParticipantId participant) {
    if (seen[index(participant)]) {
      return;
    }
    seen[index(participant)] = true;
    for (const Link& link : wiring.links) {
      if (link.to.participant == participant && wiring.varies(link) &&
          wiring.input(link.to).feeds_through) {
        visit(link.from.participant);
      }
    }
    order.push_back(participant);
  };
  std::ranges::for_each(participants, visit);
  return order;
}

}  // namespace

Coupling::Coupling(const Wiring& wiring, const Schedule& schedule,
                   const std::vector<ParticipantId>& participants)
    : wiring_(wiring), schedule_(schedule) {
  const std::vector<ParticipantId> order = dependency_order(wiring, participants);
  for (const ParticipantId participant : order) {
    const Description& description = wiring[participant].description;
    plants.push_back({.id = participant, .can_retreat = description.can_retreat});
    plants.back().zeno.resize(description.outputs.size());
    can_redo_ = can_redo_ && description.can_retreat;
  }
  const auto position = [&](ParticipantId participant) -> std::size_t {
    return std::ranges::find(order, participant) - order.begin();
  };
  for (const Link& link : wiring.links) {
    if (wiring.varies(link) && position(link.to.participant) < order.size()) {
      const Port& input = wiring.input(link.to);
      Feed feed{{link, input.initial, schedule.time_base, schedule.coupling_tolerance},
                position(link.from.participant),
                position(link.to.participant),
                input.feeds_through};
      if (feed.feeds_through && feed.source >= feed.receiver) {
        feed.guess = static_cast<int>(guesses_.size());
        guesses_.push_back(0);
      }
      links_.push_back(feed);
    }
  }
  // The error is only seen at a step's end, so no step may be long enough to hide much.
  longest_step_ = std::clamp<Ticks>(schedule.stop / 1000, 1, schedule.max_step.value_or(never));
  first_step_ = std::clamp<Ticks>(schedule.stop / 1'000'000'000, 1, longest_step_);
}

double Coupling::output(const Feed& feed) const {
  return plants[feed.source].stand.values[feed.estimate.link().from.port];
}

double Coupling::arrival(const Feed& feed) const {
  return plants[feed.source].arrival()[feed.estimate.link().from.port];
}

Extrapolation::Overshoot Coupling::overshoot_kept(const Feed& feed, Ticks now) const {
  using enum Extrapolation::Overshoot;
  return plants[feed.receiver].event_at == now ? any : feed.feeds_through ? rounding : passing;
}

std::string Coupling::describe(const Feed& feed) const {
  const Link& link = feed.estimate.link();
  return wiring_.output_name(link.from) + " -> " + wiring_.input_name(link.to);
}

void Coupling::disturb(ParticipantId plant) {
  for (Feed& feed : links_) {
    if (plants[feed.source].id == plant && !std::exchange(feed.disturbed, true)) {
      disturb(plants[feed.receiver].id);
    }
  }
}

void Coupling::refuse_sliding(ParticipantId plant, Ticks now) {
  constexpr int most_turns = 2000;
  for (Feed& feed : links_) {
    if (plants[feed.receiver].id != plant) {
      continue;
    }
    const double value = feed.estimate.link().conversion(output(feed));
    const double move = value - std::exchange(feed.at_event, value);
    const bool turned = move * std::exchange(feed.last_move, move) < 0 &&
                        std::fabs(move) < 10 * feed.estimate.allowance(value);
    feed.turns = std::max<Ticks>(0, feed.turns + (turned ? 1 : -2));
    feed.turning_since = feed.turns > 0 ? feed.turning_since : now;
    if (feed.turns >= most_turns &&
        (now - feed.turning_since) / feed.turns < schedule_.stop / 100'000) {
      const Link& link = feed.estimate.link();
      throw RunError(fmt::format(
          "Zeno behaviour: a condition on {} switches without end at t = {} s, as {} turns to "
          "and fro within coupling_tolerance; add hysteresis or a delay to the model",
          wiring_.input_name(link.to), schedule_.time_base.decimal(now),
          wiring_.output_name(link.from)));
    }
  }
}

/// Far below the coupling's own tolerance, since extrapolation magnifies what is left.
double Coupling::loop_tolerance() const {
  return std::max(1e-4 * schedule_.coupling_tolerance, 1e-14);
}

void Coupling::begin_sweeps(Ticks now) {
  loop_.reset();
  for (const Feed& feed : links_) {
    if (feed.guess >= 0) {
      guesses_[feed.guess] = feed.estimate.assumed(now);
    }
  }
}

void Coupling::corrections(std::size_t position, Ticks now, std::vector<Input>& inputs) {
  for (Feed& feed : links_) {
    if (feed.receiver == position && feed.feeds_through) {
      // A loop is solved on the true values, which alone depend smoothly on the guesses.
      const double value = feed.guess >= 0 ? guesses_[feed.guess]
                           : !guesses_.empty()
                               ? feed.estimate.link().conversion(output(feed))
                               : feed.estimate.target(now, output(feed), overshoot_kept(feed, now));
      if (value != feed.estimate.assumed(now)) {
        inputs.push_back(feed.estimate.correct(now, value));
      }
    }
  }
}

void Coupling::fail_loop(Ticks now) const {
  std::vector<std::string> loop;
  for (const Feed& feed : links_) {
    const auto spans = [&](const Feed& closing) {
      return closing.guess >= 0 && std::min(feed.source, feed.receiver) >= closing.receiver &&
             std::max(feed.source, feed.receiver) <= closing.source;
    };
    if (feed.feeds_through && std::ranges::any_of(links_, spans)) {
      loop.push_back(describe(feed));
    }
  }
  throw RunError(fmt::format("at t = {} s, no solution was found for the algebraic loop {}",
                             schedule_.time_base.decimal(now), fmt::join(loop, ", ")));
}

bool Coupling::sweep_again(Ticks now) {
  if (guesses_.empty()) {
    return false;
  }
  std::vector<double> results(guesses_.size());
  double magnitude = 1;
  for (const Feed& feed : links_) {
    if (feed.guess >= 0) {
      magnitude = std::min(magnitude, feed.estimate.magnitude());
      results[feed.guess] = feed.estimate.link().conversion(output(feed));
    }
  }
  const FixedPoint::Progress progress =
      loop_.improve(guesses_, results, loop_tolerance(), magnitude);
  if (progress == FixedPoint::Progress::failed) {
    fail_loop(now);
  }
  return progress == FixedPoint::Progress::searching;
}

}  // namespace tandem
