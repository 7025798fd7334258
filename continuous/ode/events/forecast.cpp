#include "continuous/ode/events/forecast.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "continuous/ode/events/faults.hpp"
#include "continuous/ode/events/resets.hpp"

namespace tandem {
namespace {

/// Beyond one for each event, which a chain of them may need.
constexpr int max_reset_rounds = 500;
/// Bodies that knock each other to and fro so often at one tick have lost their speed, or never
/// will.
constexpr int max_impact_rounds = 200;

bool is_same_input(const HeldInput& held, const WaveSegment& input, const TimeBase& base) {
  return held.from(input.start, base).terms == input.terms;
}

bool guard_moves(const Guard& guard, const SolverState& solver_state) {
  const auto slopes = [&](std::uint32_t input) {
    return !(*solver_state.inputs)[input].is_level();
  };
  return !guard.tape.states.empty() || guard.tape.reads_time ||
         std::ranges::any_of(guard.tape.inputs, slopes);
}

}  // namespace

Forecast::Forecast(const Plant& plant)
    : plant_(plant),
      probe_(plant),
      zeno_(plant, probe_),
      trajectory_(plant),
      outputs_may_overflow_(!plant.outputs.uses_only(
          {Op::negate, Op::add, Op::subtract, Op::multiply, Op::choose, Op::sin, Op::cos})),
      states_(plant.model.states.size()) {}

Segment Forecast::start() {
  std::ranges::transform(plant_.model.states, states_.begin(), &OdeState::value);
  auto inputs = std::make_shared<std::vector<HeldInput>>(input_orders * plant_.signals());
  for (PortIndex port = 0; port < plant_.signals(); ++port) {
    const bool is_delayed = port >= plant_.model.inputs.size();
    const double value = is_delayed ? 0 : plant_.model.inputs[port].value;
    hold_input(*inputs, {{port, 0, {value}, Joint::jump}, is_delayed});
  }
  Segment segment{{restart_step(states_, 0), inputs, std::make_shared<DiscreteState>()}};
  DiscreteState& discrete = segment.edit_discrete();
  discrete.plant = plant_.handle();
  discrete.modes.resize(plant_.guards.size());
  discrete.paces.resize(plant_.guards.size());
  discrete.conditions.resize(plant_.model.events.size());
  discrete.reported.resize(plant_.outputs.results.size());
  settle_modes(probe_, segment, 0, Arrival::start);
  consistency_.solve_start(segment);
  note_boolean_outputs(segment, 0);
  segment.unsettled = true;
  return segment;
}

Segment Forecast::after(const Segment& previous, Ticks until) {
  const Ticks tick = previous.unsettled ? previous.last : previous.last + 1;
  Segment segment{previous, tick, tick};
  if (previous.unsettled) {
    segment.rounds = previous.rounds;
    segment.kinks = previous.kinks;
    const std::vector<HeldInput> delayed = delays_.due(segment, tick);
    const bool jumped = !delayed.empty() && take_inputs(segment, delayed);
    fire_events(segment, delayed.empty() ? nullptr : &previous, jumped);
    return segment;
  }
  if (tick > segment.dense->last) {
    segment.dense = trajectory_.after(
        previous, until, delays_.next_change(previous.last, *previous.discrete().activity));
  }
  const Clearance clear = previous.meets_guard
                              ? Clearance{tick - 1}
                              : clearance(segment, tick, delays_.next_change(previous.last) - 1);
  delays_.record(segment, previous.last, std::max(tick, clear.last),
                 previous.kinks || previous.rounds > 0);
  if (clear.last < tick) {
    segment = cross(previous, std::move(segment), std::nullopt);
    segment.unsettled = segment.unsettled || !delays_.due(segment, tick).empty();
    return segment;
  }
  segment.last = clear.last;
  segment.meets_guard = clear.leaves;
  return segment;
}

/// How far every guard stays in its region. The modes are also looked at anew at the stop time.
Clearance Forecast::clearance(const SolverState& solver_state, Ticks first, Ticks last) {
  last = std::min(last, solver_state.dense->last);
  const bool meets_stop = first <= plant_.stop && plant_.stop <= last;
  Clearance clear{meets_stop ? plant_.stop - 1 : last, meets_stop};
  const auto search = [&](std::uint32_t mode, const Region& region) {
    const Guard& guard = solver_state.plant().guards[mode];
    if (clear.last >= first && guard_moves(guard, solver_state)) {
      const Clearance own = search_guard(probe_, guard, region, solver_state, first, clear.last);
      clear = own.last < clear.last ? own : clear;
    }
  };
  for (const Barrier& barrier : solver_state.discrete().barriers) {
    search(barrier.mode, barrier.region);
  }
  for (const Activity::Watched& watched : solver_state.discrete().activity->modes) {
    search(watched.mode, solver_state.discrete().modes[watched.mode].region);
  }
  return outputs_may_overflow_ && clear.last >= first ? before_overflow(solver_state, first, clear)
                                                      : clear;
}

Clearance Forecast::before_overflow(const SolverState& solver_state, Ticks first, Clearance clear) {
  const auto is_finite_at = [&](Ticks tick) {
    return std::ranges::all_of(probe_.values(solver_state.plant().outputs, solver_state, tick),
                               [](double value) { return std::isfinite(value); });
  };
  if (is_finite_at(clear.last)) {
    return clear;
  }
  Ticks good = first - 1;
  for (Ticks bad = clear.last; bad - good > 1;) {
    const Ticks middle = good + (bad - good) / 2;
    (is_finite_at(middle) ? good : bad) = middle;
  }
  return {good, true};
}

/// The tick at which some guard has left its region. If the switches there turn out to pile up, it
/// is done again with that verdict.
Segment Forecast::cross(const Segment& previous, Segment segment,
                        std::optional<ZenoVerdict> verdict) {
  const Ticks tick = segment.first;
  const Segment arrived = segment;
  if (std::optional<ZenoVerdict> sinking = zeno_.check_barriers(segment, tick)) {
    verdict = std::move(sinking);
  }
  const ModeChanges changes = settle_modes(probe_, segment, tick, Arrival::flow);
  bool jumped = flow_on(segment, tick, changes, verdict);
  const bool restarts = changes.drives || segment.dense != arrived.dense;
  jumped = jumped || ((restarts || !changes.switched.empty()) &&
                      outputs_jump(previous, arrived, segment, tick));
  if (restarts) {
    zeno_.review_barriers(arrived, segment, tick);
    restart(segment, tick);
  }
  if (verdict) {
    zeno_.bar_touched_floors(segment, tick);
  }
  fire_events(segment, &arrived, jumped);
  segment.kinks =
      restarts || std::ranges::find_first_of(changes.switched, arrived.plant().outputs.modes) !=
                      changes.switched.end();
  if (segment.rounds == 0) {
    check_poles(probe_, previous, segment, tick);
  }
  if (verdict || segment.plant().resting_surfaces() > arrived.plant().resting_surfaces()) {
    return segment;
  }
  for (const std::uint32_t mode : changes.switched) {
    if (std::optional<ZenoVerdict> crowding = zeno_.note_switch(mode, arrived, segment, tick)) {
      return cross(previous, arrived, std::move(crowding));
    }
  }
  return segment;
}

/// What follows from modes that have flowed over their thresholds, before any event fires. Returns
/// whether a state has jumped.
bool Forecast::flow_on(SolverState& solver_state, Ticks tick, const ModeChanges& changes,
                       const std::optional<ZenoVerdict>& verdict) {
  const bool jumped =
      changes.drives && consistency_.solve_unknowns(solver_state, tick, Arrival::flow);
  if (verdict) {
    if (!sliding_.rest(solver_state, tick, *verdict)) {
      throw RunError(verdict->message);
    }
    return true;
  }
  // A reset at the surface goes first, as it may change the equations there.
  const bool may_enter = changes.drives && !resets_now(solver_state, tick);
  sliding_.revise(solver_state, tick,
                  may_enter ? changes.switched : std::span<const std::uint32_t>());
  return jumped;
}

bool Forecast::resets_now(const SolverState& solver_state, Ticks tick) {
  const std::span<const double> conditions =
      probe_.values(solver_state.plant().conditions, solver_state, tick);
  for (std::size_t event = 0; event < conditions.size(); ++event) {
    if (conditions[event] != 0 && !solver_state.discrete().conditions[event] &&
        !plant_.model.events[event].resets.empty()) {
      return true;
    }
  }
  return false;
}

/// At a mere kink the old and the new branch agree somewhere between the two ticks.
bool Forecast::outputs_jump(const SolverState& previous, const SolverState& arrived,
                            const SolverState& solver_state, Ticks tick) {
  if (plant_.outputs.modes.empty() && plant_.delays.empty()) {
    return false;
  }
  const std::vector<Interval> before =
      probe_.across(arrived.plant().outputs, previous, arrived, tick);
  const std::vector<Interval> now =
      probe_.across(solver_state.plant().outputs, previous, solver_state, tick);
  return !std::ranges::equal(before, now,
                             [](Interval a, Interval b) { return a.lo <= b.hi && b.lo <= a.hi; });
}

/// One round: the events whose conditions have turned true fire together. `arrived` is the solver
/// state before any mode changed at this tick, if that is not the segment's own.
void Forecast::fire_events(Segment& segment, const SolverState* arrived, bool jumped) {
  const Ticks tick = segment.first;
  std::vector<std::size_t> fired;
  const std::span<const double> conditions =
      probe_.values(segment.plant().conditions, segment, tick);
  for (std::size_t event = 0; event < conditions.size(); ++event) {
    if (const bool holds = conditions[event] != 0; holds != segment.discrete().conditions[event]) {
      segment.edit_discrete().conditions[event] = holds;
      if (holds) {
        fired.push_back(event);
      }
    }
  }
  const SolverState before = arrived != nullptr ? *arrived : segment;
  jumped = apply_resets(segment, fired) || jumped;
  check(segment, tick);
  if (!note_boolean_outputs(segment, tick) && !jumped && fired.empty()) {
    return;
  }
  auto report = std::make_shared<Stop>(Stop{.time = tick, .state_event = true});
  for (const std::size_t event : fired) {
    report->fired.push_back(plant_.model.event_port(event));
    report->ends_run = report->ends_run || plant_.model.events[event].ends_run;
  }
  report->before.resize(plant_.model.event_port(conditions.size()) + plant_.model.watches.size());
  read(before, tick, report->before);
  segment.report = std::move(report);
}

/// Returns whether there were any.
bool Forecast::apply_resets(Segment& segment, const std::vector<std::size_t>& fired) {
  const std::vector<OdeEvent>& events = plant_.model.events;
  const auto resetting =
      std::ranges::find_if(fired, [&](auto e) { return !events[e].resets.empty(); });
  if (resetting == fired.end()) {
    return false;
  }
  const Ticks tick = segment.first;
  if (++segment.rounds > max_reset_rounds + static_cast<int>(events.size())) {
    throw RunError(zeno_.piled_up_text(*resetting, tick));
  }
  const SolverState before = segment;
  if (const auto states = states_after_resets(probe_, before, tick, fired)) {
    segment.dense = restart_step(*states, tick);
    segment.edit_discrete().was_reset = true;
    settle_modes(probe_, segment, tick, Arrival::jump);
    consistency_.solve_unknowns(segment, tick, Arrival::jump);
    sliding_.revise(segment, tick, {});
    zeno_.review_barriers(before, segment, tick);
    zeno_.rearm_struck_floors(fired, before, segment, tick);
  }
  for (const std::size_t event : fired) {
    zeno_.raise_barriers(event, before, segment, tick);
    if (zeno_.note_impact(event, segment, tick) || segment.rounds > max_impact_rounds) {
      const bool is_crowded = segment.rounds <= max_impact_rounds;
      if (sliding_.rest(segment, tick, {"", 0, segment.discrete().barriers, is_crowded})) {
        zeno_.bar_touched_floors(segment, tick);
      }
    }
  }
  // A condition that the resets made false may fire again; one that they made true fires next.
  const std::span<const double> conditions =
      probe_.values(segment.plant().conditions, segment, tick);
  for (std::size_t event = 0; event < conditions.size(); ++event) {
    if (conditions[event] == 0) {
      segment.edit_discrete().conditions[event] = false;
    } else if (!segment.discrete().conditions[event]) {
      segment.unsettled = true;
    }
  }
  return true;
}

/// Returns whether any differs from what was last reported.
bool Forecast::note_boolean_outputs(SolverState& solver_state, Ticks tick) {
  bool changed = false;
  const std::span<const double> values =
      probe_.values(solver_state.plant().outputs, solver_state, tick);
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (plant_.output(i).boolean && (values[i] != 0) != solver_state.discrete().reported[i]) {
      solver_state.edit_discrete().reported[i] = values[i] != 0;
      changed = true;
    }
  }
  return changed;
}

