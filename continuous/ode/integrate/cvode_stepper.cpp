#include "continuous/ode/integrate/cvode_stepper.hpp"

#include <cvode/cvode.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunlinsol/sunlinsol_klu.h>
#include <sunmatrix/sunmatrix_dense.h>
#include <sunmatrix/sunmatrix_sparse.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "continuous/ode/integrate/sundials_stepper.hpp"

namespace tandem {
namespace {

/// Up to this many states, or this share of entries, a dense factorization beats KLU.
constexpr std::size_t max_dense_states = 12;
constexpr double min_dense_share = 0.5;

struct FreeCvode {
  void operator()(void* memory) const { CVodeFree(&memory); }
};

class CvodeStepper final : public SundialsStepper {
 public:
  explicit CvodeStepper(CvodeProblem problem) : SundialsStepper(std::move(problem)) {
    if (size_ > 0) {
      allocate();
    }
  }

 private:
  void allocate() {
    const auto n = static_cast<sunindextype>(size_);
    SUNContext context = context_.get();
    memory_ = owned<FreeCvode>(CVodeCreate(CV_BDF, context));
    void* memory = memory_.get();
    require_success(CVodeSetErrFile(memory, nullptr));
    require_success(CVodeInit(memory, on_derivatives, 0, state_.get()));
    require_success(CVodeSVtolerances(memory, problem_.rtol, scratch_.get()));
    require_success(CVodeSetUserData(memory, this));
    // Each failure shortens the step by a bounded factor, and a first guess may be far too long.
    require_success(CVodeSetMaxConvFails(memory, 50));
    require_success(CVodeSetMaxErrTestFails(memory, 30));
    if (std::isfinite(problem_.max_step)) {
      require_success(CVodeSetMaxStep(memory, problem_.max_step));
    }
    sparse_ = problem_.jacobian && size_ > max_dense_states &&
              static_cast<double>(entries_.size()) < min_dense_share * n * n;
    if (sparse_) {
      const auto count = static_cast<sunindextype>(entries_.size());
      matrix_ = owned(SUNSparseMatrix(n, n, count, CSC_MAT, context));
      solver_ = owned(SUNLinSol_KLU(state_.get(), matrix_.get(), context));
    } else {
      matrix_ = owned(SUNDenseMatrix(n, n, context));
      solver_ = owned(SUNLinSol_Dense(state_.get(), matrix_.get(), context));
    }
    require_success(CVodeSetLinearSolver(memory, solver_.get(), matrix_.get()));
    if (problem_.jacobian) {
      require_success(CVodeSetLinSysFn(memory, on_linear_system));
    }
  }

  void reinitialize() override { require_success(CVodeReInit(memory_.get(), 0, state_.get())); }

  Outcome take_step(double direction, double limit) override {
    require_success(CVodeSetStopTime(memory_.get(), limit));
    const int flag = CVode(memory_.get(), direction, state_.get(), &time_, CV_ONE_STEP);
    return flag >= 0                 ? Outcome::stepped
           : flag == CV_TOO_MUCH_ACC ? Outcome::too_accurate
           : flag == CV_ERR_FAILURE  ? Outcome::error_test_failed
                                     : Outcome::no_convergence;
  }

  int last_order() override {
    int order = 0;
    require_success(CVodeGetLastOrder(memory_.get(), &order));
    return order;
  }

  void read_derivative(int order, N_Vector result) override {
    double reached = 0;
    double length = 0;
    require_success(CVodeGetCurrentTime(memory_.get(), &reached));
    require_success(CVodeGetLastStep(memory_.get(), &length));
    require_success(CVodeGetDky(memory_.get(), reached - length, order, result));
  }

  void read_local_errors(N_Vector result) override {
    CVodeGetEstLocalErrors(memory_.get(), result);
  }

  /// Writes I - gamma J.
  void write_system(double gamma, SUNMatrix matrix) const {
    if (sparse_) {
      std::ranges::copy(problem_.column_starts, SM_INDEXPTRS_S(matrix));
      std::ranges::copy(problem_.rows, SM_INDEXVALS_S(matrix));
    } else {
      SUNMatZero(matrix);
    }
    for (std::size_t column = 0; column < size_; ++column) {
      for (auto k = problem_.column_starts[column]; k < problem_.column_starts[column + 1]; ++k) {
        const std::size_t row = problem_.rows[k];
        double& entry = sparse_ ? SM_DATA_S(matrix)[k] : SM_ELEMENT_D(matrix, row, column);
        entry = (row == column ? 1 : 0) - gamma * entries_[k];
      }
    }
  }

  static int on_derivatives(double time, N_Vector state, N_Vector result, void* data) {
    return static_cast<CvodeStepper*>(data)->evaluate_derivatives(time, state, result);
  }

  static int on_linear_system(double time, N_Vector state, N_Vector, SUNMatrix matrix, int reuse,
                              int* recomputed, double gamma, void* data, N_Vector, N_Vector,
                              N_Vector) {
    auto& self = *static_cast<CvodeStepper*>(data);
    *recomputed = reuse == 0 ? 1 : 0;
    if (reuse == 0 && self.evaluate_jacobian(time, state) != 0) {
      return -1;
    }
    self.write_system(gamma, matrix);
    return 0;
  }

  bool sparse_ = false;
  Owned<SUNMatrix> matrix_;
  Owned<SUNLinearSolver> solver_;
  Owned<void*, FreeCvode> memory_;
};

}  // namespace

std::unique_ptr<Integrator> make_cvode_stepper(CvodeProblem problem) {
  return std::make_unique<CvodeStepper>(std::move(problem));
}

}  // namespace tandem
