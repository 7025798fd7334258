// The states of callable equations since their last event: CVODE's steps, placed among the ticks.
#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "base/time.hpp"
#include "continuous/ode/integrate/integrator.hpp"

namespace tandem {

class Solution {
 public:
  /// Fills `rates` for the time `seconds` after the tick `from`, at which the present step began;
  /// with NaN to ask for a shorter step.
  using Derivatives = std::function<void(Ticks from, double seconds, std::span<const double> x,
                                         std::span<double> rates)>;

  Solution(TimeBase base, double rtol, double longest_step, Derivatives derivatives);
  Solution(const Solution&) = delete;
  Solution& operator=(const Solution&) = delete;

  /// Begins anew, after an event.
  void start(Ticks now, std::vector<double> states, std::vector<double> atol);
  /// The equations change from `time` on, so any steps past it are void. With `restart`, so is what
  /// the solver has learnt of them.
  void cut(Ticks time, bool restart);
  /// Nothing before `now` will be asked for again.
  void accept(Ticks now);

  /// Steps until `reach` is past `now`, but not past `bound`. `last_flight` is the time between the
  /// last two resets, if any. Throws StepFailure.
  void extend(Ticks now, Ticks bound, Ticks last_flight);
  /// The last tick that the steps cover.
  Ticks reach() const { return steps_.back().last; }
  /// The first end of a step after `time`, or `never`.
  Ticks step_end_after(Ticks time) const;
  const std::vector<double>& states_at(Ticks time);

  Statistics statistics() const;

 private:
  struct Step {
    SolverStep solved;
    Ticks origin = 0;  ///< of its time
    Ticks last = 0;    ///< the last tick that it covers
  };

  void make_solver();
  void restart();
  void take_step(Ticks bound, Ticks last_flight);

  const TimeBase base_;
  const double rtol_;
  const double longest_step_;
  Derivatives derivatives_;
  std::unique_ptr<Integrator> solver_;
  std::vector<double> atol_;
  Ticks origin_ = 0;  ///< of the solver's time
  Ticks from_ = 0;
  double done_ = 0;         ///< the solver's time
  std::deque<Step> steps_;  ///< after an event, the first holds just its states
  std::vector<double> states_;
  bool must_restart_ = false;
  Statistics statistics_;  ///< without the counts of the present solver
};

}  // namespace tandem
