// One exchange step of coupled plants: its estimates, where it ends, and whether it stands.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "bus/coupling/coupling.hpp"

namespace tandem {

Ticks Coupling::common_end(Ticks now) {
  Ticks end = never;
  for (const PlantState& plant : plants) {
    end = std::min(end, plant.stand.time);
  }
  for (Feed& feed : links_) {
    const Ticks kink = plants[feed.source].stand.kink;
    if (kink > now && kinks_to_heed_ > 0) {
      feed.kink = kink;
      end = std::min(end, std::max(kink - 1, now + 1));  // the switch gets a step of one tick
    }
  }
  return end;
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

Coupling::Miss Coupling::measure_step(Ticks end) {
  Miss miss{.worst = links_.data()};
  for (Feed& feed : links_) {
    miss.order = std::min(miss.order, feed.estimate.order());
    if (const double error = feed.estimate.error(end, arrival(feed)); !(error <= miss.error)) {
      miss.error = std::isnan(error) ? HUGE_VAL : error;
      miss.worst = &feed;
    }
  }
  return miss;
}

/// Whether the step is to be done again with other estimates, which the plants then have.
bool Coupling::revise_estimates(Ticks end, double error) {
  if ((error > 1 || has_state_event()) && restart_after_kink()) {
    return true;
  }
  const bool ends_at_kink = std::ranges::any_of(
      links_, [end](const Feed& feed) { return feed.kink == end || feed.kink == end + 1; });
  const bool is_short_enough = error <= 1 || (end == start_ + 1 && std::isfinite(error));
  return (has_state_event() || ends_at_kink) && is_short_enough && aim(end);
}

void Coupling::size_next_step(Ticks taken, const Miss& miss) {
  const double ideal =
      static_cast<double>(taken) * std::max(0.8 * std::pow(miss.error, -1.0 / miss.order), 1e-3);
  // A step that an event cut short is no reason to slow down.
  const double most =
      std::max(static_cast<double>(taken) * (miss.order < 4 ? 4 : 2), static_cast<double>(step_));
  const double longest = static_cast<double>(longest_step_);
  const bool uninformative = miss.error < 0.01 && taken < step_;
  step_ =
      uninformative ? step_ : static_cast<Ticks>(std::clamp(std::min(ideal, most), 1.0, longest));
  first_step_ = miss.order == 1 ? step_ : first_step_;
}

void Coupling::accept_step(Ticks end, const Miss& miss) {
  const Ticks taken = end - start_;
  kinks_to_heed_ -= std::ranges::count(links_, end, &Feed::kink) > 0 ? 1 : 0;
  // The tilt itself set off an early event, and would again, so the next step stops short.
  if (aims_ > 0 && taken < aimed_span_ / 2 && !has_state_event()) {
    step_ = std::min(step_, aimed_span_ / 2);
  }
  forced_steps_ = miss.error > 1 && taken == 1 ? forced_steps_ + 1 : 0;
  // A jump that its source did not announce. A constant misses also where the source is just steep.
  if (forced_steps_ > 0 && miss.worst->estimate.order() > 1) {
    disturb(plants[miss.worst->source].id);
    refuse_sliding(plants[miss.worst->source].id, end);
  }
  tiny_steps_ = step_ <= schedule_.stop / 100'000'000 + 1 ? tiny_steps_ + 1 : 0;
  if (tiny_steps_ % 100 == 99) {
    miss.worst->estimate.coarsen();
  }
  if (forced_steps_ > 1000) {
    throw RunError(fmt::format(
        "at t = {} s, {} misses coupling_tolerance even in steps of one tick; set a larger "
        "tolerance or a finer resolution",
        schedule_.time_base.decimal(end), describe(*miss.worst)));
  }
}

bool Coupling::judge_step() {
  const Ticks end = plants.front().stand.time;
  const Miss miss = measure_step(end);
  if (miss.error > 1) {
    constexpr double telling_error = 30;  // more than uneven steps alone cause
    const bool kink_mattered =
        miss.error > telling_error && std::ranges::count(links_, start_, &Feed::kink) > 0;
    kinks_to_heed_ = kink_mattered ? most_slight_kinks : std::max(kinks_to_heed_, 2);
  }
  if (can_redo_ && revise_estimates(end, miss.error)) {
    return false;
  }
  size_next_step(end - start_, miss);
  if (can_redo_ && miss.error > 1 && end > start_ + 1) {
    return false;
  }
  accept_step(end, miss);
  return true;
}

}  // namespace tandem
