#include "continuous/fmu/solution.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "continuous/ode/integrate/cvode_stepper.hpp"
#include "continuous/tick_rounding.hpp"

namespace tandem::fmi {
namespace {

/// Held to shorter steps than it needs, CVODE stays at a low order and its errors add up.
constexpr double solver_step_in_samples = 20;
constexpr std::size_t max_kept_steps = 256;
constexpr std::size_t max_steps_within_a_tick = 10'000;

}  // namespace

Solution::Solution(const Setup& setup, Derivatives derivatives)
    : setup_(setup),
      base_(setup.base),
      longest_step_(solver_step_in_samples * setup.step.seconds()),
      derivatives_(std::move(derivatives)) {}

void Solution::start(Ticks now, std::vector<double> states, std::vector<double> nominals) {
  if (!solver_ || !same_values(nominals, nominals_)) {
    nominals_ = std::move(nominals);
    make_solver();
  }
  restart(now, std::move(states));
}

void Solution::make_solver() {
  CvodeProblem problem{.rtol = setup_.rtol.value_or(default_rtol),
                       .time_scale = base_.seconds(setup_.stop),
                       .max_step = longest_step_};
  for (const double nominal : nominals_) {
    const bool usable = std::isnormal(nominal);
    problem.atol.push_back(setup_.atol.value_or(default_atol) * (usable ? std::abs(nominal) : 1));
  }
  problem.derivatives = [this](double s, std::span<const double> x, std::span<double> rates) {
    derivatives_(origin_, s, x, rates);
  };
  statistics_ = statistics();
  solver_ = make_cvode_stepper(std::move(problem));
}

void Solution::restart(Ticks now, std::vector<double> states) {
  origin_ = now;
  start_states_ = std::move(states);
  steps_.clear();
  must_restart_ = false;
  solver_->restart(start_states_);
  ++statistics_["restarts"];
}

void Solution::inputs_refined(Ticks now) {
  if (!steps_.empty()) {
    must_restart_ |= reach() != now;
    solver_->inputs_refined();
  }
}

void Solution::accept(Ticks now) {
  if (must_restart_) {
    restart(now, states_at(now));
  }
  while (steps_.size() > 1 && steps_.front().last < now) {
    steps_.pop_front();
  }
}

void Solution::extend(Ticks now, Ticks bound, Ticks last_flight) {
  try {
    for (std::size_t count = 0; reach() <= now; ++count) {
      if (count == max_steps_within_a_tick) {
        throw StepFailure("the solver's steps are far shorter than a tick", std::nullopt);
      }
      take_step(bound, last_flight);
    }
  } catch (const StepFailure&) {
    must_restart_ = true;
    throw;
  }
}

void Solution::take_step(Ticks bound, Ticks last_flight) {
  const double done = steps_.empty() ? 0 : steps_.back().solved.end;
  const double room = base_.seconds(bound - origin_);
  double limit = start_states_.empty() ? std::min(room, done + longest_step_) : room;
  // A bounce lower than the tolerance would vanish in the solver's first step.
  if (const double flight = base_.seconds(last_flight); done < flight) {
    limit = std::min(limit, std::max(4 * done, flight * 1e-4));
  }
  Step step;
  solver_->step(limit, step.solved);
  const Ticks reached = nearest_tick(base_, step.solved.end);
  step.last = step.solved.end >= room
                  ? bound
                  : origin_ + reached - (base_.seconds(reached) > step.solved.end ? 1 : 0);
  steps_.push_back(std::move(step));
  ++statistics_["steps"];
}

bool Solution::is_full() const {
  return steps_.size() > max_kept_steps;
}

std::vector<double> Solution::states_at(Ticks time) const {
  std::vector<double> states = start_states_;
  if (time > origin_) {
    const auto step = std::ranges::lower_bound(steps_, time, {}, &Step::last);
    for (std::size_t i = 0; i < states.size(); ++i) {
      states[i] = step->solved.value(i, base_.seconds(time - origin_) - step->solved.start);
    }
  }
  return states;
}

Statistics Solution::statistics() const {
  Statistics all = statistics_;
  if (solver_) {
    solver_->count(all);
  }
  return all;
}

}  // namespace tandem::fmi
