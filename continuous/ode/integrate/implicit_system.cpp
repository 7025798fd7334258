#include "continuous/ode/integrate/implicit_system.hpp"

#include <klu.h>

#include <algorithm>
#include <cmath>

#include "continuous/ode/compile/jacobian.hpp"
#include "continuous/ode/integrate/arithmetic.hpp"

namespace tandem {
namespace {

/// From its steep side, Newton's method comes down an exponential by one e-fold at a time.
constexpr int max_newton_iterations = 800;
constexpr double least_damping = 1e-15;
/// Of the tolerance. Rounding may keep a correction above this, and then the whole of it will do.
constexpr double converged_share = 1e-3;
/// A guess at which the Jacobian is singular, as 0 is for x^3, is moved by this much.
constexpr double singular_nudge = 0.1;

constexpr int max_steady_steps = 2000;
/// They differ, so that no length at which an unstable system is singular comes up twice.
constexpr double steady_growth = 4;
constexpr double steady_shrinkage = 7;

bool is_zero_throughout(std::span<const double> values) {
  return std::ranges::all_of(values, [](double x) { return x == 0; });
}

}  // namespace

struct ImplicitSystem::Factors {
  explicit Factors(const SparseJacobian& pattern)
      : starts(pattern.column_starts.begin(), pattern.column_starts.end()),
        rows(pattern.rows.begin(), pattern.rows.end()),
        values(rows.size()) {
    klu_defaults(&common);
    symbolic =
        klu_analyze(static_cast<int>(starts.size()) - 1, starts.data(), rows.data(), &common);
  }
  Factors(const Factors&) = delete;
  Factors& operator=(const Factors&) = delete;
  ~Factors() {
    klu_free_numeric(&numeric, &common);
    klu_free_symbolic(&symbolic, &common);
  }

  bool factor() {
    klu_free_numeric(&numeric, &common);
    numeric = klu_factor(starts.data(), rows.data(), values.data(), symbolic, &common);
    return numeric != nullptr;
  }
  void solve(std::span<double> x) {
    klu_solve(symbolic, numeric, static_cast<int>(x.size()), 1, x.data(), &common);
  }

  template <typename Visit>
  void for_each_entry(Visit visit) const {
    for (std::size_t column = 0; column + 1 < starts.size(); ++column) {
      for (int k = starts[column]; k < starts[column + 1]; ++k) {
        visit(static_cast<std::size_t>(rows[k]), column, k);
      }
    }
  }

