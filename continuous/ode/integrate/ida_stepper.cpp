#include "continuous/ode/integrate/ida_stepper.hpp"

#include <ida/ida.h>
#include <sunlinsol/sunlinsol_klu.h>
#include <sunmatrix/sunmatrix_sparse.h>

#include <algorithm>
#include <utility>

#include "continuous/ode/integrate/sundials_stepper.hpp"

namespace tandem {
namespace {

/// IDACalcIC takes a time scale. Its corrections are judged by what they do within this one.
constexpr double consistency_seconds = 1e-6;

struct FreeIda {
  void operator()(void* memory) const { IDAFree(&memory); }
};

class IdaStepper final : public SundialsStepper {
 public:
  IdaStepper(CvodeProblem problem, std::vector<bool> algebraic)
      : SundialsStepper(std::move(problem)), algebraic_(std::move(algebraic)) {
    const auto n = static_cast<sunindextype>(size_);
    SUNContext context = context_.get();
    rates_ = owned(N_VClone(state_.get()));
    N_VConst(0, rates_.get());
    matrix_ =
        owned(SUNSparseMatrix(n, n, static_cast<sunindextype>(entries_.size()), CSC_MAT, context));
    solver_ = owned(SUNLinSol_KLU(state_.get(), matrix_.get(), context));
    memory_ = owned<FreeIda>(IDACreate(context));
    void* memory = memory_.get();
    require_success(IDASetErrFile(memory, nullptr));
    require_success(IDAInit(memory, on_residuals, 0, state_.get(), rates_.get()));
    require_success(IDASVtolerances(memory, problem_.rtol, scratch_.get()));
    require_success(IDASetUserData(memory, this));
    // Each failure shortens the step by a bounded factor, and a first guess may be far too long.
    require_success(IDASetMaxConvFails(memory, 50));
    require_success(IDASetMaxErrTestFails(memory, 50));
    std::transform(algebraic_.begin(), algebraic_.end(), elements(scratch_.get()).begin(),
                   [](bool is_algebraic) { return is_algebraic ? 0 : 1; });
    require_success(IDASetId(memory, scratch_.get()));
    require_success(IDASetLinearSolver(memory, solver_.get(), matrix_.get()));
    require_success(IDASetJacFn(memory, on_jacobian));
  }

 private:
  void reinitialize() override {
    void* memory = memory_.get();
    evaluate_derivatives(0, state_.get(), rates_.get());
    for (std::size_t i = 0; i < size_; ++i) {
      elements(rates_.get())[i] = algebraic_[i] ? 0 : elements(rates_.get())[i];
    }
    // Other branches may need other pivots.
    require_success(SUNLinSol_KLUReInit(solver_.get(), matrix_.get(), 0, SUNKLU_REINIT_PARTIAL));
    require_success(IDAReInit(memory, 0, state_.get(), rates_.get()));
    // Where this fails, the first step may yet succeed, or else has the better message.
    if (IDACalcIC(memory, IDA_YA_YDP_INIT, consistency_seconds) == IDA_SUCCESS) {
      require_success(IDAGetConsistentIC(memory, state_.get(), rates_.get()));
    }
    require_success(IDAReInit(memory, 0, state_.get(), rates_.get()));
  }

  Outcome take_step(double direction, double limit) override {
    require_success(IDASetStopTime(memory_.get(), limit));
    const int flag =
        IDASolve(memory_.get(), direction, &time_, state_.get(), rates_.get(), IDA_ONE_STEP);
    return flag >= 0                  ? Outcome::stepped
           : flag == IDA_TOO_MUCH_ACC ? Outcome::too_accurate
           : flag == IDA_ERR_FAIL     ? Outcome::error_test_failed
                                      : Outcome::no_convergence;
  }

  int last_order() override {
    int order = 0;
    require_success(IDAGetLastOrder(memory_.get(), &order));
    return order;
  }

  void read_derivative(int order, N_Vector result) override {
    double reached = 0;
    double length = 0;
    require_success(IDAGetCurrentTime(memory_.get(), &reached));
    require_success(IDAGetLastStep(memory_.get(), &length));
    require_success(IDAGetDky(memory_.get(), reached - length, order, result));
  }

  void read_local_errors(N_Vector result) override { IDAGetEstLocalErrors(memory_.get(), result); }

  static int on_residuals(double time, N_Vector state, N_Vector rates, N_Vector result,
                          void* data) {
    auto& self = *static_cast<IdaStepper*>(data);
    const int flag = self.evaluate_derivatives(time, state, result);
    for (std::size_t i = 0; i < self.size_; ++i) {
      elements(result)[i] -= self.algebraic_[i] ? 0 : elements(rates)[i];
    }
    return flag;
  }

  static int on_jacobian(double time, double shift, N_Vector state, N_Vector, N_Vector,
                         SUNMatrix matrix, void* data, N_Vector, N_Vector, N_Vector) {
    auto& self = *static_cast<IdaStepper*>(data);
    const CvodeProblem& problem = self.problem_;
    const int flag = self.evaluate_jacobian(time, state);
    std::ranges::copy(problem.column_starts, SM_INDEXPTRS_S(matrix));
    std::ranges::copy(problem.rows, SM_INDEXVALS_S(matrix));
    for (std::size_t column = 0; column < self.size_; ++column) {
      for (auto k = problem.column_starts[column]; k < problem.column_starts[column + 1]; ++k) {
        const bool shifted = problem.rows[k] == column && !self.algebraic_[column];
        SM_DATA_S(matrix)[k] = self.entries_[k] - (shifted ? shift : 0);
      }
    }
    return flag;
  }

  const std::vector<bool> algebraic_;
  Owned<N_Vector> rates_;
  Owned<SUNMatrix> matrix_;
  Owned<SUNLinearSolver> solver_;
  Owned<void*, FreeIda> memory_;
};

}  // namespace

std::unique_ptr<Integrator> make_ida_stepper(CvodeProblem problem, std::vector<bool> algebraic) {
  return std::make_unique<IdaStepper>(std::move(problem), std::move(algebraic));
}

}  // namespace tandem
