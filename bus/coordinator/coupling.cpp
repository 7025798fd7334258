#include "bus/coordinator/coupling.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <utility>

namespace tandem {
namespace {

/// Each member after those that feed through it, as far as loops allow.
std::vector<MemberId> dependency_order(const Wiring& wiring, const std::vector<MemberId>& members) {
  std::vector<MemberId> order;
  std::vector<bool> seen(wiring.members.size());
  const std::function<void(MemberId)> visit = [&](MemberId member) {
    if (seen[index(member)]) {
      return;
    }
    seen[index(member)] = true;
    for (const Link& link : wiring.links) {
      if (link.to.member == member && wiring.varies(link) && wiring.input(link.to).feeds_through) {
        visit(link.from.member);
      }
    }
    order.push_back(member);
  };
  std::ranges::for_each(members, visit);
  return order;
}

}  // namespace

Coupling::Coupling(const Wiring& wiring, const Schedule& schedule,
                   const std::vector<MemberId>& members)
    : wiring_(wiring), schedule_(schedule) {
  const std::vector<MemberId> order = dependency_order(wiring, members);
  for (const MemberId member : order) {
    const Description& description = wiring[member].description;
    plants.push_back({.id = member, .can_retreat = description.can_retreat});
    plants.back().zeno.resize(description.outputs.size());
    can_redo_ = can_redo_ && description.can_retreat;
  }
  const auto position = [&](MemberId member) -> std::size_t {
    return std::ranges::find(order, member) - order.begin();
  };
  for (const Link& link : wiring.links) {
    if (wiring.varies(link) && position(link.to.member) < order.size()) {
      const Port& input = wiring.input(link.to);
      Feed feed{{link, input.initial, schedule.time_base, schedule.coupling_tolerance},
                position(link.from.member),
                position(link.to.member),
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

Ticks Coupling::common_end(Ticks now) {
  Ticks end = never;
  for (const PlantState& plant : plants) {
    end = std::min(end, plant.stand.time);
  }
  // Kinks that keep proving too slight to matter are not worth a step each.
  constexpr int most_slight_kinks = 1000;
  for (Feed& feed : links_) {
    const Ticks kink = plants[feed.source].stand.kink;
    if (kink > now && slight_kinks_ < most_slight_kinks) {
      feed.kink = kink;
      end = std::min(end, std::max(kink - 1, now + 1));  // the switch gets a step of one tick
    }
  }
  return end;
}

Extrapolation::Overshoot Coupling::overshoot_kept(const Feed& feed, Ticks now) const {
  using enum Extrapolation::Overshoot;
  return plants[feed.receiver].event_at == now ? any : feed.feeds_through ? rounding : passing;
}

std::string Coupling::describe(const Feed& feed) const {
  const Link& link = feed.estimate.link();
  return wiring_.output_name(link.from) + " -> " + wiring_.input_name(link.to);
}

void Coupling::disturb(MemberId plant) {
  for (Feed& feed : links_) {
    if (plants[feed.source].id == plant && !std::exchange(feed.disturbed, true)) {
      disturb(plants[feed.receiver].id);
    }
  }
}

void Coupling::refuse_sliding(MemberId plant, Ticks now) {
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

/// An output jumps with no state event where a corrected input has switched its branch.
void Coupling::notice_jumps(Ticks now) {
  constexpr double least_jump = 100;  // times the tolerance
  for (const Feed& feed : links_) {
    const Conversion& conversion = feed.estimate.link().conversion;
    const double value = conversion(output(feed));
    if (judged_at_ == now && !feed.disturbed &&
        std::fabs(value - conversion(feed.arrived)) > least_jump * feed.estimate.allowance(value)) {
      disturb(plants[feed.source].id);
      refuse_sliding(plants[feed.source].id, now);
    }
  }
}

/// After a disturbance an input is constant for one step. That may last as long as its last slope
/// takes to use up the tolerance; much shorter steps would turn noise into slope.
Ticks Coupling::restart_step() const {
  double seconds = HUGE_VAL;
  for (const Feed& feed : links_) {
    seconds = feed.disturbed ? std::min(seconds, feed.estimate.holding_time()) : seconds;
  }
  const double ticks = seconds * static_cast<double>(schedule_.time_base.per_second()) / 4;
  return ticks < static_cast<double>(step_) ? std::max(first_step_, static_cast<Ticks>(ticks))
                                            : first_step_;
}

void Coupling::extrapolate(Ticks now) {
  notice_jumps(now);
  start_ = now;
  redo_end_ = never;
  aims_ = 0;
  step_ = std::ranges::any_of(links_, &Feed::disturbed) ? restart_step() : step_;
  for (PlantState& plant : plants) {
    plant.estimates.clear();
    plant.at_rest = false;
  }
  for (Feed& feed : links_) {
    PlantState& receiver = plants[feed.receiver];
    receiver.estimates.push_back(feed.estimate.extend(now, output(feed), overshoot_kept(feed, now),
                                                      std::exchange(feed.disturbed, false), step_));
  }
}

bool Coupling::has_state_event() const {
  return std::ranges::any_of(plants, [](const PlantState& p) { return p.stand.state_event; });
}

/// The step began at a kink, and the course from before it has proved wrong.
bool Coupling::restart_after_kink() {
  for (Feed& feed : links_) {
    if (feed.kink == start_) {
      feed.kink = -1;
      disturb(plants[feed.source].id);
    }
  }
  if (std::ranges::none_of(links_, &Feed::disturbed)) {
    return false;
  }
  step_ = restart_step();
  for (Feed& feed : links_) {
    if (std::exchange(feed.disturbed, false)) {
      plants[feed.receiver].estimates.push_back(feed.estimate.forget_course());
    }
  }
  return true;
}

/// An estimate within the tolerance may still cross a threshold early, late, or where its source
/// never does. So a step that ends in a state event or a kink is done again with estimates that
/// meet the sources there. At first it may go a little further, to find where that has moved.
bool Coupling::aim(Ticks end) {
  constexpr int open_ended_aims = 2;
  constexpr int most_aims = 6;
  const auto misses = [&](const Feed& feed) { return feed.estimate.misses(end, arrival(feed)); };
  if (aims_ == most_aims || std::ranges::none_of(links_, misses)) {
    return false;
  }
  aimed_span_ = aims_ == 0 ? end - start_ : aimed_span_;
  redo_end_ = ++aims_ <= open_ended_aims ? end + (end - start_) / 8 : end;
  for (Feed& feed : links_) {
    if (misses(feed)) {
      plants[feed.receiver].estimates.push_back(feed.estimate.aim_at(end, arrival(feed)));
    }
  }
  return true;
}

bool Coupling::judge_step() {
  const Ticks end = plants.front().stand.time;
  const Ticks taken = end - start_;
  Feed* worst = links_.data();
  double error = 0;
  int order = 4;
  for (Feed& feed : links_) {
    order = std::min(order, feed.estimate.order());
    feed.arrived = arrival(feed);
    const double miss = feed.estimate.error(end, feed.arrived);
    if (!(miss <= error)) {
      error = std::isnan(miss) ? HUGE_VAL : miss;
      worst = &feed;
    }
  }
  const bool ends_at_kink = std::ranges::any_of(
      links_, [end](const Feed& feed) { return feed.kink == end || feed.kink == end + 1; });
  slight_kinks_ = error > 1 ? 0 : slight_kinks_;
  if (can_redo_ && (error > 1 || has_state_event()) && restart_after_kink()) {
    return false;
  }
  if (can_redo_ && (has_state_event() || ends_at_kink) &&
      (error <= 1 || (taken == 1 && std::isfinite(error))) && aim(end)) {
    return false;
  }
  const double ideal =
      static_cast<double>(taken) * std::max(0.8 * std::pow(error, -1.0 / order), 1e-3);
  // A step that an event cut short is no reason to slow down.
  const double most =
      std::max(static_cast<double>(taken) * (order < 4 ? 4 : 2), static_cast<double>(step_));
  const double longest = static_cast<double>(longest_step_);
  const bool uninformative = error < 0.01 && taken < step_;
  step_ =
      uninformative ? step_ : static_cast<Ticks>(std::clamp(std::min(ideal, most), 1.0, longest));
  first_step_ = order == 1 ? step_ : first_step_;
  if (error > 1 && taken > 1 && can_redo_) {
    return false;
  }
  judged_at_ = end;
  slight_kinks_ += std::ranges::count(links_, end, &Feed::kink) > 0 ? 1 : 0;
  // The tilt itself set off an early event, and would again, so the next step stops short.
  if (aims_ > 0 && taken < aimed_span_ / 2 && !has_state_event()) {
    step_ = std::min(step_, aimed_span_ / 2);
  }
  forced_steps_ = error > 1 && taken == 1 ? forced_steps_ + 1 : 0;
  // A jump that its source did not announce. A constant misses also where the source is just steep.
  if (forced_steps_ > 0 && worst->estimate.order() > 1) {
    disturb(plants[worst->source].id);
  }
  tiny_steps_ = step_ <= schedule_.stop / 100'000'000 + 1 ? tiny_steps_ + 1 : 0;
  if (tiny_steps_ % 100 == 99) {
    worst->estimate.coarsen();
  }
  if (forced_steps_ > 1000) {
    throw RunError(fmt::format(
        "at t = {} s, {} misses coupling_tolerance even in steps of one tick; set a larger "
        "tolerance or a finer resolution",
        schedule_.time_base.decimal(end), describe(*worst)));
  }
  return true;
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