  std::vector<int> starts;
  std::vector<int> rows;
  std::vector<double> values;
  klu_common common{};
  klu_symbolic* symbolic = nullptr;
  klu_numeric* numeric = nullptr;
};

ImplicitSystem::ImplicitSystem(const Plant& plant, bool with_delays) : model_(plant.model) {
  Graph graph = plant.graph;
  std::vector<NodeId> rows = plant.derivative_nodes;
  for (const OdeState& state : model_.states) {
    constraint_inertia_.push_back(state.is_unknown ? 0 : fixed);
  }
  std::vector<NodeId> delayed;
  for (std::size_t i = 0; with_delays && i < plant.delays.size(); ++i) {
    delayed.push_back(graph.leaf(Leaf::input, model_.inputs.size() + i));
    rows.push_back(graph.smooth(Op::subtract, plant.delays[i].node, delayed.back()));
    constraint_inertia_.push_back(0);
  }
  const SparseJacobian jacobian = differentiate_graph(graph, rows, delayed);
  TapeRecorder recorder(graph);
  residuals_ = recorder.record(rows);
  slopes_ = recorder.record(jacobian.entries);
  entries_.resize(jacobian.entries.size());
  factors_ = std::make_unique<Factors>(jacobian);
}

ImplicitSystem::~ImplicitSystem() = default;

double ImplicitSystem::tolerance(std::size_t i, double value) const {
  return (i < model_.states.size() ? model_.atol_of(i) : model_.atol) +
         (model_.rtol + 4 * rounding_unit) * std::fabs(value);
}

bool ImplicitSystem::factor(std::span<const double> x, std::span<const double> inertia,
                            const Evaluate& evaluate) {
  evaluate(slopes_, x, entries_);
  factors_->for_each_entry([&](std::size_t row, std::size_t column, int k) {
    entries_[k] = std::isfinite(entries_[k]) ? entries_[k] : 0;
    factors_->values[k] = inertia[row] == fixed ? (row == column ? 1 : 0)
                                                : entries_[k] - (row == column ? inertia[row] : 0);
  });
  return factors_->factor();
}

bool ImplicitSystem::iterate(std::vector<double>& x, std::span<const double> guess,
                             std::span<const double> inertia, const Evaluate& evaluate) {
  const std::size_t n = x.size();
  std::vector<double> step(n);
  std::vector<double> trial(n);
  std::vector<double> next_step(n);
  const auto residual = [&](std::span<const double> at, std::vector<double>& result) {
    evaluate(residuals_, at, result);
    for (std::size_t i = 0; i < n; ++i) {
      result[i] = inertia[i] == fixed ? 0 : result[i] - inertia[i] * (at[i] - guess[i]);
    }
  };
  const auto size_of = [&](const std::vector<double>& correction) {
    double worst = 0;
    for (std::size_t i = 0; i < n; ++i) {
      const double size = std::fabs(correction[i]) / tolerance(i, x[i]);
      if (inertia[i] != fixed && !(size <= worst)) {
        worst = std::isnan(size) ? fixed : size;
        culprit_ = i;
      }
    }
    return worst;
  };
  for (int iteration = 0; iteration < max_newton_iterations; ++iteration) {
    residual(x, step);
    size_of(step);
    if (is_zero_throughout(step) || !factor(x, inertia, evaluate)) {
      return is_zero_throughout(step);
    }
    factors_->solve(step);
    const double size = size_of(step);
    for (double damping = 1;; damping /= 2) {
      for (std::size_t i = 0; i < n; ++i) {
        trial[i] = inertia[i] == fixed ? x[i] : x[i] - damping * step[i];
      }
      if (size <= converged_share) {
        x = trial;
        return true;
      }
      residual(trial, next_step);
      factors_->solve(next_step);
      if (size_of(next_step) < (1 - damping / 4) * size) {
        break;
      }
      if (size <= 1 || damping < least_damping) {
        return size <= 1;
      }
    }
    x = trial;
  }
  return false;
}

bool ImplicitSystem::solve(std::vector<double>& x, std::span<const double> inertia,
                           const Evaluate& evaluate) {
  for (const double nudge : {0.0, singular_nudge, -singular_nudge}) {
    std::vector<double> trial = x;
    for (std::size_t i = 0; i < x.size(); ++i) {
      // By unequal shares, which also parts unknowns whose difference is what counts.
      const double share = nudge * (1 + 1 / static_cast<double>(i + 1));
      trial[i] += inertia[i] == 0 ? share * (1 + std::fabs(x[i])) : 0;
    }
    if (iterate(trial, x, inertia, evaluate)) {
      x = std::move(trial);
      return true;
    }
  }
  return false;
}

/// Whether a small share of the tolerance, in the variables, would explain each residual.
bool ImplicitSystem::is_balanced(std::span<const double> x, std::span<const double> inertia,
                                 const Evaluate& evaluate) {
  std::vector<double> residuals(x.size());
  std::vector<double> explained(x.size());
  evaluate(residuals_, x, residuals);
  factors_->for_each_entry([&](std::size_t row, std::size_t column, int k) {
    explained[row] += std::fabs(entries_[k]) * (converged_share * tolerance(column, x[column]) +
                                                4 * rounding_unit * std::fabs(x[column]));
  });
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (inertia[i] != fixed && inertia[i] > 0 && !(std::fabs(residuals[i]) <= explained[i])) {
      culprit_ = i;
      return false;
    }
  }
  return true;
}

bool ImplicitSystem::solve_steady(std::vector<double>& x, std::vector<double> inertia,
                                  const Evaluate& evaluate) {
  factor(x, inertia, evaluate);
  double pace = 1;
  for (const double entry : entries_) {
    pace = std::max(pace, std::fabs(entry));
  }
  pace *= steady_shrinkage;
  std::vector<double> at = x;
  for (int steps = 0; steps < max_steady_steps && std::isnormal(pace); ++steps) {
    for (std::size_t i = 0; i < x.size(); ++i) {
      inertia[i] = inertia[i] != fixed && constraint_inertia_[i] == fixed ? pace : inertia[i];
    }
    const std::vector<double> before = at;
    if (!iterate(at, before, inertia, evaluate)) {
      at = before;
      pace *= steady_shrinkage;
      continue;
    }
    bool moved = false;
    for (std::size_t i = 0; i < x.size(); ++i) {
      moved = moved || std::fabs(at[i] - before[i]) > tolerance(i, at[i]);
    }
    if (is_balanced(at, inertia, evaluate) && !moved) {
      x = std::move(at);
      return true;
    }
    pace /= steady_growth;
  }
  return false;
}

void ImplicitSystem::solve_rates(std::span<const double> x, std::span<double> rates,
                                 const Evaluate& evaluate) {
  if (factor(x, constraint_inertia_, evaluate)) {
    factors_->solve(rates);
  } else {
    std::ranges::fill(rates, std::nan(""));
  }
}

}  // namespace tandem
