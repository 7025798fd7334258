#include "continuous/equations/solution.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "continuous/ode/integrate/cvode_stepper.hpp"
#include "continuous/tick_rounding.hpp"

namespace tandem {
namespace {

constexpr std::size_t max_steps_within_a_tick = 10'000;

}  // namespace

Solution::Solution(TimeBase base, double rtol, double longest_step, Derivatives derivatives)
    : base_(base), rtol_(rtol), longest_step_(longest_step), derivatives_(std::move(derivatives)) {}

void Solution::start(Ticks now, std::vector<double> states, std::vector<double> atol) {
  if (!solver_ || atol != atol_) {
    atol_ = std::move(atol);
    make_solver();
  }
  steps_.assign(1, {{.size = states.size(), .coefficients = std::move(states)}, now, now});
  must_restart_ = true;
}

void Solution::make_solver() {
  CvodeProblem problem{.rtol = rtol_, .atol = atol_, .max_step = longest_step_};
  problem.derivatives = [this](double s, std::span<const double> x, std::span<double> rates) {
    derivatives_(from_, s - base_.seconds(from_ - origin_), x, rates);
  };
  statistics_ = statistics();
  solver_ = make_cvode_stepper(std::move(problem));
}

void Solution::restart() {
  origin_ = reach();
  done_ = 0;
  must_restart_ = false;
  solver_->restart(states_at(origin_));
  ++statistics_["restarts"];
}

void Solution::cut(Ticks time, bool restart) {
  if (time > reach()) {
    return;
  }
  must_restart_ = must_restart_ || restart || time < reach();
  while (steps_.size() > 1 && steps_[steps_.size() - 2].last >= time) {
    steps_.pop_back();
  }
  steps_.back().last = time;
}

void Solution::accept(Ticks now) {
  while (steps_.size() > 1 && steps_.front().last < now) {
    steps_.pop_front();
  }
}

void Solution::extend(Ticks now, Ticks bound, Ticks last_flight) {
  from_ = now;
  try {
    for (std::size_t count = 0; reach() <= now; ++count) {
      if (count == max_steps_within_a_tick) {
        throw StepFailure("the solver's steps are far shorter than a tick", std::nullopt);
      }
      // So late that a double cannot tell the bound from the solver's time, it counts anew.
      if (must_restart_ || base_.seconds(bound - origin_) <= done_) {
        restart();
      }
      take_step(bound, last_flight);
    }
  } catch (const StepFailure&) {
    must_restart_ = true;
    if (origin_ == reach()) {
      throw;
    }
    // Long after a restart a double may be too coarse for the steps needed. Count from here.
    extend(now, bound, last_flight);
  }
}

void Solution::take_step(Ticks bound, Ticks last_flight) {
  const double room = base_.seconds(bound - origin_);
  double limit = room;
  // A bounce lower than the tolerance would vanish in the solver's first step.
  if (const double flight = base_.seconds(last_flight); done_ < flight) {
    limit = std::min(limit, std::max(4 * done_, flight * 1e-4));
  }
  Step step{.origin = origin_};
  solver_->step(limit, step.solved);
  done_ = step.solved.end;
  const Ticks reached = nearest_tick(base_, done_);
  step.last = done_ >= room
                  ? bound
                  : std::min(bound, origin_ + reached - (base_.seconds(reached) > done_ ? 1 : 0));
  if (step.last > reach()) {
    steps_.push_back(std::move(step));
  }
  ++statistics_["steps"];
}

Ticks Solution::step_end_after(Ticks time) const {
  const auto step = std::ranges::upper_bound(steps_, time, {}, &Step::last);
  return step == steps_.end() ? never : step->last;
}

const std::vector<double>& Solution::states_at(Ticks time) {
  const Step& step = *std::ranges::lower_bound(steps_, std::min(time, reach()), {}, &Step::last);
  states_.resize(step.solved.size);
  for (std::size_t i = 0; i < states_.size(); ++i) {
    states_[i] = step.solved.value(i, base_.seconds(time - step.origin) - step.solved.start);
  }
  return states_;
}

Statistics Solution::statistics() const {
  Statistics all = statistics_;
  if (solver_) {
    solver_->count(all);
  }
  return all;
}

}  // namespace tandem
