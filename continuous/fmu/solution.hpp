// The states of a model-exchange FMU since its last event: CVODE's steps, placed among the ticks.
#pragma once

#include <deque>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "continuous/fmu/setup.hpp"
#include "continuous/ode/integrate/integrator.hpp"

namespace tandem::fmi {

class Solution {
 public:
  /// Fills `rates` for the time `seconds` after the tick `origin`; with NaN to ask for a shorter
  /// step.
  using Derivatives = std::function<void(Ticks origin, double seconds, std::span<const double> x,
                                         std::span<double> rates)>;

  Solution(const Setup& setup, Derivatives derivatives);
  Solution(const Solution&) = delete;
  Solution& operator=(const Solution&) = delete;

  /// Begins anew, after an event. `nominals` scale the absolute tolerance.
  void start(Ticks now, std::vector<double> states, std::vector<double> nominals);
  /// The inputs changed a little at `now`, with no jump.
  void inputs_refined(Ticks now);
  /// Nothing before `now` will be asked for again.
  void accept(Ticks now);

  /// Steps until `reach` is past `now`, but not past `bound`. `last_flight` is the time between the
  /// last two resets, if any. Throws StepFailure; `accept` must precede another attempt.
  void extend(Ticks now, Ticks bound, Ticks last_flight);
  /// The last tick that the steps cover; -1 if there are none.
  Ticks reach() const { return steps_.empty() ? -1 : steps_.back().last; }
  /// Whether so many steps are kept that it is time for `accept`.
  bool is_full() const;
  std::vector<double> states_at(Ticks time) const;

  Statistics statistics() const;

 private:
  struct Step {
    SolverStep solved;
    Ticks last = 0;  ///< the last tick that it covers
  };

  void make_solver();
  void restart(Ticks now, std::vector<double> states);
  void take_step(Ticks bound, Ticks last_flight);

  const Setup& setup_;
  const TimeBase base_;
  const double longest_step_;
  Derivatives derivatives_;
  std::unique_ptr<Integrator> solver_;
  std::vector<double> nominals_;
  Ticks origin_ = 0;  ///< of the solver's time
  std::vector<double> start_states_;
  std::deque<Step> steps_;
  bool must_restart_ = false;
  Statistics statistics_;  ///< without the counts of the present solver
};

}  // namespace tandem::fmi
