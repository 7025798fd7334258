#include "continuous/ode/forecast.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "continuous/ode/faults.hpp"

namespace tandem {
namespace {

/// Beyond one for each event, which a chain of them may need.
constexpr int max_reset_rounds = 500;

bool is_same_input(const HeldInput& held, const Input& input, Ticks tick, const TimeBase& base) {
  const Series<double> now = expand_input(held, base.seconds(tick - held.since));
  return now.terms[0] == input.value &&
         std::ranges::equal(input.slope, std::span(now.terms).subspan(1, 3));
}

bool guard_moves(const Guard& guard, const Scene& scene) {
  const auto slopes = [&](std::uint32_t input) { return !(*scene.inputs)[input].is_level(); };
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

Stretch Forecast::start() {
  std::ranges::transform(plant_.model.states, states_.begin(), &OdeState::value);
  auto inputs = std::make_shared<std::vector<HeldInput>>();
  for (const OdeValue& input : plant_.model.inputs) {
    inputs->push_back({{static_cast<PortIndex>(inputs->size()), input.value}});
  }
  Stretch stretch{{restart_piece(states_, 0), inputs, std::make_shared<DiscreteState>()}};
  DiscreteState& discrete = stretch.edit_discrete();
  discrete.modes.resize(plant_.guards.size());
  discrete.paces.resize(plant_.guards.size());
  discrete.conditions.resize(plant_.model.events.size());
  discrete.reported.resize(plant_.outputs.results.size());
  settle_modes(plant_, probe_, stretch, 0, Arrival::start);
  note_boolean_outputs(stretch, 0);
  stretch.unsettled = true;
  return stretch;
}

Stretch Forecast::after(const Stretch& previous, Ticks until) {
  const Ticks tick = previous.unsettled ? previous.last : previous.last + 1;
  Stretch stretch{previous, tick, tick};
  if (previous.unsettled) {
    stretch.rounds = previous.rounds;
    fire_events(stretch, nullptr, false);
    return stretch;
  }
  if (tick > stretch.piece->last) {
    stretch.piece = trajectory_.after(previous, until);
  }
  const Clearance clear = previous.meets_guard ? Clearance{tick - 1} : clearance(stretch, tick);
  if (clear.last < tick) {
    return cross(previous, std::move(stretch));
  }
  stretch.last = clear.last;
  stretch.meets_guard = clear.leaves;
  return stretch;
}

/// How far every guard stays in its region. The modes are also looked at anew at the stop time.
Clearance Forecast::clearance(const Scene& scene, Ticks first) {
  const bool meets_stop = first <= plant_.stop && plant_.stop <= scene.piece->last;
  Clearance clear{meets_stop ? plant_.stop - 1 : scene.piece->last, meets_stop};
  const auto search = [&](std::uint32_t mode, const Region& region) {
    const Guard& guard = plant_.guards[mode];
    if (clear.last >= first && guard_moves(guard, scene)) {
      const Clearance own = search_guard(probe_, guard, region, scene, first, clear.last);
      clear = own.last < clear.last ? own : clear;
    }
  };
  for (const Barrier& barrier : scene.discrete().barriers) {
    search(barrier.mode, barrier.region);
  }
  for (const Activity::Watched& watched : scene.discrete().activity->modes) {
    search(watched.mode, scene.discrete().modes[watched.mode].region);
  }
  return outputs_may_overflow_ && clear.last >= first ? before_overflow(scene, first, clear)
                                                      : clear;
}

Clearance Forecast::before_overflow(const Scene& scene, Ticks first, Clearance clear) {
  const auto is_finite_at = [&](Ticks tick) {
    return std::ranges::all_of(probe_.values(plant_.outputs, scene, tick),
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
Stretch Forecast::cross(const Stretch& previous, Stretch stretch) {
  const Ticks tick = stretch.first;
  const Scene arrived = stretch;
  zeno_.check_barriers(stretch, tick);
  const ModeChanges changes = settle_modes(plant_, probe_, stretch, tick, Arrival::flow);
  const bool jumped = !changes.switched.empty() && outputs_jump(previous, arrived, stretch, tick);
  if (changes.drives) {
    zeno_.review_barriers(arrived, stretch, tick);
    restart(stretch, tick);
  }
  fire_events(stretch, &arrived, jumped);
  stretch.kinks =
      changes.drives ||
      std::ranges::find_first_of(changes.switched, plant_.outputs.modes) != changes.switched.end();
  if (stretch.rounds == 0) {
    check_poles(plant_, probe_, previous, stretch, tick);
  }
  for (const std::uint32_t mode : changes.switched) {
    zeno_.note_switch(mode, arrived, stretch, tick);
  }
  return stretch;
}

/// At a mere kink the old and the new branch agree somewhere between the two ticks.
bool Forecast::outputs_jump(const Scene& previous, const Scene& arrived, const Scene& scene,
                            Ticks tick) {
  if (plant_.outputs.modes.empty()) {
    return false;
  }
  const std::vector<Interval> before = probe_.across(plant_.outputs, previous, arrived, tick);
  const std::vector<Interval> now = probe_.across(plant_.outputs, previous, scene, tick);
  return !std::ranges::equal(before, now,
                             [](Interval a, Interval b) { return a.lo <= b.hi && b.lo <= a.hi; });
}

/// One round: the events whose conditions have turned true fire together. `arrived` is the scene
/// before any mode changed at this tick, if that is not the stretch's own.
void Forecast::fire_events(Stretch& stretch, const Scene* arrived, bool jumped) {
  const Ticks tick = stretch.first;
  std::vector<std::size_t> fired;
  const std::span<const double> conditions = probe_.values(plant_.conditions, stretch, tick);
  for (std::size_t event = 0; event < conditions.size(); ++event) {
    if (const bool holds = conditions[event] != 0; holds != stretch.discrete().conditions[event]) {
      stretch.edit_discrete().conditions[event] = holds;
      if (holds) {
        fired.push_back(event);
      }
    }
  }
  const Scene before = arrived != nullptr ? *arrived : stretch;
  jumped = apply_resets(stretch, fired) || jumped;
  check(stretch, tick);
  if (!note_boolean_outputs(stretch, tick) && !jumped && fired.empty()) {
    return;
  }
  auto report = std::make_shared<Stop>(Stop{.time = tick, .state_event = true});
  for (const std::size_t event : fired) {
    report->fired.push_back(plant_.model.event_port(event));
  }
  report->before.resize(plant_.model.event_port(conditions.size()) + plant_.model.watches.size());
  read(before, tick, report->before);
  stretch.report = std::move(report);
}

/// What an event's reset reads: the scene `before` the round, except that the states which it sets
/// itself are as the round's earlier events left them in `states_`.
Scene Forecast::scene_for_reset(const OdeEvent& event, const Scene& before, Ticks tick) {
  const auto is_changed = [this](const OdeReset& reset) {
    return states_[reset.state] != states_before_[reset.state];
  };
  Scene scene = before;
  if (std::ranges::any_of(event.resets, is_changed)) {
    std::vector<double> states = states_before_;
    for (const OdeReset& reset : event.resets) {
      states[reset.state] = states_[reset.state];
    }
    scene.piece = restart_piece(states, tick);
    settle_modes(plant_, probe_, scene, tick, Arrival::jump);
  }
  return scene;
}

/// Leaves the new states in `states_`, and returns whether any differs.
bool Forecast::reset_states(const Scene& before, Ticks tick,
                            const std::vector<std::size_t>& fired) {
  probe_.states(before, tick, states_);
  states_before_ = states_;
  for (const std::size_t position : fired) {
    const OdeEvent& event = plant_.model.events[position];
    const Scene scene = scene_for_reset(event, before, tick);
    if (!plant_.sentinels.empty() || !plant_.resets[position].modes.empty()) {
      check_guards(plant_, plant_.reset_activity(position, scene.discrete().modes), scene, tick);
    }
    const std::span<const double> values = probe_.values(plant_.resets[position], scene, tick);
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
bool Forecast::apply_resets(Stretch& stretch, const std::vector<std::size_t>& fired) {
  const std::vector<OdeEvent>& events = plant_.model.events;
  const auto resetting =
      std::ranges::find_if(fired, [&](auto e) { return !events[e].resets.empty(); });
  if (resetting == fired.end()) {
    return false;
  }
  const Ticks tick = stretch.first;
  if (++stretch.rounds > max_reset_rounds + static_cast<int>(events.size())) {
    zeno_.fail_piled_up(*resetting, tick);
  }
  const Scene before = stretch;
  if (reset_states(before, tick, fired)) {
    stretch.piece = restart_piece(states_, tick);
    settle_modes(plant_, probe_, stretch, tick, Arrival::jump);
    zeno_.review_barriers(before, stretch, tick);
  }
  for (const std::size_t event : fired) {
    zeno_.raise_barriers(event, before, stretch, tick);
  }
  // A condition that the resets made false may fire again; one that they made true fires next.
  const std::span<const double> conditions = probe_.values(plant_.conditions, stretch, tick);
  for (std::size_t event = 0; event < conditions.size(); ++event) {
    if (conditions[event] == 0) {
      stretch.edit_discrete().conditions[event] = false;
    } else if (!stretch.discrete().conditions[event]) {
      stretch.unsettled = true;
    }
  }
  return true;
}

/// Returns whether any differs from what was last reported.
bool Forecast::note_boolean_outputs(Scene& scene, Ticks tick) {
  bool changed = false;
  const std::span<const double> values = probe_.values(plant_.outputs, scene, tick);
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (plant_.output(i).boolean && (values[i] != 0) != scene.discrete().reported[i]) {
      scene.edit_discrete().reported[i] = values[i] != 0;
      changed = true;
    }
  }
  return changed;
}

void Forecast::restart(Scene& scene, Ticks tick) {
  probe_.states(scene, tick, states_);
  scene.piece = restart_piece(states_, tick);
}

std::optional<Stretch> Forecast::with_inputs(const Stretch& current, Ticks tick,
                                             std::span<const Input> inputs) {
  std::shared_ptr<std::vector<HeldInput>> held;
  bool jumps = false;
  bool drives = false;
  bool drives_by_jump = false;
  for (const Input& input : inputs) {
    if (is_same_input((held ? *held : *current.inputs)[input.port], input, tick,
                      plant_.time_base)) {
      continue;
    }
    held = held ? held : std::make_shared<std::vector<HeldInput>>(*current.inputs);
    (*held)[input.port] = {input, tick};
    const bool driving = current.discrete().activity->driving_inputs[input.port];
    jumps = jumps || !input.smooth;
    drives = drives || driving;
    drives_by_jump = drives_by_jump || (driving && !input.smooth);
  }
  if (held == nullptr) {
    return std::nullopt;
  }
  Stretch stretch{current, tick, tick};
  stretch.inputs = std::move(held);
  stretch.unsettled = true;
  const ModeChanges changes =
      settle_modes(plant_, probe_, stretch, tick, jumps ? Arrival::jump : Arrival::flow);
  if (jumps) {
    zeno_.review_barriers(current, stretch, tick);
  }
  if (changes.drives || drives_by_jump ||
      (drives && !trajectory_.refine_inputs(*stretch.piece, tick))) {
    restart(stretch, tick);
  }
  return stretch;
}

void Forecast::read(const Scene& scene, Ticks tick, std::span<double> ports) {
  const OdeModel& model = plant_.model;
  probe_.states(scene, tick, ports);
  std::fill_n(ports.begin() + model.event_port(0), model.events.size(), 0.0);
  if (!plant_.outputs.results.empty()) {
    const std::span<const double> values = probe_.values(plant_.outputs, scene, tick);
    std::ranges::copy(values.first(model.outputs.size()), ports.begin() + model.states.size());
    std::ranges::copy(values.last(model.watches.size()), ports.end() - model.watches.size());
  }
}

void Forecast::check(const Scene& scene, Ticks tick) {
  check_values(plant_, probe_, scene, tick);
}

}  // namespace tandem
