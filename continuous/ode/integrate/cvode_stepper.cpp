#include "continuous/ode/integrate/cvode_stepper.hpp"

#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunlinsol/sunlinsol_klu.h>
#include <sunmatrix/sunmatrix_dense.h>
#include <sunmatrix/sunmatrix_sparse.h>

#include <algorithm>
#include <cmath>
#include <exception>
#include <utility>

#include "continuous/ode/integrate/vector_kernels.hpp"

namespace tandem {
namespace {

/// Up to this many states, or this share of entries, a dense factorization beats KLU.
constexpr std::size_t max_dense_states = 12;
constexpr double min_dense_share = 0.5;

/// The solver is stuck if a whole window of hopelessly short steps leaves nearly every sampled one
/// with no state moved by many tolerances. A smooth problem, however fast, moves much further.
constexpr int stall_window = 20'000;
constexpr int stall_sampling = 100;
constexpr double stall_tolerances = 10;

struct FreeSundials {
  void operator()(SUNContext context) const { SUNContext_Free(&context); }
  void operator()(N_Vector vector) const { N_VDestroy(vector); }
  void operator()(SUNMatrix matrix) const { SUNMatDestroy(matrix); }
  void operator()(SUNLinearSolver solver) const { SUNLinSolFree(solver); }
  void operator()(void* memory) const { CVodeFree(&memory); }
};

template <typename Handle>
using Owned = std::unique_ptr<std::remove_pointer_t<Handle>, FreeSundials>;

template <typename Handle>
Owned<Handle> owned(Handle handle) {
  if (handle == nullptr) {
    throw RunError("there is not enough memory for CVODE");
  }
  return Owned<Handle>(handle);
}

void require_success(int flag) {
  if (flag < 0) {
    throw RunError("CVODE refused a call, with code " + std::to_string(flag));
  }
}

std::span<double> elements(N_Vector vector) {
  return {NV_DATA_S(vector), static_cast<std::size_t>(NV_LENGTH_S(vector))};
}

class CvodeStepper final : public Integrator {
 public:
  explicit CvodeStepper(CvodeProblem problem)
      : problem_(std::move(problem)), size_(problem_.atol.size()), entries_(problem_.rows.size()) {
    if (size_ > 0) {
      allocate();
    }
  }

  void restart(std::span<const double> state) override {
    time_ = 0;
    window_ = {};
    if (size_ > 0) {
      std::ranges::copy(state, elements(state_.get()).begin());
      require_success(CVodeReInit(memory_.get(), 0, state_.get()));
    }
  }

  void step(double limit, SolverStep& step) override {
    step.start = time_;
    step.size = size_;
    if (size_ == 0) {
      step.degree = 0;
      step.end = time_ = limit;
      return;
    }
    step.coefficients.reserve(size_ * (max_step_degree + 1));
    step.coefficients.assign(elements(state_.get()).begin(), elements(state_.get()).end());
    if (limit - time_ <= 1000 * SUN_UNIT_ROUNDOFF * time_) {
      // Too short for CVODE, and for the states to move. The next step makes up for it.
      step.degree = 0;
      step.end = time_ = limit;
      return;
    }
    take_step(limit);
    check_progress(step.coefficients, time_ == limit);
    step.end = time_;
    read_polynomial(step);
  }

  void count(Statistics& statistics) const override {
    statistics["rhs_evaluations"] += static_cast<double>(derivative_calls_);
    statistics["jacobian_evaluations"] += static_cast<double>(jacobian_calls_);
  }

 private:
  struct Window {
    int steps = 0;
    int moves = 0;  ///< among the sampled steps
    double start = 0;
  };

