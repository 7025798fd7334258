// A plant's derivatives as the integrators see them: smooth, in seconds since the last restart.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "continuous/ode/compile/plant.hpp"
#include "continuous/ode/integrate/arithmetic.hpp"

namespace tandem {

class Dynamics final : public StateEquations {
 public:
  explicit Dynamics(const Plant& plant) : plant_(plant) {}

  /// Takes the modes and the inputs from the solver state. Time 0 is the tick `origin`.
  void bind(const SolverState& solver_state, Ticks origin);

  /// Runs the tape of the derivatives, or of their Jacobian.
  void evaluate(const Tape& tape, double time, std::span<const double> states,
                std::span<double> results);

  /// Completes the Taylor series of the solution, given its first terms. Returns whether the
  /// solution is that polynomial, of a degree up to `max_step_degree`, for all time. Unknowns
  /// count as constant.
  bool expand_solution(double time, std::span<Series<double>> states);

  /// Whether every term of the guard's Taylor series vanishes but the first, along the solution
  /// through these states at time 0.
  bool leaves_at_rest(const Guard& guard, std::span<const double> states);

  std::span<const std::uint32_t> states_read_by(std::size_t state) override;
  bool varies_with_time(std::size_t state) override;
  Expansion expand_derivative(std::size_t state, double time, std::span<const Expansion> states,
                              int order) override;

 private:
  double input_seconds(const HeldInput& held, double time) const;
  Series<double> expand_leaf(Leaf kind, std::uint32_t index, double time, int order) const;
  const Tape& row(std::size_t state);

  const Plant& plant_;
  std::shared_ptr<const std::vector<HeldInput>> inputs_;
  std::shared_ptr<const DiscreteState> discrete_;
  Ticks origin_ = 0;
  std::vector<Tape> rows_;  ///< one for each derivative, recorded when first needed
  TapePlayer<PlainArithmetic> plain_;
  TapePlayer<SeriesArithmetic<PlainArithmetic>> series_;
};

}  // namespace tandem
