// The quantization of one variable: cells between the multiples of a quantum, which are cut
// further at landmarks such as thresholds and bounds.
#pragma once

#include <limits>
#include <vector>

#include "model/expression/interval.hpp"

namespace tandem::hybrid {

class Grid {
 public:
  /// From `horizon` on, everything is one cell.
  Grid(double quantum, std::vector<double> landmarks,
       double horizon = std::numeric_limits<double>::infinity());

  double quantum() const { return quantum_; }
  double horizon() const { return horizon_; }

  /// The smallest run of whole cells that holds the interval. A point on a line stays a point.
  Interval widen(Interval interval) const;
  /// The cells of that run; none if there are more than `limit`.
  std::vector<Interval> cover(Interval interval, std::size_t limit) const;
  /// The interval widened to the nearest landmarks, or to infinity where there is none.
  Interval between_landmarks(Interval interval) const;

 private:
  double line(double index) const;
  /// The index of the last multiple of the quantum that is at most `x`.
  double index_below(double x) const;
  double line_after(double x) const;

  double quantum_;
  double per_unit_;  ///< 1 / quantum if that is whole, so that 3 * 0.1 is 0.3; else 0
  std::vector<double> landmarks_;
  double horizon_;
};

}  // namespace tandem::hybrid
