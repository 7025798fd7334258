#include "continuous/ode/events/modes.hpp"

#include <algorithm>
#include <cmath>

namespace tandem {
namespace {

/// An event that misses the stop time by no more than this many roundings would be lost for good.
constexpr double roundings_at_stop = 2000;

constexpr Region above_zero{.lo = 0, .lo_open = true};
constexpr Region below_zero{.hi = 0, .hi_open = true};

/// An equality holds until its guard is further from zero than when it began to hold.
ModeState on_threshold(double guard, int heading) {
  return {1, {-std::fabs(guard), std::fabs(guard)}, heading};
}

ModeState in_cell(const std::vector<double>& points, double guard, double margin) {
  const double value = cell_of(points, guard + margin);
  const auto cell = static_cast<std::size_t>(value);
  return {value,
          {.lo = cell > 0 ? std::min(guard, points[cell - 1]) : -no_step_limit,
           .hi = cell < points.size() ? points[cell] : no_step_limit,
           .hi_open = true}};
}

/// A guard within its noise of a threshold counts as on it. The region then reaches out to the
/// guard, or less noise after a restart would undo the decision.
ModeState classify(const Guard& guard, const GuardReading& reading, int old_side) {
  const ModeKind kind = guard.kind;
  const double g = reading.value.hi;
  const double margin = 1.5 * reading.noise;
  if (std::isnan(g) || (kind == ModeKind::floor && std::isinf(g))) {
    return {.value = kind == ModeKind::floor ? g : 0, .region = {1, -1}, .undefined = true};
  }
  switch (kind) {
    case ModeKind::positive:
      return g > margin ? ModeState{1, above_zero, 1} : ModeState{0, {.hi = std::max(g, 0.0)}, -1};
    case ModeKind::nonnegative:
      return g < -margin ? ModeState{0, below_zero, -1} : ModeState{1, {.lo = std::min(g, 0.0)}, 1};
    case ModeKind::domain:
      return g < -margin ? ModeState{out_of_domain, below_zero}
                         : ModeState{0, {.lo = std::min(g, 0.0)}};
    case ModeKind::zero:
      return g > margin    ? ModeState{0, above_zero, 1}
             : g < -margin ? ModeState{0, below_zero, -1}
                           : on_threshold(g, -old_side);
    case ModeKind::cell:
      return in_cell(*guard.table, g, margin);
    case ModeKind::entry:
      return {(*guard.table)[static_cast<std::size_t>(g)], {g, g}};
    default:
      const double nearest = std::round(g);
      const double k = reading.value.minus(nearest) < -margin ? nearest - 1 : nearest;
      const bool resolved = reading.noise < 0.1;  // else whole numbers are as dense as doubles
      return {k, {.lo = std::min(g, k), .hi = k + 1, .hi_open = resolved}};
  }
}

class ModeSettler {
 public:
  ModeSettler(Probe& probe, SolverState& solver_state, Ticks tick, Arrival arrival)
      : plant_(solver_state.plant()),
        probe_(probe),
        solver_state_(solver_state),
        tick_(tick),
        arrival_(arrival) {}

  ModeChanges run() {
    for (std::uint32_t mode = 0; mode < plant_.guards.size(); ++mode) {
      const ModeState old = solver_state_.discrete().modes[mode];
      if (std::optional<ModeState> state = revised(mode, old)) {
        state->since = state->value != old.value ? tick_ : old.since;
        solver_state_.edit_discrete().modes[mode] = *state;
        if (state->value != old.value) {
          changed_.push_back(mode);
        }
      }
    }
    ModeChanges changes;
    if (!changed_.empty() && arrival_ != Arrival::start) {
      for (const Activity::Watched& watched : solver_state_.discrete().activity->modes) {
        if (has_changed(watched.mode)) {
          changes.switched.push_back(watched.mode);
          changes.drives = changes.drives || watched.drives;
        }
      }
    }
    if (!changed_.empty() || arrival_ == Arrival::start) {
      renew_activity(solver_state_);
    }
    return changes;
  }

 private:
  bool has_changed(std::uint32_t mode) const { return std::ranges::binary_search(changed_, mode); }

  bool reads_changed_mode(const Guard& guard) const {
    return std::ranges::any_of(guard.tape.modes, [this](auto inner) { return has_changed(inner); });
  }

  /// Whether the guard moved here continuously, from a region that was kept up to date.
  bool flowed(std::uint32_t mode) const {
    if (arrival_ != Arrival::flow) {
      return false;
    }
    const std::vector<Activity::Watched>& watched = solver_state_.discrete().activity->modes;
    return std::ranges::find(watched, mode, &Activity::Watched::mode) != watched.end() &&
           !reads_changed_mode(plant_.guards[mode]);
  }

  std::optional<ModeState> revised(std::uint32_t mode, const ModeState& old) {
    const Guard& guard = plant_.guards[mode];
    const GuardReading reading = probe_.read(guard, solver_state_, tick_);
    const double g = reading.value.hi;
    if (std::optional<ModeState> edge = at_edge(guard, reading, old)) {
      return edge;
    }
    if (arrival_ != Arrival::start && !old.undefined && reading.is_in(old.region)) {
      return old.value == 0 && arrives_at_stop(guard, reading) ? std::optional(on_threshold(g, 1))
                                                               : std::nullopt;
    }
    const ModeState state = classify(guard, reading, old.side);
    if (guard.kind == ModeKind::domain || state.undefined || !flowed(mode)) {
      return state;
    }
    if (std::optional<ModeState> doubtful = in_doubt(guard, reading, old)) {
      return doubtful;
    }
    if (state.value != old.value &&
        (guard.kind == ModeKind::positive || guard.kind == ModeKind::nonnegative)) {
      return steadied(guard, g, state);
    }
    const bool crossed = guard.kind == ModeKind::zero && old.value == 0 && old.side == -state.side;
    return crossed ? on_threshold(g, state.side) : state;
  }