  void allocate() {
    const auto n = static_cast<sunindextype>(size_);
    SUNContext context = nullptr;
    require_success(SUNContext_Create(nullptr, &context));
    context_ = owned(context);
    state_ = owned(N_VNew_Serial(n, context));
    scratch_ = owned(N_VNew_Serial(n, context));
    view_ = owned(N_VNewEmpty_Serial(n, context));
    install_vector_kernels(state_.get());
    install_vector_kernels(view_.get());
    memory_ = owned(CVodeCreate(CV_BDF, context));
    void* memory = memory_.get();
    N_VConst(0, state_.get());
    std::ranges::copy(problem_.atol, elements(scratch_.get()).begin());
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

  void take_step(double limit) {
    void* memory = memory_.get();
    const double start = time_;
    // A stop time cannot be unset in this version of CVODE, only moved out of the way.
    require_success(CVodeSetStopTime(memory, std::min(limit, 1e300)));
    not_finite_.reset();
    const double direction = start + std::min(limit - start, step_horizon(start));
    const int flag = CVode(memory, direction, state_.get(), &time_, CV_ONE_STEP);
    if (thrown_) {
      std::rethrow_exception(std::exchange(thrown_, nullptr));
    }
    if (flag >= 0 && time_ > start) {
      time_ = std::min(time_, limit);
      return;
    }
    if (not_finite_) {
      throw StepFailure("its derivative is not a finite number", not_finite_);
    }
    if (flag == CV_TOO_MUCH_ACC) {
      throw StepFailure("the tolerances are finer than the arithmetic", std::nullopt);
    }
    throw StepFailure(flag >= 0 || flag == CV_ERR_FAILURE
                          ? "the step size has shrunk to nothing; the solution may be blowing up"
                          : "the solver's iteration does not converge",
                      least_accurate());
  }

  void check_progress(std::span<const double> before, bool cut_short) {
    if (++window_.steps % stall_sampling != 0) {
      return;
    }
    bool moved = cut_short;
    for (std::size_t i = 0; i < size_; ++i) {
      const double tolerance = problem_.atol[i] + problem_.rtol * std::fabs(before[i]);
      moved =
          moved || std::fabs(elements(state_.get())[i] - before[i]) > stall_tolerances * tolerance;
    }
    window_.moves += moved ? 1 : 0;
    if (window_.steps < stall_window) {
      return;
    }
    const Window past = std::exchange(window_, {0, 0, time_});
    if (past.moves < stall_window / stall_sampling / 10 &&
        is_stalled((time_ - past.start) / stall_window, time_)) {
      throw StepFailure(stall_message, least_accurate());
    }
  }

  /// Expands about the step's start, whose exact states are already in place.
  void read_polynomial(SolverStep& step) {
    void* memory = memory_.get();
    require_success(CVodeGetLastOrder(memory, &step.degree));
    double reached = 0;
    double length = 0;
    require_success(CVodeGetCurrentTime(memory, &reached));
    require_success(CVodeGetLastStep(memory, &length));
    step.coefficients.resize(size_ * (step.degree + 1));
    double factorial = 1;
    for (int k = 1; k <= step.degree; ++k) {
      NV_DATA_S(view_.get()) = &step.coefficients[k * size_];
      require_success(CVodeGetDky(memory, reached - length, k, view_.get()));
      factorial *= k;
      if (k > 1) {
        N_VScale(1 / factorial, view_.get(), view_.get());
      }
    }
  }

  std::size_t least_accurate() {
    CVodeGetEstLocalErrors(memory_.get(), scratch_.get());
    const std::span<double> errors = elements(scratch_.get());
    for (std::size_t i = 0; i < size_; ++i) {
      const double scale = problem_.atol[i] + problem_.rtol * std::fabs(elements(state_.get())[i]);
      errors[i] = std::isnan(errors[i]) ? no_step_limit : std::fabs(errors[i]) / scale;
    }
    return std::ranges::max_element(errors) - errors.begin();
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

  /// Exceptions must not pass through C frames.
  bool call(const CvodeProblem::Function& function, double time, N_Vector state,
            std::span<double> result) {
    try {
      function(time, elements(state), result);
      return true;
    } catch (...) {
      thrown_ = std::current_exception();
      return false;
    }
  }

  static int on_derivatives(double time, N_Vector state, N_Vector result, void* data) {
    auto& self = *static_cast<CvodeStepper*>(data);
    ++self.derivative_calls_;
    const std::span<double> rates = elements(result);
    if (!self.call(self.problem_.derivatives, time, state, rates)) {
      return -1;
    }
    const auto bad = std::ranges::find_if(rates, [](double x) { return !std::isfinite(x); });
    if (bad != rates.end()) {
      self.not_finite_ = bad - rates.begin();
    }
    return bad != rates.end() ? 1 : 0;
  }

  static int on_linear_system(double time, N_Vector state, N_Vector, SUNMatrix matrix, int reuse,
                              int* recomputed, double gamma, void* data, N_Vector, N_Vector,
                              N_Vector) {
    auto& self = *static_cast<CvodeStepper*>(data);
    *recomputed = reuse == 0 ? 1 : 0;
    if (reuse == 0) {
      ++self.jacobian_calls_;
      if (!self.call(self.problem_.jacobian, time, state, self.entries_)) {
        return -1;
      }
      // An infinite slope, as of a root at zero, would make every Newton correction vanish.
      std::ranges::replace_if(
          self.entries_, [](double x) { return !std::isfinite(x); }, 0.0);
    }
    self.write_system(gamma, matrix);
    return 0;
  }

  CvodeProblem problem_;
  std::size_t size_;
  std::vector<double> entries_;  ///< of the last Jacobian
  bool sparse_ = false;
  double time_ = 0;
  Window window_;
  std::uint64_t derivative_calls_ = 0;
  std::uint64_t jacobian_calls_ = 0;
  std::optional<std::size_t> not_finite_;
  std::exception_ptr thrown_;

  Owned<SUNContext> context_;
  Owned<N_Vector> state_;
  Owned<N_Vector> scratch_;
  Owned<N_Vector> view_;  ///< owns no elements
  Owned<SUNMatrix> matrix_;
  Owned<SUNLinearSolver> solver_;
  Owned<void*> memory_;
};

}  // namespace

std::unique_ptr<Integrator> make_cvode_stepper(CvodeProblem problem) {
  return std::make_unique<CvodeStepper>(std::move(problem));
}

}  // namespace tandem
