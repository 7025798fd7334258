#include "continuous/ode/events/forecast.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "continuous/ode/events/faults.hpp"

namespace tandem {
namespace {

/// Beyond one for each event, which a chain of them may need.
constexpr int max_reset_rounds = 500;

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
  auto inputs = std::make_shared<std::vector<HeldInput>>();
  for (const OdeValue& input : plant_.model.inputs) {
    inputs->push_back({{static_cast<PortIndex>(inputs->size()), 0, {input.value}, Joint::jump}});
  }
  Segment segment{{restart_step(states_, 0), inputs, std::make_shared<DiscreteState>()}};
  DiscreteState& discrete = segment.edit_discrete();
  discrete.modes.resize(plant_.guards.size());
  discrete.paces.resize(plant_.guards.size());
  discrete.conditions.resize(plant_.model.events.size());
  discrete.reported.resize(plant_.outputs.results.size());
  settle_modes(plant_, probe_, segment, 0, Arrival::start);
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
    fire_events(segment, nullptr, false);
    return segment;
  }
  if (tick > segment.dense->last) {
    segment.dense = trajectory_.after(previous, until);
  }
  const Clearance clear = previous.meets_guard ? Clearance{tick - 1} : clearance(segment, tick);
  if (clear.last < tick) {
    return cross(previous, std::move(segment));
  }
  segment.last = clear.last;
  segment.meets_guard = clear.leaves;
  return segment;
}

