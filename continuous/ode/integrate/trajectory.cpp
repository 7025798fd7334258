#include "continuous/ode/integrate/trajectory.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "continuous/ode/integrate/solver.hpp"
#include "continuous/qss/qss.hpp"

namespace tandem {
namespace {

constexpr int max_steps_in_a_tick = 2'000'000;
/// Each rejection restarts the solver, which so cannot see that it is stuck on a hidden jump.
constexpr int stall_rejections = 2000;
constexpr double coarse_time_share = 1e-11;

std::unique_ptr<Integrator> make_integrator(const Plant& plant, Dynamics& dynamics) {
  if (plant.model.solver == OdeSolver::cvode || plant.model.states.empty()) {
    return make_started_cvode(plant, dynamics);
  }
  return make_qss_integrator(plant.model, dynamics);
}

bool reads_smooth_input(const SolverState& solver_state) {
  const std::vector<HeldInput>& inputs = *solver_state.inputs;
  const std::vector<bool>& driving = solver_state.discrete().activity->driving_inputs;
  for (std::size_t i = 0; i < driving.size(); ++i) {
    if (inputs[i].is_coupled() && driving[i]) {
      return true;
    }
  }
  return false;
}

/// Rounding in a solver's linear algebra must not move a state that stands for a discrete value.
void hold_resting_states(const SolverState& solver_state, SolverStep& step) {
  for (const std::uint32_t state : solver_state.discrete().activity->resting_states) {
    step.coefficients[state] = solver_state.dense->step.coefficients[state];
    for (int k = 1; k <= step.degree; ++k) {
      step.coefficients[k * step.size + state] = 0;
    }
  }
}

}  // namespace

std::shared_ptr<DenseStep> restart_step(std::span<const double> states, Ticks tick) {
  auto dense = std::make_shared<DenseStep>();
  dense->step.size = states.size();
  dense->step.coefficients.assign(states.begin(), states.end());
  dense->anchor = dense->last = tick;
  return dense;
}

Trajectory::Trajectory(const Plant& plant)
    : plant_(plant),
      longest_step_(plant.longest_step()),
      stepper_(&steppers_.emplace_back(plant.handle())) {}

Trajectory::Stepper::Stepper(std::shared_ptr<const Plant> equations)
    : plant(std::move(equations)), integrator(make_integrator(*plant, dynamics)) {}

auto Trajectory::stepper_for(const std::shared_ptr<const Plant>& plant) -> Stepper& {
  if (const auto found = std::ranges::find(steppers_, plant, &Stepper::plant);
      found != steppers_.end()) {
    return *found;
  }
  if (steppers_.size() > max_kept_plants) {
    steppers_.front().integrator->count(dropped_);
    steppers_.pop_front();
  }
  return steppers_.emplace_back(plant);
}

std::shared_ptr<DenseStep> Trajectory::after(const SolverState& solver_state, Ticks until,
                                             Ticks limit) {
  DenseStep& dense = *solver_state.dense;
  if (dense.next == nullptr && dense.failure.empty()) {
    try {
      if (head_ != solver_state.dense) {
        restart_from(solver_state);
      }
      stepper_->dynamics.bind(solver_state, origin_);
      if (std::exchange(refined_, false)) {
        stepper_->integrator->inputs_refined();
      }
      head_ = dense.next = resolved_step(
          solver_state, reads_smooth_input(solver_state) ? std::min(until, limit) : limit);
    } catch (const StepFailure& failure) {
      // Long after a restart a double may be too coarse for the steps needed. Count from here.
      const SolverStep& step = dense.step;
      if (std::exchange(head_, nullptr) && step.end - step.start < coarse_time_share * step.end) {
        return after(solver_state, until, limit);
      }
      const std::string culprit =
          failure.state ? " on the state " + in_quotes(plant_.model.states[*failure.state].name)
                        : "";
      dense.failure = fmt::format("the solver failed{} at {}: {}", culprit,
                                  plant_.time_text(dense.last), failure.what());
    }
  }
  if (dense.next == nullptr) {
    throw RunError(dense.failure);
  }
  return dense.next;
}

/// A step that could hide a pulse is done again, as far as nothing can hide. The steps after it may
/// double for as long as they are held back.
std::shared_ptr<DenseStep> Trajectory::resolved_step(const SolverState& previous, Ticks until) {
  const Ticks from = previous.dense->last;
  for (Ticks span = std::min(previous.dense->next_limit, longest_step_);; restart_from(previous)) {
    const Ticks limit = span < max_ticks - from ? from + span : never;
    std::shared_ptr<DenseStep> dense = step_past(previous, std::min(limit, until));
    const Ticks resolved = stepper_->pulses.resolved_until(
        {dense, previous.inputs, previous.shared_discrete}, from, dense->last);
    if (resolved == dense->last) {
      dense->next_limit = resolved == limit ? 2 * span : never;
      return dense;
    }
    span = resolved - from;
    if (++rejections_ % stall_rejections == 0) {
      const TimeBase& base = plant_.time_base;
      const Ticks since = std::exchange(counted_at_, from);
      if (from >= since &&
          is_stalled(base.seconds(from - since) / stall_rejections, base.seconds(from))) {
        head_ = nullptr;
        throw StepFailure(stall_message, stepper_->pulses.culprit());
      }
    }
  }
}

void Trajectory::restart_from(const SolverState& solver_state) {
  const DenseStep& dense = *solver_state.dense;
  states_.resize(dense.step.size);
  for (std::size_t i = 0; i < states_.size(); ++i) {
    states_[i] = dense.step.value(i, dense.seconds_at(dense.last, plant_.time_base));
  }
  origin_ = dense.last;
  head_ = nullptr;
  refined_ = false;
  ++starts_;
  stepper_ = &stepper_for(solver_state.discrete().plant);
  stepper_->dynamics.bind(solver_state, origin_);
  stepper_->integrator->restart(states_);
}

std::shared_ptr<DenseStep> Trajectory::step_past(const SolverState& solver_state, Ticks limit) {
  const double limit_seconds =
      limit == never ? no_step_limit : plant_.time_base.seconds(limit - origin_);
  auto dense = std::make_shared<DenseStep>();
  if (head_ != nullptr && limit_seconds <= head_->step.end) {
    *dense = *head_;  // so late that a double cannot tell the limit from the last one
    dense->last = limit;
    return dense;
  }
  for (int steps = 0; steps < max_steps_in_a_tick; ++steps) {
    stepper_->integrator->step(limit_seconds, dense->step);
    ++steps_;
    place(*dense);
    dense->last = limit != never && dense->step.end >= limit_seconds ? limit : dense->last;
    if (dense->last > solver_state.dense->last) {
      hold_resting_states(solver_state, dense->step);
      return dense;
    }
  }
  throw StepFailure("millions of steps do not get through one tick", std::nullopt);
}

void Trajectory::place(DenseStep& dense) const {
  const auto per_second = static_cast<long double>(plant_.time_base.per_second());
  const auto whole_ticks = [&](double seconds) {
    const long double ticks = seconds * per_second;
    return ticks < max_ticks - origin_ ? static_cast<Ticks>(ticks) : max_ticks - origin_;
  };
  const Ticks start = whole_ticks(dense.step.start);
  dense.anchor = origin_ + start;
  dense.offset = static_cast<double>(start / per_second - dense.step.start);
  dense.last = origin_ + whole_ticks(dense.step.end);
}

bool Trajectory::refine_inputs(const DenseStep& dense, Ticks tick) {
  const bool stands_there = head_.get() == &dense && dense.last == tick &&
                            dense.step.end <= plant_.time_base.seconds(tick - origin_);
  refined_ = refined_ || stands_there;
  return stands_there;
}

void Trajectory::count(Statistics& statistics) const {
  for (const auto& [name, value] : dropped_) {
    statistics[name] += value;
  }
  for (const Stepper& stepper : steppers_) {
    stepper.integrator->count(statistics);
  }
  statistics["steps"] = static_cast<double>(steps_);
  statistics["restarts"] = static_cast<double>(std::max<std::uint64_t>(starts_, 1) - 1);
}

}  // namespace tandem
