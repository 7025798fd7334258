#include "continuous/ode/integrate/solver.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "continuous/ode/compile/jacobian.hpp"
#include "continuous/ode/integrate/cvode_stepper.hpp"
#include "continuous/ode/integrate/ida_stepper.hpp"

namespace tandem {
namespace {

constexpr int max_starter_steps = 8;
/// In a larger system the start is a small share of the work, and the series would cost more.
constexpr std::size_t max_starter_states = 200;
/// The share of the tolerance that the first term left out may take.
constexpr double starter_error_share = 0.1;

CvodeProblem cvode_problem(const Plant& plant, Dynamics& dynamics) {
  CvodeProblem problem{.rtol = plant.model.rtol};
  for (std::size_t i = 0; i < plant.model.states.size(); ++i) {
    problem.atol.push_back(plant.model.atol_of(i));
  }
  problem.derivatives = [&](double time, std::span<const double> x, std::span<double> out) {
    dynamics.evaluate(plant.derivatives, time, x, out);
  };
  Graph graph = plant.graph;
  SparseJacobian jacobian = differentiate_graph(graph, plant.derivative_nodes);
  problem.column_starts = std::move(jacobian.column_starts);
  problem.rows = std::move(jacobian.rows);
  problem.jacobian = [&dynamics, tape = TapeRecorder(graph).record(jacobian.entries)](
                         double time, std::span<const double> x, std::span<double> out) {
    dynamics.evaluate(tape, time, x, out);
  };
  return problem;
}

class StartedCvode final : public Integrator {
 public:
  StartedCvode(const Plant& plant, Dynamics& dynamics, CvodeProblem problem)
      : plant_(plant), dynamics_(dynamics) {
    // CVODE counts its time from where it takes over.
    for (CvodeProblem::Function* function : {&problem.derivatives, &problem.jacobian}) {
      *function = [this, inner = std::move(*function)](double time, auto states, auto results) {
        inner(time_ + time, states, results);
      };
    }
    cvode_ = make_cvode_stepper(std::move(problem));
  }

  void restart(std::span<const double> state) override {
    state_.assign(state.begin(), state.end());
    time_ = 0;
    steps_left_ = state.empty() || state.size() > max_starter_states ? 0 : max_starter_steps;
    handed_over_ = false;
  }

  void step(double limit, SolverStep& step) override {
    if (!handed_over_ && steps_left_ > 0 && taylor_step(limit, step)) {
      return;
    }
    if (!handed_over_) {
      cvode_->restart(state_);
      handed_over_ = true;
    }
    const double own_limit = limit - time_;
    cvode_->step(own_limit, step);
    step.start += time_;
    step.end = step.end == own_limit ? limit : std::min(step.end + time_, limit);
  }

  void inputs_refined() override {
    if (steps_left_ > 0) {
      steps_left_ = max_starter_steps;
    }
  }

  void count(Statistics& statistics) const override {
    cvode_->count(statistics);
    statistics["taylor_steps"] += static_cast<double>(taylor_steps_);
    statistics["rhs_evaluations"] += static_cast<double>(evaluations_);
  }

 private:
  double tolerance(std::size_t state, double value) const {
    return plant_.model.atol_of(state) + plant_.model.rtol * std::fabs(value);
  }

  /// False if the series is of no use here, as at a root's zero.
  bool taylor_step(double limit, SolverStep& step) {
    series_.resize(state_.size());
    std::ranges::transform(state_, series_.begin(), [](double x) { return Series<double>{{x}}; });
    const bool polynomial = dynamics_.expand_solution(time_, series_);
    ++evaluations_;
    double length = polynomial ? step_horizon(time_) : first_guess();
    write_polynomial(step);
    for (int attempt = 0; attempt < 4; ++attempt) {
      const double end = std::min(time_ + length, limit);
      const double error = end > time_ ? defect(step, end - time_) : no_step_limit;
      if (error <= 1) {
        step.start = std::exchange(time_, end);
        step.end = end;
        state_.swap(trial_);
        --steps_left_;
        ++taylor_steps_;
        return true;
      }
      length = (end - time_) * 0.7 * std::pow(error, -1.0 / max_series_order);
    }
    return false;
  }

  double first_guess() const {
    double worst = 0;
    for (std::size_t i = 0; i < series_.size(); ++i) {
      worst = std::max(worst, std::fabs(series_[i].terms.back()) / tolerance(i, state_[i]));
    }
    const double accurate = std::pow(starter_error_share / worst, 1.0 / max_series_order);
    return std::min(accurate, step_horizon(time_) / horizon_growth);
  }

  void write_polynomial(SolverStep& step) const {
    step.size = series_.size();
    step.degree =
        std::min(std::ranges::max(series_, {}, &Series<double>::degree).degree, max_step_degree);
    step.coefficients.resize(step.size * (step.degree + 1));
    for (int k = 0; k <= step.degree; ++k) {
      for (std::size_t i = 0; i < step.size; ++i) {
        step.coefficients[k * step.size + i] = series_[i].terms[k];
      }
    }
  }

  /// The error as a share of the tolerance, judged by how well the polynomial obeys the equations
  /// at its end. This catches what the series at the start cannot know.
  double defect(const SolverStep& step, double length) {
    trial_.resize(step.size);
    rates_.resize(step.size);
    for (std::size_t i = 0; i < step.size; ++i) {
      trial_[i] = step.value(i, length);
    }
    dynamics_.evaluate(plant_.derivatives, time_ + length, trial_, rates_);
    ++evaluations_;
    double worst = 0;
    for (std::size_t i = 0; i < step.size; ++i) {
      const double error = std::fabs(step.slope(i, length) - rates_[i]) * length /
                           max_series_order /
                           tolerance(i, std::max(std::fabs(state_[i]), std::fabs(trial_[i])));
      worst = std::isfinite(error + trial_[i]) ? std::max(worst, error) : no_step_limit;
    }
    return worst;
  }

  const Plant& plant_;
  Dynamics& dynamics_;

  std::unique_ptr<Integrator> cvode_;

  double time_ = 0;  ///< of `state_`; both stay where CVODE took over
  std::vector<double> state_;
  int steps_left_ = 0;
  bool handed_over_ = false;
  std::vector<Series<double>> series_;
  std::vector<double> trial_;
  std::vector<double> rates_;
  std::uint64_t taylor_steps_ = 0;
  std::uint64_t evaluations_ = 0;
};

}  // namespace

std::unique_ptr<Integrator> make_started_cvode(const Plant& plant, Dynamics& dynamics) {
  if (plant.model.has_unknowns()) {
    std::vector<bool> algebraic;
    std::ranges::transform(plant.model.states, std::back_inserter(algebraic),
                           &OdeState::is_unknown);
    return make_ida_stepper(cvode_problem(plant, dynamics), std::move(algebraic));
  }
  return std::make_unique<StartedCvode>(plant, dynamics, cvode_problem(plant, dynamics));
}

}  // namespace tandem
