// Solves x = g(x) by Broyden's method, for a caller that evaluates g. Unlike plain iteration it
// also solves loops whose gain is above 1.
#pragma once

#include <vector>

namespace tandem {

class FixedPoint {
 public:
  enum class Progress { solved, searching, failed };

  /// Forgets the last problem.
  void reset() { iterations_ = 0; }

  /// Takes g(x) for the current guess. Unless that is a solution, within `tolerance` (relative,
  /// with `floor` added to the size), it replaces the guess by a better one.
  Progress improve(std::vector<double>& x, const std::vector<double>& g, double tolerance,
                   double floor = 1);

 private:
  void update_inverse(const std::vector<double>& residual);

  int iterations_ = 0;
  std::vector<double> inverse_;  ///< of the Jacobian of x - g(x), row by row
  std::vector<double> first_guess_;
  double first_miss_ = 0;
  std::vector<double> last_step_;
  std::vector<double> last_residual_;
};

}  // namespace tandem
