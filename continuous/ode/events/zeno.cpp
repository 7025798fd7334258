#include "continuous/ode/events/zeno.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "continuous/ode/integrate/dynamics.hpp"

namespace tandem {
namespace {

/// Crowded switches in a row before a verdict, so that a model has time to come to rest.
constexpr int crowded_switch_limit = 1000;
/// Switches that are crowded but steady are let through until the time so far would take this many.
constexpr Ticks hopeless_switches = 1'000'000;
/// Cycles shrink for a reason once they did so this often in a row, each time by this factor.
constexpr int telling_shrinkages = 8;
constexpr double shrink_factor = 0.7;
/// Fewer do for bounces. A body whose last one has failed sinks by the error within so many of the
/// cycles in which it rose by as much.
constexpr int telling_bounces = 3;
constexpr Ticks cycles_to_sink = 50;
/// Rounding to ticks can keep cycles of this length alive, and can break off those of this length.
constexpr Ticks self_sustaining_cycle = 4000;
constexpr Ticks unresolved_cycle = 100;
/// The next of a series of bounces may come this much earlier than their ratio says.
constexpr double early_share = 0.8;
/// Neither the solver's error nor the move of one tick takes a state so many times as far.
constexpr double deep_ratio = 1000;
/// No sweep of a frequency spans this ratio.
constexpr Ticks runaway_ratio = 100'000'000;

bool has_barrier(const SolverState& solver_state, std::uint32_t mode) {
  return std::ranges::count(solver_state.discrete().barriers, mode, &Barrier::mode) > 0;
}

std::uint32_t user_of(std::uint32_t mode, const SolverState& solver_state) {
  return std::ranges::find(solver_state.discrete().activity->modes, mode, &Activity::Watched::mode)
      ->user;
}

void note_cycle(Pace& pace, Ticks cycle, double reach) {
  if (cycle / 2 > pace.shortest_cycle + 4) {
    pace.longest_cycle = cycle;
    pace.shortenings = pace.narrowings = 0;
  } else if (static_cast<double>(cycle) <
             shrink_factor * static_cast<double>(pace.shortest_cycle)) {
    ++pace.shortenings;
    pace.narrowings += reach < shrink_factor * pace.reach_then ? 1 : 0;
  } else {
    return;
  }
  pace.shortest_cycle = cycle;
  pace.reach_then = reach;
}

}  // namespace

std::optional<ZenoVerdict> ZenoWatch::note_switch(std::uint32_t mode, const SolverState& arrived,
                                                  SolverState& solver_state, Ticks tick) {
  const Guard& guard = arrived.plant().guards[mode];
  // A table has so many corners and no more, and drift off a surface of sliding is no switch.
  if (guard.table || (mode >= plant_.guards.size() && &arrived.plant() != &solver_state.plant()) ||
      std::ranges::count(arrived.discrete().held_modes, mode) > 0) {
    return std::nullopt;
  }
  Pace& pace = solver_state.edit_discrete().paces[mode];
  const Pace old = pace;
  pace.last = tick;
  pace.interval = tick - old.last;
  pace.restarted = solver_state.dense != arrived.dense;
  pace.stride = std::fabs(probe_.solved_rate(guard, arrived, tick)) * plant_.time_base.seconds(1);

  // A cycle is two switches. The reach estimates how far the guard got from the threshold in it.
  const Ticks cycle = pace.interval + old.interval;
  const double reach = std::max(pace.stride * static_cast<double>(pace.interval),
                                old.stride * static_cast<double>(old.interval));
  note_cycle(pace, cycle, reach);
  const bool piled_up = pace.narrowings >= telling_shrinkages && cycle <= self_sustaining_cycle;
  const bool ran_away =
      pace.shortenings >= telling_shrinkages && pace.longest_cycle / cycle > runaway_ratio;
  // A bouncing body gets more time: it may yet come to rest, and its barrier holds it meanwhile.
  if (cycle <= unresolved_cycle && (ran_away || (piled_up && !plant_.is_impact(mode)))) {
    return crowding(mode, arrived, solver_state, tick);
  }

  if (pace.narrowings >= telling_bounces) {
    bar_foreign_bounce(mode, reach, cycle, solver_state, tick);
  }

  // Rounding can keep bounces alive, and the solver's error can a switching branch.
  const bool on_barrier = has_barrier(arrived, mode) || has_barrier(solver_state, mode);
  const double error = on_barrier ? 100 * probe_.read(guard, arrived, tick).rounding
                       : pace.restarted || old.restarted || reads_estimate(guard, arrived)
                           ? probe_.error_bound(guard, arrived, tick)
                           : 0;
  const bool crowded = piled_up || cycle <= 4 ||
                       (reach > 0 && reach <= 4 * std::max(pace.stride, old.stride)) ||
                       reach < error;
  pace.crowded = crowded ? pace.crowded + 1 : 0;
  pace.crowded_since = pace.crowded == 1 ? tick : pace.crowded_since;
  if (pace.crowded == crowded_switch_limit) {
    const Ticks gap = (tick - pace.crowded_since) / crowded_switch_limit;
    if (piled_up || on_barrier || gap < tick / hopeless_switches) {
      return crowding(mode, arrived, solver_state, tick);
    }
    pace.crowded = 0;
  }
  return std::nullopt;
}

/// Where a reset turns its guard back by way of another plant, no rate here shows a bounce. It
/// shows in ever lower flights, and once they are within the error the last may fail to get clear.
void ZenoWatch::bar_foreign_bounce(std::uint32_t mode, double reach, Ticks cycle,
                                   SolverState& solver_state, Ticks tick) {
  const Guard& guard = solver_state.plant().guards[mode];
  const int side = solver_state.discrete().modes[mode].side;
  const auto& watched = solver_state.discrete().activity->modes;
  const auto use = std::ranges::find(watched, mode, &Activity::Watched::mode);
  const bool has_bounced = use != watched.end() && plant_.is_event(use->user) &&
                           solver_state.discrete().conditions[use->user] &&
                           !plant_.model.events[use->user].resets.empty();
  if (!has_bounced || !reads_estimate(guard, solver_state) || plant_.is_impact(mode) || side == 0 ||
      guard.kind == ModeKind::zero || guard.kind == ModeKind::floor) {
    return;
  }
  const double error = probe_.error_bound(guard, solver_state, tick);
  std::vector<Barrier>& barriers = solver_state.edit_discrete().barriers;
  if (const auto own = std::ranges::find(barriers, mode, &Barrier::mode); own != barriers.end()) {
    own->until += own->until == never ? 0 : tick - std::exchange(own->since, tick);
  } else if (reach < error) {
    // It stands through such flights, since a corrected estimate may end one unnoticed.
    const double depth = std::fabs(probe_.read(guard, solver_state, tick).value.hi) + error;
    const Ticks life = std::min(cycle, (max_ticks - tick) / cycles_to_sink) * cycles_to_sink;
    barriers.push_back({mode, use->user, side, {-depth, depth}, tick, tick + life});
  }
}

bool ZenoWatch::is_at_rest(const Guard& guard, const SolverState& solver_state, Ticks tick) const {
  std::vector<double> states(plant_.model.states.size());
  probe_.states(solver_state, tick, states);
  Dynamics dynamics(solver_state.plant());
  dynamics.bind(solver_state, tick);
  return dynamics.leaves_at_rest(guard, states);
}

void ZenoWatch::raise_barriers(std::size_t event, const SolverState& before,
                               SolverState& solver_state, Ticks tick) {
  for (const auto [mode, by_impact] : plant_.modes_turned_by(event)) {
    const Guard& guard = plant_.guards[mode];
    const ModeState& state = before.discrete().modes[mode];
    const double inward = state.side;
    const double rate_before = inward * probe_.rate(guard, before, tick);
    const double rate_after = inward * probe_.rate(guard, solver_state, tick);
    const GuardReading reading = probe_.read(guard, before, tick);
    const double depth = std::fabs(reading.value.hi);
    const double error = probe_.error_bound(guard, before, tick);
    const double slack =
        (reads_estimate(guard, before) ? 1 : tolerance_share) * error + reading.noise;
    const bool at_threshold = (by_impact && state.since == tick) ||
                              depth <= slack + 2 * rate_before * plant_.time_base.seconds(1);
    // A ball that starts on its floor going up is reflected into it. And once its flights are
    // within the error, as on a floor that another plant moves, the sign of a rate means nothing.
    const double flight = plant_.time_base.seconds(tick - before.discrete().paces[mode].last);
    const bool within_error =
        by_impact && before.discrete().paces[mode].last >= 0 && rate_after * flight < slack;
    const bool turned = rate_after <= 0 || rate_before < 0 || within_error;
    // After ever lower bounces there is no doubt what sinking means, so it need not go far.
    const bool dies_down = by_impact && !reads_estimate(guard, before) &&
                           before.discrete().paces[mode].narrowings >= telling_shrinkages;
    const double limit = depth + (dies_down ? 4 * reading.noise + slack / 1000 : slack);
    const Region region =
        inward > 0 ? Region{state.region.lo, limit} : Region{-limit, state.region.hi};

    if (inward != 0 && at_threshold && turned && !has_barrier(solver_state, mode) &&
        probe_.read(guard, solver_state, tick).is_in(region) &&
        !(rate_after == 0 && is_at_rest(guard, solver_state, tick))) {
      solver_state.edit_discrete().barriers.push_back(
          {mode, static_cast<std::uint32_t>(event), state.side, region, tick, never,
           depth > deep_ratio * (slack + std::fabs(rate_before) * plant_.time_base.seconds(1))});
    }
  }
}

bool ZenoWatch::note_impact(std::size_t event, SolverState& solver_state, Ticks tick) const {
  if (std::ranges::none_of(plant_.modes_turned_by(event), &TurnedMode::by_impact)) {
    return false;
  }
  std::vector<ZenoDetector>& detectors = solver_state.edit_discrete().impacts;
  detectors.resize(std::max(detectors.size(), event + 1), ZenoDetector(plant_.time_base));
  const auto before = static_cast<double>(detectors[event].last_gap());
  const bool piles_up = detectors[event].add(tick);
  const auto gap = static_cast<double>(detectors[event].last_gap());
  const double next = early_share * gap * std::min(1.0, gap / std::max(before, 1.0));
  return piles_up || ZenoDetector(detectors[event]).add(tick + static_cast<Ticks>(std::ceil(next)));
}

/// The thresholds of impacts whose conditions hold, though only by the solver's error.
std::vector<Barrier> ZenoWatch::touched_floors(const SolverState& solver_state, Ticks tick) {
  std::vector<Barrier> floors;
  for (std::uint32_t event = 0; event < plant_.model.events.size(); ++event) {
    for (const auto [mode, by_impact] : plant_.modes_turned_by(event)) {
      const ModeState& state = solver_state.discrete().modes[mode];
      if (!by_impact || !solver_state.discrete().conditions[event] || state.side == 0) {
        continue;
      }
      const double depth = std::fabs(probe_.read(plant_.guards[mode], solver_state, tick).value.hi);
      const double error = probe_.error_bound(plant_.guards[mode], solver_state, tick);
      const double limit = depth + tolerance_share * error;
      if (depth <= error || has_barrier(solver_state, mode)) {
        floors.push_back(
            {mode, event, state.side,
             state.side > 0 ? Region{state.region.lo, limit} : Region{-limit, state.region.hi},
             tick});
      }
    }
  }
  return floors;
}

void ZenoWatch::bar_touched_floors(SolverState& solver_state, Ticks tick) {
  for (const Barrier& floor : touched_floors(solver_state, tick)) {
    if (!has_barrier(solver_state, floor.mode)) {
      solver_state.edit_discrete().barriers.push_back(floor);
    }
  }
}

void ZenoWatch::rearm_struck_floors(std::span<const std::size_t> fired, const SolverState& before,
                                    SolverState& solver_state, Ticks tick) {
  const auto is_impact = [this](std::size_t event) {
    return std::ranges::any_of(plant_.modes_turned_by(event), &TurnedMode::by_impact);
  };
  if (plant_.model.events.size() == fired.size() || std::ranges::none_of(fired, is_impact)) {
    return;
  }
  for (const Barrier& floor : touched_floors(before, tick)) {
    const Guard& guard = plant_.guards[floor.mode];
    const double rate_before = floor.inward * probe_.rate(guard, before, tick);
    if (std::ranges::count(fired, floor.event) == 0 &&
        probe_.read(guard, solver_state, tick).is_in(floor.region) &&
        floor.inward * probe_.rate(guard, solver_state, tick) > std::max(0.0, rate_before)) {
      solver_state.edit_discrete().conditions[floor.event] = false;
      if (!has_barrier(solver_state, floor.mode)) {
        solver_state.edit_discrete().barriers.push_back(floor);
      }
    }
  }
}

void ZenoWatch::review_barriers(const SolverState& before, SolverState& solver_state, Ticks tick) {
  if (solver_state.discrete().barriers.empty()) {
    return;
  }
  std::vector<Barrier> kept;
  for (Barrier barrier : solver_state.discrete().barriers) {
    const Guard& guard = solver_state.plant().guards[barrier.mode];
    const double rate_before = barrier.inward * probe_.rate(guard, before, tick);
    const double rate_after = barrier.inward * probe_.rate(guard, solver_state, tick);
    const GuardReading reading = probe_.read(guard, solver_state, tick);
    if ((rate_before == 0 && is_at_rest(guard, before, tick)) ||
        (rate_after == 0 && is_at_rest(guard, solver_state, tick))) {
      continue;
    }
    if (before.inputs != solver_state.inputs && plant_.is_impact(barrier.mode)) {
      // An input may move a floor, but that lets no body through it. It may still rise clear.
      const double g = reading.value.hi;
      if (rate_after < 0 && barrier.inward > 0) {
        barrier.region.hi = std::max(barrier.region.hi, g);
      } else if (rate_after < 0) {
        barrier.region.lo = std::min(barrier.region.lo, g);
      }
      kept.push_back(barrier);
    } else if (!(rate_before <= 0 && rate_after > 0) && reading.is_in(barrier.region)) {
      kept.push_back(barrier);
    }
  }
  solver_state.edit_discrete().barriers = std::move(kept);
}

std::optional<ZenoVerdict> ZenoWatch::check_barriers(SolverState& solver_state, Ticks tick) {
  if (solver_state.discrete().barriers.empty()) {
    return std::nullopt;
  }
  std::optional<ZenoVerdict> verdict;
  std::erase_if(solver_state.edit_discrete().barriers, [&](const Barrier& barrier) {
    if (tick > barrier.until) {
      return true;
    }
    const GuardReading reading =
        probe_.read(solver_state.plant().guards[barrier.mode], solver_state, tick);
    if (!(barrier.inward > 0 ? reading.is_above(barrier.region)
                             : reading.is_below(barrier.region))) {
      return !reading.is_in(barrier.region);
    }
    verdict = ZenoVerdict{
        fmt::format("Zeno behaviour: after {} at {}, the state does not get clear of the threshold "
                    "and would sink through it; give the model a way to come to rest there",
                    plant_.user_text(barrier.event), plant_.time_text(barrier.since)),
        barrier.event};
    return false;
  });
  if (verdict) {
    verdict->barriers = solver_state.discrete().barriers;
  }
  return verdict;
}

std::string ZenoWatch::piled_up_text(std::size_t event, Ticks tick) const {
  return fmt::format(
      "Zeno behaviour: {} fires without end at {}; give the model a way to come to rest",
      plant_.user_text(static_cast<std::uint32_t>(event)), plant_.time_text(tick));
}

ZenoVerdict ZenoWatch::crowding(std::uint32_t mode, const SolverState& arrived,
                                const SolverState& solver_state, Ticks tick) const {
  ZenoVerdict verdict{"", user_of(mode, arrived), arrived.discrete().barriers, true};
  std::ranges::copy(solver_state.discrete().barriers, std::back_inserter(verdict.barriers));
  verdict.message =
      plant_.is_event(verdict.user)
          ? piled_up_text(verdict.user, tick)
          : fmt::format(
                "Zeno behaviour: a comparison in {} chatters without end at {}{}; add hysteresis, "
                "or a branch for staying on the threshold, or smooth the switch (tanh for sign)",
                plant_.user_text(verdict.user), plant_.time_text(tick),
                plant_.model.has_unknowns()
                    ? ", and sliding is not solved for where it involves the constraints"
                : reads_estimate(arrived.plant().guards[mode], arrived)
                    ? ", and sliding is solved only for plants that share a solver, as `ode`s do "
                      "with coupling = \"auto\""
                    : "");
  return verdict;
}

}  // namespace tandem
