#include "continuous/ode/integrate/sundials_stepper.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "continuous/ode/integrate/vector_kernels.hpp"

namespace tandem {
namespace {

/// The solver is stuck if a whole window of hopelessly short steps leaves nearly every sampled one
/// with no state moved by many tolerances. A smooth problem, however fast, moves much further.
constexpr int stall_window = 20'000;
constexpr int stall_sampling = 100;
constexpr double stall_tolerances = 10;

}  // namespace

SundialsStepper::SundialsStepper(CvodeProblem problem)
    : problem_(std::move(problem)), size_(problem_.atol.size()), entries_(problem_.rows.size()) {
  if (size_ == 0) {
    return;
  }
  const auto n = static_cast<sunindextype>(size_);
  SUNContext context = nullptr;
  require_success(SUNContext_Create(nullptr, &context));
  context_ = owned(context);
  state_ = owned(N_VNew_Serial(n, context));
  scratch_ = owned(N_VNew_Serial(n, context));
  view_ = owned(N_VNewEmpty_Serial(n, context));
  install_vector_kernels(state_.get());
  install_vector_kernels(view_.get());
  N_VConst(0, state_.get());
  std::ranges::copy(problem_.atol, elements(scratch_.get()).begin());
}

void SundialsStepper::restart(std::span<const double> state) {
  time_ = 0;
  window_ = {};
  if (size_ > 0) {
    std::ranges::copy(state, elements(state_.get()).begin());
    reinitialize();
  }
}

void SundialsStepper::step(double limit, SolverStep& step) {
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
    // Too short for the solver, and for the states to move. The next step makes up for it.
    step.degree = 0;
    step.end = time_ = limit;
    return;
  }
  advance(limit);
  check_progress(step.coefficients, time_ == limit);
  step.end = time_;
  read_polynomial(step);
}

void SundialsStepper::count(Statistics& statistics) const {
  statistics["rhs_evaluations"] += static_cast<double>(derivative_calls_);
  statistics["jacobian_evaluations"] += static_cast<double>(jacobian_calls_);
}

void SundialsStepper::advance(double limit) {
  const double start = time_;
  not_finite_.reset();
  // A stop time cannot be unset in this version of SUNDIALS, only moved out of the way.
  const Outcome outcome =
      take_step(start + std::min(limit - start, step_horizon(start)), std::min(limit, 1e300));
  if (thrown_) {
    std::rethrow_exception(std::exchange(thrown_, nullptr));
  }
  if (outcome == Outcome::stepped && time_ > start) {
    time_ = std::min(time_, limit);
    return;
  }
  if (not_finite_) {
    throw StepFailure("its derivative is not a finite number", not_finite_);
  }
  if (outcome == Outcome::too_accurate) {
    throw StepFailure("the tolerances are finer than the arithmetic", std::nullopt);
  }
  throw StepFailure(outcome == Outcome::no_convergence
                        ? "the solver's iteration does not converge"
                        : "the step size has shrunk to nothing; the solution may be blowing up",
                    least_accurate());
}

void SundialsStepper::check_progress(std::span<const double> before, bool cut_short) {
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
void SundialsStepper::read_polynomial(SolverStep& step) {
  step.degree = last_order();
  step.coefficients.resize(size_ * (step.degree + 1));
  double factorial = 1;
  for (int k = 1; k <= step.degree; ++k) {
    NV_DATA_S(view_.get()) = &step.coefficients[k * size_];
    read_derivative(k, view_.get());
    factorial *= k;
    if (k > 1) {
      N_VScale(1 / factorial, view_.get(), view_.get());
    }
  }
}

std::size_t SundialsStepper::least_accurate() {
  read_local_errors(scratch_.get());
  const std::span<double> errors = elements(scratch_.get());
  for (std::size_t i = 0; i < size_; ++i) {
    const double scale = problem_.atol[i] + problem_.rtol * std::fabs(elements(state_.get())[i]);
    errors[i] = std::isnan(errors[i]) ? no_step_limit : std::fabs(errors[i]) / scale;
  }
  return std::ranges::max_element(errors) - errors.begin();
}

/// Exceptions must not pass through C frames.
bool SundialsStepper::call(const CvodeProblem::Function& function, double time, N_Vector state,
                           std::span<double> result) {
  try {
    function(time, elements(state), result);
    return true;
  } catch (...) {
    thrown_ = std::current_exception();
    return false;
  }
}

int SundialsStepper::evaluate_derivatives(double time, N_Vector state, N_Vector result) {
  ++derivative_calls_;
  const std::span<double> rates = elements(result);
  if (!call(problem_.derivatives, time, state, rates)) {
    return -1;
  }
  const auto bad = std::ranges::find_if(rates, [](double x) { return !std::isfinite(x); });
  if (bad != rates.end()) {
    not_finite_ = bad - rates.begin();
  }
  return bad != rates.end() ? 1 : 0;
}

int SundialsStepper::evaluate_jacobian(double time, N_Vector state) {
  ++jacobian_calls_;
  if (!call(problem_.jacobian, time, state, entries_)) {
    return -1;
  }
  // An infinite slope, as of a root at zero, would make every Newton correction vanish.
  std::ranges::replace_if(
      entries_, [](double x) { return !std::isfinite(x); }, 0.0);
  return 0;
}

}  // namespace tandem