  /// A guard that has just crossed must get clear of its estimates' noise before it can cross back.
  ModeState steadied(const Guard& guard, double g, ModeState state) {
    if (const double noise = probe_.estimate_noise(guard, solver_state_, tick_);
        std::fabs(g) < noise) {
      state.region = {-noise, noise};
    }
    return state;
  }

  /// An operand comes to the edge of its domain by reaching zero, or by turning round there.
  std::optional<ModeState> at_edge(const Guard& guard, const GuardReading& reading,
                                   const ModeState& old) {
    const double g = reading.value.hi;
    if (guard.kind != ModeKind::domain || (old.value > 0 && reading.is_in(old.region)) ||
        (g > 4 * reading.noise && !reads_changed_mode(guard))) {
      return std::nullopt;
    }
    const double bound = probe_.error_bound(guard, solver_state_, tick_);
    const ModeState state{doubt_share * bound, {-bound, doubt_share * bound}};
    return bound > 0 && reading.is_in(state.region) ? std::optional(state) : std::nullopt;
  }

  bool arrives_at_stop(const Guard& guard, const GuardReading& reading) {
    return tick_ == plant_.stop && arrival_ == Arrival::flow &&
           (guard.kind == ModeKind::nonnegative || guard.kind == ModeKind::zero) &&
           std::fabs(reading.value.hi) <= roundings_at_stop * reading.noise &&
           probe_.rate(guard, solver_state_, tick_) * reading.value.hi < 0;
  }

  /// A root takes its operand to zero in a finite time, though with no speed left.
  bool some_root_runs_out() {
    const DiscreteState& discrete = solver_state_.discrete();
    return std::ranges::any_of(discrete.activity->modes, [&](const Activity::Watched& watched) {
      const Guard& guard = plant_.guards[watched.mode];
      return guard.kind == ModeKind::domain && discrete.modes[watched.mode].value == 0 &&
             probe_.read(guard, solver_state_, tick_).value.hi <= 0;
    });
  }

  /// A solution that only tends to a threshold, as x' = -x does to zero, is carried across it by
  /// the solver's error. The equations then point back, and the mode waits for a clear sign.
  std::optional<ModeState> in_doubt(const Guard& guard, const GuardReading& reading,
                                    ModeState state) {
    if (state.in_doubt || guard.is_clock || plant_.model.solver != OdeSolver::cvode) {
      return std::nullopt;
    }
    const bool upward = reading.is_above(state.region);
    const double level = upward ? state.region.hi : state.region.lo;
    const double onward = upward ? 1 : -1;
    if (!(onward * probe_.rate(guard, solver_state_, tick_) < 0) ||
        onward * probe_.solved_rate(guard, solver_state_, tick_) < 0 ||
        !solver_state_.discrete().barriers.empty() || some_root_runs_out()) {
      return std::nullopt;
    }
    // In a stiff system the equations may point anywhere, but then the step goes clean through.
    const double bound = doubt_share * probe_.error_bound(guard, solver_state_, tick_);
    state.region = {level - bound, level + bound};
    state.in_doubt = true;
    const bool stays_near =
        reading.is_in(state.region) &&
        probe_.read(guard, solver_state_, solver_state_.dense->last).is_in(state.region);
    return stays_near ? std::optional(state) : std::nullopt;
  }

  const Plant& plant_;
  Probe& probe_;
  SolverState& solver_state_;
  Ticks tick_;
  Arrival arrival_;
  std::vector<std::uint32_t> changed_;  ///< in ascending order
};

}  // namespace

ModeChanges settle_modes(Probe& probe, SolverState& solver_state, Ticks tick, Arrival arrival) {
  return ModeSettler(probe, solver_state, tick, arrival).run();
}

void renew_activity(SolverState& solver_state) {
  DiscreteState& discrete = solver_state.edit_discrete();
  discrete.activity = std::make_shared<Activity>(discrete.plant->activity(discrete.modes));
}

void keep_modes(Probe& probe, SolverState& solver_state, Ticks tick) {
  const std::shared_ptr<const Activity> activity = solver_state.discrete().activity;
  for (const Activity::Watched& watched : activity->modes) {
    const Guard& guard = solver_state.plant().guards[watched.mode];
    const GuardReading reading = probe.read(guard, solver_state, tick);
    if (!reading.is_in(solver_state.discrete().modes[watched.mode].region)) {
      ModeState& state = solver_state.edit_discrete().modes[watched.mode];
      const double g = reading.value.hi;
      const double level = reading.is_above(state.region) ? state.region.hi : state.region.lo;
      const double band =
          std::fabs(g - level) + tolerance_share * probe.error_bound(guard, solver_state, tick);
      state.region = {level - band, level + band};
      state.in_doubt = true;
    }
  }
}

SolverState in_plant(SolverState solver_state, std::shared_ptr<const Plant> plant) {
  if (plant != solver_state.discrete().plant) {
    DiscreteState& discrete = solver_state.edit_discrete();
    const std::size_t shared = plant->free.guards.size();
    discrete.modes.resize(shared);
    discrete.modes.resize(plant->guards.size(), {.undefined = true});
    discrete.paces.resize(shared);
    discrete.paces.resize(plant->guards.size());
    std::erase_if(discrete.barriers,
                  [&](const Barrier& barrier) { return barrier.mode >= shared; });
    discrete.plant = std::move(plant);
    renew_activity(solver_state);
  }
  return solver_state;
}

}  // namespace tandem
