// Solves r(x) = 0 by the damped Newton method, for a caller that evaluates r. The Jacobian is taken
// by differences and kept from one problem to the next. Progress is judged by the size of the
// Newton correction (Deuflhard's natural monotonicity test) and never by the residual alone, which
// in a stiff loop is small wherever x is.
#pragma once

#include <span>
#include <vector>

namespace tandem {

class Newton {
 public:
  enum class Progress { solved, searching, failed };

  struct Settings {
    double tolerance = 0;      ///< on the correction, as a share of each unknown's scale
    double perturbation = 0;   ///< for the differences, likewise; well above the noise of r
    int most_evaluations = 0;  ///< not counting those for the differences
    /// The solution then follows a change of the problem however small, as it must for a caller
    /// that takes differences of its own.
    bool always_steps = false;
    /// How rough r may be, as a share of each unknown's scale, if that is more than its rounding. A
    /// search that stalls within this is over.
    double noise = 0;
  };

  explicit Newton(Settings settings) : settings_(settings) {}

  /// Begins a problem. An unknown's scale is its own size plus its entry in `floors`. One with an
  /// entry in `slack` need only be solved to so many times the tolerance.
  void start(std::span<const double> guess, std::span<const double> floors,
             std::span<const double> slack = {});
  /// Where r is to be evaluated next. Once solved, it is the solution, and was evaluated last.
  const std::vector<double>& trial() const { return trial_; }
  /// Whether the trial only serves a difference.
  bool is_probing() const { return phase_ == Phase::differences; }
  Progress take(std::span<const double> residual);

  /// The next problem differs too much for the Jacobian to serve.
  void forget_jacobian() { inverse_.clear(); }
  /// The scaled norm of the inverse Jacobian: by how much noise in r may move the solution.
  double amplification() const { return amplification_; }
  /// The scaled size of the correction that was left undone.
  double remaining() const { return remaining_; }

 private:
  enum class Phase { first, differences, search };

  double scale(std::size_t i) const;
  double noise() const;
  double correct(std::span<const double> residual, std::vector<double>& correction) const;
  bool is_small(std::span<const double> residual) const;
  Progress take_first(std::span<const double> residual);
  Progress take_difference(std::span<const double> residual);
  Progress take_step(std::span<const double> residual);
  Progress begin_differences();
  Progress perturb();
  Progress begin_search();
  Progress try_step();
  Progress conclude(double remaining);

  Settings settings_;
  Phase phase_ = Phase::first;
  std::vector<double> floors_;
  std::vector<double> slack_;
  std::vector<double> x_;
  std::vector<double> residual_;  ///< at `x_`
  std::vector<double> trial_;
  std::vector<double> step_;
  std::vector<double> scratch_;
  std::vector<double> jacobian_;  ///< row by row
  std::vector<double> inverse_;
  std::size_t column_ = 0;
  bool is_fresh_ = false;  ///< the Jacobian was taken at `x_`
  double damping_ = 1;
  double step_size_ = 0;
  double first_size_ = 0;  ///< of the guess and its residual
  double first_residual_ = 0;
  double amplification_ = 1;
  double remaining_ = 0;
  int evaluations_ = 0;
};

}  // namespace tandem