void Forecast::restart(SolverState& solver_state, Ticks tick) {
  probe_.states(solver_state, tick, states_);
  solver_state.dense = restart_step(states_, tick);
}

/// The start is solved anew for each input that arrives at time 0, until something is reset.
bool Forecast::solves_start(const SolverState& solver_state, Ticks tick) const {
  return tick == 0 && consistency_.solves_start() && !solver_state.discrete().was_reset;
}

/// For a segment of one tick. Returns whether an output has jumped.
bool Forecast::take_inputs(Segment& segment, std::span<const HeldInput> inputs) {
  const Ticks tick = segment.first;
  const SolverState before = segment;
  auto held = std::make_shared<std::vector<HeldInput>>(*segment.inputs);
  bool jumps = false;
  bool drives = false;
  bool drives_roughly = false;
  for (const HeldInput& input : inputs) {
    hold_input(*held, input);
    const bool driving = before.discrete().activity->driving_inputs[input.port];
    jumps = jumps || input.joint == Joint::jump;
    drives = drives || driving;
    drives_roughly = drives_roughly || (driving && input.joint != Joint::smooth);
    segment.kinks = segment.kinks || input.joint != Joint::smooth;
  }
  segment.inputs = std::move(held);
  if (solves_start(segment, tick)) {
    consistency_.solve_start(segment);
    return false;
  }
  const Arrival arrival = jumps ? Arrival::jump : Arrival::flow;
  const ModeChanges changes = settle_modes(probe_, segment, tick, arrival);
  bool jumped = (drives || changes.drives) && consistency_.solve_unknowns(segment, tick, arrival);
  sliding_.revise(segment, tick, {});
  if (jumps) {
    zeno_.review_barriers(before, segment, tick);
  }
  if (changes.drives || drives_roughly ||
      (drives && !trajectory_.refine_inputs(*segment.dense, tick))) {
    restart(segment, tick);
  }
  if (inputs.front().is_delayed &&
      (jumps || !changes.switched.empty() || &before.plant() != &segment.plant())) {
    const std::span<const double> values = probe_.values(before.plant().outputs, before, tick);
    const std::vector<double> old(values.begin(), values.end());
    jumped =
        jumped || !std::ranges::equal(old, probe_.values(segment.plant().outputs, segment, tick));
  }
  return jumped;
}