/// How far every guard stays in its region. The modes are also looked at anew at the stop time.
Clearance Forecast::clearance(const SolverState& solver_state, Ticks first) {
  const bool meets_stop = first <= plant_.stop && plant_.stop <= solver_state.dense->last;
  Clearance clear{meets_stop ? plant_.stop - 1 : solver_state.dense->last, meets_stop};
  const auto search = [&](std::uint32_t mode, const Region& region) {
    const Guard& guard = plant_.guards[mode];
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
    return std::ranges::all_of(probe_.values(plant_.outputs, solver_state, tick),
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

/// The tick at which some guard has left its region.
Segment Forecast::cross(const Segment& previous, Segment segment) {
  const Ticks tick = segment.first;
  const SolverState arrived = segment;
  zeno_.check_barriers(segment, tick);
  const ModeChanges changes = settle_modes(plant_, probe_, segment, tick, Arrival::flow);
  const bool jumped = !changes.switched.empty() && outputs_jump(previous, arrived, segment, tick);
  if (changes.drives) {
    zeno_.review_barriers(arrived, segment, tick);
    restart(segment, tick);
  }
  fire_events(segment, &arrived, jumped);
  segment.kinks =
      changes.drives ||
      std::ranges::find_first_of(changes.switched, plant_.outputs.modes) != changes.switched.end();
  if (segment.rounds == 0) {
    check_poles(plant_, probe_, previous, segment, tick);
  }
  for (const std::uint32_t mode : changes.switched) {
    zeno_.note_switch(mode, arrived, segment, tick);
  }
  return segment;
}

/// At a mere kink the old and the new branch agree somewhere between the two ticks.
bool Forecast::outputs_jump(const SolverState& previous, const SolverState& arrived,
                            const SolverState& solver_state, Ticks tick) {
  if (plant_.outputs.modes.empty()) {
    return false;
  }
  const std::vector<Interval> before = probe_.across(plant_.outputs, previous, arrived, tick);
  const std::vector<Interval> now = probe_.across(plant_.outputs, previous, solver_state, tick);
  return !std::ranges::equal(before, now,
                             [](Interval a, Interval b) { return a.lo <= b.hi && b.lo <= a.hi; });
}

/// One round: the events whose conditions have turned true fire together. `arrived` is the solver
/// state before any mode changed at this tick, if that is not the segment's own.
void Forecast::fire_events(Segment& segment, const SolverState* arrived, bool jumped) {
  const Ticks tick = segment.first;
  std::vector<std::size_t> fired;
  const std::span<const double> conditions = probe_.values(plant_.conditions, segment, tick);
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
  }
  report->before.resize(plant_.model.event_port(conditions.size()) + plant_.model.watches.size());
  read(before, tick, report->before);
  segment.report = std::move(report);
}

/// What an event's reset reads: the solver state `before` the round, except that the states which
/// it sets itself are as the round's earlier events left them in `states_`.
SolverState Forecast::state_for_reset(const OdeEvent& event, const SolverState& before,
                                      Ticks tick) {
  const auto is_changed = [this](const OdeReset& reset) {
    return states_[reset.state] != states_before_[reset.state];
  };
  SolverState solver_state = before;
  if (std::ranges::any_of(event.resets, is_changed)) {
    std::vector<double> states = states_before_;
    for (const OdeReset& reset : event.resets) {
      states[reset.state] = states_[reset.state];
    }
    solver_state.dense = restart_step(states, tick);
    settle_modes(plant_, probe_, solver_state, tick, Arrival::jump);
  }
  return solver_state;
}

/// Leaves the new states in `states_`, and returns whether any differs.
bool Forecast::reset_states(const SolverState& before, Ticks tick,
                            const std::vector<std::size_t>& fired) {
  probe_.states(before, tick, states_);
  states_before_ = states_;
  for (const std::size_t position : fired) {
    const OdeEvent& event = plant_.model.events[position];
    const SolverState solver_state = state_for_reset(event, before, tick);
    if (!plant_.sentinels.empty() || !plant_.resets[position].modes.empty()) {
      check_guards(plant_, plant_.reset_activity(position, solver_state.discrete().modes),
                   solver_state, tick);
    }
    const std::span<const double> values =
        probe_.values(plant_.resets[position], solver_state, tick);
    for (std::size_t i = 0; i < values.size(); ++i) {
      const std::size_t state = event.resets[i].state;
      if (!std::isfinite(values[i])) {
        const std::string& name = plant_.model.states[state].name;
        fail_not_finite(plant_,
                        fmt::format("the reset of '{}' by the event '{}'", name, event.name),
                        values[i], tick);
      }
      states_[state] = values[i];
    }
  }
  return states_ != states_before_;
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
    zeno_.fail_piled_up(*resetting, tick);
  }
  const SolverState before = segment;
  if (reset_states(before, tick, fired)) {
    segment.dense = restart_step(states_, tick);
    settle_modes(plant_, probe_, segment, tick, Arrival::jump);
    zeno_.review_barriers(before, segment, tick);
  }
  for (const std::size_t event : fired) {
    zeno_.raise_barriers(event, before, segment, tick);
  }
  // A condition that the resets made false may fire again; one that they made true fires next.
  const std::span<const double> conditions = probe_.values(plant_.conditions, segment, tick);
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
  const std::span<const double> values = probe_.values(plant_.outputs, solver_state, tick);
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

std::optional<Segment> Forecast::with_inputs(const Segment& current, Ticks tick,
                                             std::span<const WaveSegment> inputs) {
  std::shared_ptr<std::vector<HeldInput>> held;
  bool jumps = false;
  bool drives = false;
  bool drives_roughly = false;
  for (const WaveSegment& input : inputs) {
    if (is_same_input((held ? *held : *current.inputs)[input.port], input, plant_.time_base)) {
      continue;
    }
    held = held ? held : std::make_shared<std::vector<HeldInput>>(*current.inputs);
    (*held)[input.port] = {input};
    const bool driving = current.discrete().activity->driving_inputs[input.port];
    jumps = jumps || input.joint == Joint::jump;
    drives = drives || driving;
    drives_roughly = drives_roughly || (driving && input.joint != Joint::smooth);
  }
  if (held == nullptr) {
    return std::nullopt;
  }
  Segment segment{current, tick, tick};
  segment.inputs = std::move(held);
  segment.kinks = current.kinks && current.first == tick;
  segment.kinks |=
      std::ranges::any_of(inputs, [](auto& input) { return input.joint != Joint::smooth; });
  segment.unsettled = true;
  const ModeChanges changes =
      settle_modes(plant_, probe_, segment, tick, jumps ? Arrival::jump : Arrival::flow);
  if (jumps) {
    zeno_.review_barriers(current, segment, tick);
  }
  if (changes.drives || drives_roughly ||
      (drives && !trajectory_.refine_inputs(*segment.dense, tick))) {
    restart(segment, tick);
  }
  return segment;
}

void Forecast::read(const SolverState& solver_state, Ticks tick, std::span<double> ports) {
  const OdeModel& model = plant_.model;
  probe_.states(solver_state, tick, ports);
  std::fill_n(ports.begin() + model.event_port(0), model.events.size(), 0.0);
  if (!plant_.outputs.results.empty()) {
    const std::span<const double> values = probe_.values(plant_.outputs, solver_state, tick);
    std::ranges::copy(values.first(model.outputs.size()), ports.begin() + model.states.size());
    std::ranges::copy(values.last(model.watches.size()), ports.end() - model.watches.size());
  }
}

void Forecast::check(const SolverState& solver_state, Ticks tick) {
  check_values(plant_, probe_, solver_state, tick);
}

}  // namespace tandem
