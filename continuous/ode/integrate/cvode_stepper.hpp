// CVODE's BDF method, one step at a time, with each step's interpolating polynomial. Its steps do
// not depend on how far the caller means to go, unless the caller gives a finite limit.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "continuous/ode/integrate/integrator.hpp"

namespace tandem {

struct CvodeProblem {
  /// Takes the time since the restart and the states, and fills its last argument.
  using Function = std::function<void(double, std::span<const double>, std::span<double>)>;

  double rtol = 1e-8;
  std::vector<double> atol;  ///< one for each state; there may be none
  /// A NaN or an infinity makes the solver try a shorter step. An exception comes out of `step`.
  Function derivatives;
  /// Optional: the entries of the Jacobian, in the order of `rows`. Without it they are
  /// differenced.
  Function jacobian;
  /// With `jacobian`: its pattern in compressed columns, which must include the diagonal.
  std::vector<std::uint32_t> column_starts;
  std::vector<std::uint32_t> rows;
  double max_step = no_step_limit;
};

/// Call `restart` before the first step. With no states, each step simply reaches its limit.
std::unique_ptr<Integrator> make_cvode_stepper(CvodeProblem problem);

}  // namespace tandem
