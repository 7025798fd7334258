// What a plant assumes of another plant's output until their next exchange: the polynomial
// through that output's last few values.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "interfaces/continuous_simulator.hpp"
#include "model/system/wiring.hpp"

namespace tandem {

class Extrapolation {
 public:
  /// Which overshoot an input keeps, until the source has caught up.
  enum class Overshoot {
    rounding,  ///< no more: outputs depend on it, and would pass its errors on as noise
    passing,   ///< one that the source makes up for within the next step
    any,       ///< within the tolerance, since it may have caused the receiver's state event
  };

  Extrapolation(const Link& link, double initial, TimeBase base, double tolerance);

  const Link& link() const { return link_; }
  /// What the receiver takes the input to be at `time`.
  double assumed(Ticks time) const { return sent_.at(base_.seconds(time - sent_at_)); }
  /// The miss at `time`, where the source's output is `output`, as a multiple of the tolerance.
  double error(Ticks time, double output) const;
  /// The power of the step size with which the error grows.
  int order() const { return std::max(count_, 1); }

  /// The miss that the tolerance allows near this value. It is relative; for small values it is
  /// relative to the largest that the link has carried, if that is below 1.
  double allowance(double value) const;
  /// The seconds in which the source, at its last slope, moves by that much.
  double holding_time() const { return allowance(fitted_.value) / std::fabs(fitted_.slope[0]); }
  double magnitude() const { return magnitude_; }
  /// The source has noise that no step is short enough for, so small values count less.
  void coarsen() { magnitude_ = std::min(1.0, 10 * magnitude_); }

  /// The value that the input should have at `now`. That is the source's, except where the last
  /// step overshot it: to take that back could undo a crossing, and so fire an event twice.
  double target(Ticks now, double output, Overshoot keep) const;
  /// Gives the input this value at `now`, for an evaluation.
  Input correct(Ticks now, double value);
  /// Takes the source's output at `now`, and gives the input for a step of about `step` ticks.
  /// After a `disturbance` the earlier values say nothing about the future, and are dropped.
  Input extend(Ticks now, double output, Overshoot keep, bool disturbance, Ticks step);

  /// Whether the input at `time` differs from the source's `output` by more than rounding.
  bool misses(Ticks time, double output) const;
  /// The input for the last step again, tilted so that it meets the source's `output` at `time`.
  Input aim_at(Ticks time, double output);
  /// The input for the last step again, as a constant: the earlier values are dropped.
  Input forget_course();

 private:
  struct Point {
    Ticks time = 0;
    double value = 0;
  };

  double direction(Ticks now, double value) const;
  double rounding_toward(double value) const;
  void remember(Ticks now, double value);
  Input fit() const;

  Link link_;
  TimeBase base_;
  double tolerance_;
  std::array<Point, 4> points_{};  ///< the newest first
  int count_ = 0;
  Input fitted_;  ///< the polynomial through the points
  Input sent_;
  Ticks sent_at_ = 0;
  Input stepped_;  ///< the last that was sent for a step, at the newest point
  double magnitude_ = 1e-6;
  int crowded_ = 0;       ///< the points in a row that replaced another
  double direction_ = 0;  ///< in which the source last moved
  bool overshoots_ = false;
};

}  // namespace tandem
