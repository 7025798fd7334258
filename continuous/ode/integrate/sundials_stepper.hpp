// What the steppers on CVODE and on IDA share: handles that free themselves, the callbacks, the
// polynomial of each step, and the watch for a solver that is stuck.
#pragma once

#include <nvector/nvector_serial.h>
#include <sundials/sundials_linearsolver.h>

#include <exception>
#include <memory>

#include "continuous/ode/integrate/cvode_stepper.hpp"

namespace tandem {

struct FreeSundials {
  void operator()(SUNContext context) const { SUNContext_Free(&context); }
  void operator()(N_Vector vector) const { N_VDestroy(vector); }
  void operator()(SUNMatrix matrix) const { SUNMatDestroy(matrix); }
  void operator()(SUNLinearSolver solver) const { SUNLinSolFree(solver); }
};

template <typename Handle, typename Free = FreeSundials>
using Owned = std::unique_ptr<std::remove_pointer_t<Handle>, Free>;

template <typename Free = FreeSundials, typename Handle>
Owned<Handle, Free> owned(Handle handle) {
  if (handle == nullptr) {
    throw RunError("there is not enough memory for the solver");
  }
  return Owned<Handle, Free>(handle);
}

inline void require_success(int flag) {
  if (flag < 0) {
    throw RunError("the solver refused a call, with code " + std::to_string(flag));
  }
}

inline std::span<double> elements(N_Vector vector) {
  return {NV_DATA_S(vector), static_cast<std::size_t>(NV_LENGTH_S(vector))};
}

/// One step at a time of a method from SUNDIALS.
class SundialsStepper : public Integrator {
 public:
  void restart(std::span<const double> state) override;
  void step(double limit, SolverStep& step) override;
  void count(Statistics& statistics) const override;

 protected:
  enum class Outcome { stepped, too_accurate, error_test_failed, no_convergence };

  explicit SundialsStepper(CvodeProblem problem);

  /// From `state_`, at time 0.
  virtual void reinitialize() = 0;
  /// Moves `time_` and `state_` toward `direction`, and not past `limit`.
  virtual Outcome take_step(double direction, double limit) = 0;
  virtual int last_order() = 0;
  /// At the start of the last step.
  virtual void read_derivative(int order, N_Vector result) = 0;
  virtual void read_local_errors(N_Vector result) = 0;

  /// For the method's callbacks, with their result: 0, or 1 to try a shorter step, or -1.
  int evaluate_derivatives(double time, N_Vector state, N_Vector result);
  /// Into `entries_`.
  int evaluate_jacobian(double time, N_Vector state);

  CvodeProblem problem_;
  std::size_t size_;
  std::vector<double> entries_;  ///< of the last Jacobian
  double time_ = 0;
  Owned<SUNContext> context_;
  Owned<N_Vector> state_;
  Owned<N_Vector> scratch_;  ///< at first, the absolute tolerances

 private:
  struct Window {
    int steps = 0;
    int moves = 0;  ///< among the sampled steps
    double start = 0;
  };

  void advance(double limit);
  void check_progress(std::span<const double> before, bool cut_short);
  void read_polynomial(SolverStep& step);
  std::size_t least_accurate();
  bool call(const CvodeProblem::Function& function, double time, N_Vector state,
            std::span<double> result);

  Owned<N_Vector> view_;  ///< owns no elements
  Window window_;
  std::uint64_t derivative_calls_ = 0;
  std::uint64_t jacobian_calls_ = 0;
  std::optional<std::size_t> not_finite_;
  std::exception_ptr thrown_;
};

}  // namespace tandem
