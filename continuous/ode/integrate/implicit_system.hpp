// Solves a plant's equations for some of its variables at one instant, by the damped Newton method
// with the analytic Jacobian and KLU. The variables are the states, the unknowns and, at the start,
// the delayed values. Progress is judged by the size of the corrections, not of the residuals.
#pragma once

#include <functional>
#include <limits>
#include <memory>
#include <span>
#include <vector>

#include "continuous/ode/compile/plant.hpp"

namespace tandem {

class ImplicitSystem {
 public:
  /// Writes a tape's results for these values of the variables.
  using Evaluate = std::function<void(const Tape&, std::span<const double>, std::span<double>)>;

  /// The inertia of a variable that keeps its value.
  static constexpr double fixed = std::numeric_limits<double>::infinity();

  ImplicitSystem(const Plant& plant, bool with_delays);
  ~ImplicitSystem();

  /// With every state fixed, and none for the other variables.
  const std::vector<double>& constraint_inertia() const { return constraint_inertia_; }

  /// Solves f(x) = inertia * (x - guess), row by row: a step of the implicit Euler method, whose
  /// length is 1 / inertia. Leaves `x` as it was if that fails.
  bool solve(std::vector<double>& x, std::span<const double> inertia, const Evaluate& evaluate);
  /// Solves f(x) = 0 in the rows that have no inertia, by ever longer such steps (pseudo-transient
  /// continuation). They keep what the equations conserve, where Newton's method would be singular.
  bool solve_steady(std::vector<double>& x, std::vector<double> inertia, const Evaluate& evaluate);
  /// `rates` has those of the states, and for each constraint minus its rate at fixed variables.
  /// The latter become the rates of the unknowns; NaN if the constraints are singular.
  void solve_rates(std::span<const double> x, std::span<double> rates, const Evaluate& evaluate);

  /// The row that the last failure was most to blame on.
  std::size_t culprit() const { return culprit_; }

 private:
  struct Factors;

  double tolerance(std::size_t i, double value) const;
  bool factor(std::span<const double> x, std::span<const double> inertia, const Evaluate& evaluate);
  bool iterate(std::vector<double>& x, std::span<const double> guess,
               std::span<const double> inertia, const Evaluate& evaluate);
  bool is_balanced(std::span<const double> x, std::span<const double> inertia,
                   const Evaluate& evaluate);

  const OdeModel& model_;
  Tape residuals_;
  Tape slopes_;
  std::vector<double> entries_;  ///< of the last Jacobian
  std::vector<double> constraint_inertia_;
  std::unique_ptr<Factors> factors_;
  std::size_t culprit_ = 0;
};

}  // namespace tandem
