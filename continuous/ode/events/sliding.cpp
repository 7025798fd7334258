#include "continuous/ode/events/sliding.hpp"

#include <algorithm>
#include <cmath>

#include "continuous/ode/events/modes.hpp"
#include "continuous/ode/events/surfaces.hpp"
#include "continuous/ode/integrate/trajectory.hpp"

namespace tandem {
namespace {

/// A rate below this share of its jump is rounding, as on a surface that two others imply.
constexpr double negligible_rate = 1e-9;
constexpr std::size_t pivots_per_surface = 16;

bool has_mode(const Surface& surface, std::uint32_t mode) {
  return std::ranges::count(surface.modes, mode, &SurfaceMode::mode) > 0;
}

/// The side of its nearest threshold that a mode's value stands for; 0 if it is held on it.
int side_of(const Guard& guard, const ModeState& state, double level) {
  return guard.kind == ModeKind::floor && !state.in_doubt ? (state.value < level ? -1 : 1)
                                                          : state.side;
}

/// Only these can make the derivatives jump, and be pushed back by that.
bool may_slide(const Guard& guard) {
  return !guard.tape.states.empty() &&
         (guard.kind == ModeKind::positive || guard.kind == ModeKind::nonnegative ||
          guard.kind == ModeKind::floor);
}

bool is_near(Probe& probe, const Guard& guard, double level, const SolverState& solver_state,
             Ticks tick, double slack = 0) {
  const GuardReading reading = probe.read(guard, solver_state, tick);
  return std::fabs(reading.value.minus(level)) <=
         probe.error_bound(guard, solver_state, tick) + 8 * reading.rounding + slack;
}

/// To a restart step. Where the surface is nearly parallel to the jump, Newton's step goes far
/// astray, and is not taken.
void apply_correction(Probe& probe, const Slide::Correction& correction, SolverState& solver_state,
                      Ticks tick) {
  std::vector<double>& states = solver_state.dense->step.coefficients;
  const std::vector<double> before = states;
  const std::span<const double> moves = probe.values(correction.moves, solver_state, tick);
  const double error = std::fabs(moves.back());
  for (std::size_t i = 0; i < correction.states.size(); ++i) {
    states[correction.states[i]] += moves[i];
  }
  if (!(std::fabs(probe.values(correction.moves, solver_state, tick).back()) < error / 2)) {
    states = before;
  }
}

/// A body on a floor that another plant moves has its speed only as exactly as the floor's is
/// known, and so has all that is computed from that speed.
bool keeps_invariants(Probe& probe, const Slide& slide, const SolverState& solver_state,
                      Ticks tick) {
  const double slack = reads_estimate(slide.speed, solver_state)
                           ? probe.error_bound(slide.speed, solver_state, tick)
                           : 0;
  return std::ranges::all_of(slide.invariants, [&](std::uint32_t mode) {
    return is_near(probe, solver_state.plant().guards[mode], 0, solver_state, tick, slack);
  });
}

}  // namespace

bool Sliding::has_ended(const SolverState& solver_state, Ticks tick) {
  const DiscreteState& discrete = solver_state.discrete();
  const auto is_loose = [&](std::uint32_t mode) { return !discrete.modes[mode].in_doubt; };
  const auto is_let_go = [&](const Slide& slide) {
    const Slide::Pushes pushes = slide.pushes(probe_.values(slide.checks, solver_state, tick));
    return !pushes.up || !pushes.down;
  };
  return std::ranges::any_of(discrete.held_modes, is_loose) ||
         std::ranges::any_of(solver_state.plant().slides, is_let_go);
}

bool Sliding::points_back(std::uint32_t mode, const SolverState& solver_state, Ticks tick) {
  if (mode >= plant_.guards.size() || !may_slide(plant_.guards[mode])) {
    return false;
  }
  const Guard& guard = plant_.guards[mode];
  const double level = nearest_level(guard, probe_.values(guard.tape, solver_state, tick)[0]);
  const int side = side_of(guard, solver_state.discrete().modes[mode], level);
  return side * probe_.rate(guard, solver_state, tick) < 0;
}

/// A surface goes by its first mode, whose guard reads none of the others.
auto Sliding::candidate_at(std::uint32_t mode, const SolverState& solver_state, Ticks tick)
    -> std::optional<Candidate> {
  const Guard* guard = &plant_.guards[mode];
  const double level = nearest_level(*guard, probe_.values(guard->tape, solver_state, tick)[0]);
  int side = side_of(*guard, solver_state.discrete().modes[mode], level);
  std::vector<SurfaceMode> modes = modes_on_surface(probe_, *guard, level, solver_state, tick);
  if (!modes.empty() && modes.front().mode != mode) {
    side *= modes.front().orientation;
    guard = &plant_.guards[modes.front().mode];
    modes = modes_on_surface(probe_, *guard, modes.front().level, solver_state, tick);
  }
  if (modes.empty()) {
    return std::nullopt;
  }
  const auto rate_on = [&](int own_side) {
    SolverState beside = in_plant(solver_state, plant_.handle());
    for (const SurfaceMode& member : modes) {
      hold_mode(probe_, member, own_side, beside, tick);
    }
    settle_modes(probe_, beside, tick, Arrival::jump);
    return probe_.rate(*guard, beside, tick);
  };
  const double strength = std::fabs(rate_on(1) - rate_on(-1));
  return Candidate{{std::move(modes)}, side, side, false, strength};
}

/// Of those that it was sliding along. A jump may have taken it off, or set a resting body moving.
auto Sliding::present_surfaces(const SolverState& solver_state, Ticks tick)
    -> std::vector<Candidate> {
  std::vector<Candidate> candidates;
  for (const Slide& slide : solver_state.plant().slides) {
    const SurfaceMode& first = slide.surface.modes.front();
    std::optional<Candidate> candidate = candidate_at(first.mode, solver_state, tick);
    if (!candidate ||
        !is_near(probe_, plant_.guards[first.mode], first.level, solver_state, tick)) {
      continue;
    }
    Surface surface = slide.surface;
    surface.modes = std::move(candidate->surface.modes);
    candidates.push_back({.surface = std::move(surface), .strength = candidate->strength});
    Candidate& added = candidates.back();
    if (slide.surface.at_rest) {
      const double speed = probe_.values(slide.speed.tape, solver_state, tick)[0];
      const bool holds = keeps_invariants(probe_, slide, solver_state, tick);
      added.is_decided = !holds;
      added.side = holds ? 0 : slide.surface.impact ? -slide.surface.inward : speed > 0 ? 1 : -1;
    }
  }
  return candidates;
}

void Sliding::add_candidate(std::uint32_t mode, const SolverState& solver_state, Ticks tick,
                            std::vector<Candidate>& candidates) {
  const auto is_known = [&](std::uint32_t own) {
    return std::ranges::any_of(candidates, [&](auto& c) { return has_mode(c.surface, own); });
  };
  if (mode < plant_.guards.size() && may_slide(plant_.guards[mode]) && !is_known(mode)) {
    std::optional<Candidate> candidate = candidate_at(mode, solver_state, tick);
    if (candidate && candidate->side != 0 && !is_known(candidate->surface.modes.front().mode)) {
      candidates.push_back(std::move(*candidate));
    }
  }
}

std::shared_ptr<const Plant> Sliding::plant_for(std::span<const Candidate> candidates) {
  std::vector<Surface> surfaces;
  for (const Candidate& candidate : candidates) {
    if (candidate.side == 0) {
      surfaces.push_back(candidate.surface);
    }
  }
  if (surfaces.empty()) {
    return plant_.handle();
  }
  for (const std::shared_ptr<const Plant>& plant : compiled_) {
    if (std::ranges::equal(plant->slides, surfaces, {}, &Slide::surface)) {
      return plant;
    }
  }
  if (compiled_.size() == max_kept_plants) {
    compiled_.pop_front();
  }
  return compiled_.emplace_back(std::make_shared<Plant>(plant_, surfaces));
}

void Sliding::hold_modes(SolverState& trial, Ticks tick, std::span<Candidate> candidates) {
  trial.edit_discrete().held_modes.clear();
  const auto hold = [&](const SurfaceMode& member, int side) {
    hold_mode(probe_, member, side, trial, tick);
    if (side == 0) {
      trial.edit_discrete().held_modes.push_back(member.mode);
    }
  };
  for (const Candidate& candidate : candidates) {
    for (const auto* members : {&candidate.surface.modes, &candidate.speed_modes}) {
      for (const SurfaceMode& member : *members) {
        if (candidate.side == 0 || candidate.side != candidate.first_side) {
          hold(member, candidate.side);
        }
      }
    }
  }
  for (const Slide& slide : trial.plant().slides) {
    for (const std::uint32_t mode : slide.invariants) {
      hold({.mode = mode}, 0);
    }
  }
  settle_modes(probe_, trial, tick, Arrival::jump);
  renew_activity(trial);
}

SolverState Sliding::arrange(const SolverState& solver_state, Ticks tick,
                             std::span<Candidate> candidates) {
  SolverState trial = in_plant(solver_state, plant_for(candidates));
  hold_modes(trial, tick, candidates);
  return trial;
}

/// Twice, for a curved surface.
void Sliding::project(SolverState& trial, Ticks tick, std::span<Candidate> candidates) {
  std::vector<double> states(plant_.model.states.size());
  probe_.states(trial, tick, states);
  trial.dense = restart_step(states, tick);
  for (int pass = 0; pass < 2; ++pass) {
    for (const Slide& slide : trial.plant().slides) {
      for (const Slide::Correction& correction : slide.corrections) {
        apply_correction(probe_, correction, trial, tick);
      }
    }
  }
  auto slide = trial.plant().slides.begin();
  for (Candidate& candidate : candidates) {
    if (candidate.side == 0 && (slide++)->surface.at_rest) {
      candidate.speed_modes = modes_on_surface(probe_, (slide - 1)->speed, 0, trial, tick);
    }
  }
  hold_modes(trial, tick, candidates);
}

/// Changes the first candidate that the equations contradict. Returns whether there was one.
bool Sliding::pivot(const SolverState& arranged, const SolverState& projected, Ticks tick,
                    std::span<Candidate> candidates) {
  const auto pushes_in = [&](const SolverState& state, const Slide& slide) {
    return slide.pushes(probe_.values(slide.checks, state, tick));
  };
  // First a new surface on which the derivatives do not jump: it leaves the others with no value.
  auto slide = projected.plant().slides.begin();
  for (Candidate& candidate : candidates) {
    if (candidate.side == 0) {
      const double before = pushes_in(arranged, *slide).gap;
      const double gap = pushes_in(projected, *slide++).gap;
      if (candidate.first_side != 0 &&
          !(gap > negligible_rate * candidate.strength && gap > before / 2)) {
        candidate.side = candidate.first_side;
        candidate.is_decided = true;
        return true;
      }
    }
  }
  slide = projected.plant().slides.begin();
  for (Candidate& candidate : candidates) {
    if (candidate.side == 0) {
      const Slide::Pushes pushes = pushes_in(projected, *slide++);
      candidate.side = !pushes.down ? 1 : !pushes.up ? -1 : 0;
      candidate.is_decided = candidate.surface.at_rest;
      if (candidate.side != 0) {
        return true;
      }
    } else if (!candidate.is_decided) {
      const Guard& guard = plant_.guards[candidate.surface.modes.front().mode];
      if (candidate.side * probe_.rate(guard, projected, tick) <
          -negligible_rate * candidate.strength) {
        candidate.side = 0;
        return true;
      }
    }
  }
  return false;
}

/// Returns whether anything has changed.
bool Sliding::resolve(SolverState& solver_state, Ticks tick, std::span<Candidate> candidates) {
  std::ranges::sort(candidates, {}, [](auto& c) { return c.surface.modes.front().mode; });
  const bool slid = !solver_state.plant().slides.empty();
  SolverState from = solver_state;
  for (std::size_t round = 0; round <= pivots_per_surface * candidates.size(); ++round) {
    const SolverState arranged = arrange(from, tick, candidates);
    SolverState projected = arranged;
    project(projected, tick, candidates);
    // The drift of the motion that may now end is undone, whatever comes of the other trials.
    from.dense = round == 0 && slid ? projected.dense : from.dense;
    if (pivot(arranged, projected, tick, candidates)) {
      continue;
    }
    if (!slid && std::ranges::all_of(candidates, [](auto& c) { return c.side == c.first_side; })) {
      return false;
    }
    if (&projected.plant() != &solver_state.plant()) {
      hold_coincident_modes(projected, tick);
    }
    solver_state = std::move(projected);
    return true;
  }
  if (slid) {
    throw RunError("Zeno behaviour: at " + plant_.time_text(tick) +
                   ", several switches contradict each other on every side of their thresholds; "
                   "add hysteresis to one, or smooth it (tanh for sign)");
  }
  return false;
}

/// A comparison of a mixed value may be at its threshold all along, as `min(u, 1) < 1` is at u = 1.
void Sliding::hold_coincident_modes(SolverState& solver_state, Ticks tick) {
  const Plant& plant = solver_state.plant();
  for (auto mode = static_cast<std::uint32_t>(plant_.guards.size()); mode < plant.guards.size();
       ++mode) {
    const Guard& guard = plant.guards[mode];
    const auto ends_motion = [&](const Slide& slide) {
      return std::ranges::count(slide.checks.modes, mode) > 0;
    };
    if (guard.kind <= ModeKind::zero && !guard.tape.states.empty() &&
        std::ranges::none_of(plant.slides, ends_motion)) {
      const GuardReading reading = probe_.read(guard, solver_state, tick);
      if (std::fabs(reading.value.hi) <= 4 * reading.rounding) {
        hold_mode(probe_, {.mode = mode}, 0, solver_state, tick);
        solver_state.edit_discrete().held_modes.push_back(mode);
      }
    }
  }
  settle_modes(probe_, solver_state, tick, Arrival::jump);
  renew_activity(solver_state);
}

bool Sliding::revise(SolverState& solver_state, Ticks tick,
                     std::span<const std::uint32_t> crossed) {
  const auto turns = [&](std::uint32_t mode) { return points_back(mode, solver_state, tick); };
  if (!has_ended(solver_state, tick) && std::ranges::none_of(crossed, turns)) {
    return false;
  }
  std::vector<Candidate> candidates = present_surfaces(solver_state, tick);
  for (const std::uint32_t mode : crossed) {
    add_candidate(mode, solver_state, tick, candidates);
  }
  for (const Activity::Watched& watched : solver_state.discrete().activity->modes) {
    if (watched.drives && solver_state.discrete().modes[watched.mode].in_doubt) {
      add_candidate(watched.mode, solver_state, tick, candidates);
    }
  }
  return resolve(solver_state, tick, candidates);
}

/// Unless it `is_small` for certain, the motion that is given up must lie within the error.
bool Sliding::try_rest(SolverState& solver_state, Ticks tick, Candidate resting, bool is_small) {
  const SurfaceMode first = resting.surface.modes.front();
  const auto is_it = [&](const Surface& surface) { return has_mode(surface, first.mode); };
  resting.surface.at_rest = true;
  resting.side = 0;
  resting.first_side = resting.surface.impact ? -resting.surface.inward : 1;
  resting.strength = 0;
  std::vector<Candidate> candidates = present_surfaces(solver_state, tick);
  std::erase_if(candidates, [&](const Candidate& other) { return is_it(other.surface); });
  candidates.push_back(std::move(resting));
  SolverState trial = solver_state;
  if (!resolve(trial, tick, candidates)) {
    return false;
  }
  const auto slide = std::ranges::find_if(trial.plant().slides, is_it, &Slide::surface);
  if (slide == trial.plant().slides.end() || !keeps_invariants(probe_, *slide, trial, tick)) {
    return false;
  }
  const Guard& guard = plant_.guards[first.mode];
  const double speed = probe_.rate(guard, solver_state, tick);
  const double push = slide->pushes(probe_.values(slide->checks, trial, tick)).weaker;
  const double offset = std::fabs(probe_.read(guard, solver_state, tick).value.minus(first.level));
  const double error = probe_.error_bound(guard, solver_state, tick);
  const double reach = slide->surface.impact ? offset + tolerance_share * error
                       : offset <= error     ? error
                                             : -1;
  if (!is_small && !(speed * speed <= 4 * push * reach)) {
    return false;
  }
  solver_state = std::move(trial);
  return true;
}

bool Sliding::rest(SolverState& solver_state, Ticks tick, const ZenoVerdict& verdict) {
  for (const Barrier& barrier : verdict.barriers) {
    std::optional<Candidate> floor = plant_.is_impact(barrier.mode) && !barrier.is_deep
                                         ? candidate_at(barrier.mode, solver_state, tick)
                                         : std::nullopt;
    if (!floor || !has_mode(floor->surface, barrier.mode)) {
      continue;
    }
    floor->surface.impact = barrier.event;
    floor->surface.inward =
        barrier.inward *
        std::ranges::find(floor->surface.modes, barrier.mode, &SurfaceMode::mode)->orientation;
    if (try_rest(solver_state, tick, std::move(*floor), verdict.is_crowded)) {
      DiscreteState& discrete = solver_state.edit_discrete();
      std::erase_if(discrete.barriers, [&](const Barrier& b) { return b.event == barrier.event; });
      discrete.conditions[barrier.event] = true;  // arriving on the floor is no further impact
      discrete.note_rest(barrier.event, barrier.since);
      return true;
    }
  }
  // The switch that was noticed may be that of the rate, as sign(v) is beside sign(x).
  const std::shared_ptr<const Activity> activity = solver_state.discrete().activity;
  for (const auto& [mode, user, drives] : activity->modes) {
    if (verdict.is_crowded && drives && mode < plant_.guards.size() &&
        may_slide(plant_.guards[mode])) {
      std::optional<Candidate> relay = candidate_at(mode, solver_state, tick);
      if (relay && try_rest(solver_state, tick, std::move(*relay), false)) {
        solver_state.edit_discrete().note_rest(verdict.user, tick);
        return true;
      }
    }
  }
  return false;
}

}  // namespace tandem