std::optional<Segment> Forecast::with_inputs(const Segment& current, Ticks tick,
                                             std::span<const WaveSegment> inputs) {
  std::vector<HeldInput> changed;
  for (const WaveSegment& input : inputs) {
    if (!is_same_input((*current.inputs)[input.port], input, plant_.time_base) ||
        std::ranges::count(changed, input.port, &HeldInput::port) > 0) {
      changed.push_back({input});
    }
  }
  if (changed.empty()) {
    return std::nullopt;
  }
  Segment segment{current, tick, tick};
  segment.kinks = current.first == tick && (current.kinks || current.rounds > 0);
  segment.unsettled = true;
  take_inputs(segment, changed);
  return segment;
}

bool Forecast::arrive(SolverState& solver_state, Ticks tick, Arrival arrival, bool piles_up) {
  if (solves_start(solver_state, tick)) {
    consistency_.solve_start(solver_state);
    return false;
  }
  std::optional<ZenoVerdict> verdict = zeno_.check_barriers(solver_state, tick);
  ModeChanges changes = settle_modes(probe_, solver_state, tick, arrival);
  if (arrival != Arrival::flow) {
    consistency_.solve_unknowns(solver_state, tick, arrival);
    changes = {};
  }
  if (piles_up && !verdict &&
      sliding_.rest(solver_state, tick, {.barriers = solver_state.discrete().barriers})) {
    return true;
  }
  flow_on(solver_state, tick, changes, verdict);
  return verdict.has_value();
}

void Forecast::read(const SolverState& solver_state, Ticks tick, std::span<double> ports) {
  const OdeModel& model = plant_.model;
  probe_.states(solver_state, tick, ports);
  std::fill_n(ports.begin() + model.event_port(0), model.events.size(), 0.0);
  if (!plant_.outputs.results.empty()) {
    const std::span<const double> values =
        probe_.values(solver_state.plant().outputs, solver_state, tick);
    std::ranges::copy(values.first(model.outputs.size()), ports.begin() + model.states.size());
    std::ranges::copy(values.last(model.watches.size()), ports.end() - model.watches.size());
  }
}

void Forecast::check(const SolverState& solver_state, Ticks tick) {
  check_values(probe_, solver_state, tick);
}

void print_notes(const SolverState& solver_state) {
  const Plant& plant = solver_state.plant();
  for (const auto& [user, since] : solver_state.discrete().rests) {
    fmt::print(stderr, "{}{}note: the {} of {} pile up at {}, so the state comes to rest there\n",
               plant.model.component, plant.model.component.empty() ? "" : ": ",
               plant.is_event(user) ? "impacts" : "switches", plant.user_text(user),
               plant.time_text(since));
  }
}

}  // namespace tandem
