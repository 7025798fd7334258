// A solver looks at its equations only at a few points of a step, and steps over a smooth pulse
// that lies between them. This bounds the slope of each nonlinear operation over the whole step by
// interval arithmetic. One that may move far more than its two ends show is unresolved, and the
// step does not stand if that could move a result by more than its tolerance.
#pragma once

#include <vector>

#include "continuous/ode/integrate/probe.hpp"

namespace tandem {

class PulseCheck {
 public:
  enum class Results { derivatives, outputs };

  PulseCheck(const Plant& plant, Results results);

  /// The last tick, after `from` and up to `to`, to which nothing can hide.
  Ticks resolved_until(const SolverState& state, Ticks from, Ticks to);
  /// The result that was last found unresolved.
  std::size_t culprit() const { return culprit_; }

 private:
  /// A value over a range of ticks, which is mapped to [-1, 1].
  struct Course {
    double first = 0;
    double last = 0;
    Series<Interval> bounds;  ///< of the value and of its slope
    double doubt = 0;         ///< how far unresolved operations could move it
  };

  struct CourseArithmetic {
    using Value = Course;

    static Course constant(Precise value) { return {value.hi, value.hi, {{value.hi}}}; }
    static bool is_true(const Course& a) { return a.first != 0; }
    Course add(const Course& a, const Course& b) const;
    Course subtract(const Course& a, const Course& b) const;
    Course multiply(const Course& a, const Course& b) const;
    Course divide(const Course& a, const Course& b) const;
    Course function(Op op, const Course& a, const Course& b) const;

    SeriesArithmetic<IntervalArithmetic> series{1};
  };

  bool is_resolved(const SolverState& state, Ticks from, Ticks to);

  const Plant& plant_;
  const Results results_;
  Probe probe_;
  std::vector<std::size_t> rows_;  ///< the results that have an operation which could hide a pulse
  std::size_t culprit_ = 0;
  Tape tape_;
  TapePlayer<CourseArithmetic> player_;
};

}  // namespace tandem
