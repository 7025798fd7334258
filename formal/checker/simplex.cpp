#include "formal/checker/simplex.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace tandem::ta {
namespace {

constexpr double simplex_tolerance = 1e-7;
/// The method seldom needs more pivots than there are rows. This ends a cycle of them.
constexpr std::size_t pivots_per_row = 10;

/// Substitutes the pivot row, which has been solved for the variable of `column`.
void eliminate(Inequality& row, const Inequality& pivot, std::size_t column) {
  const double factor = std::exchange(row.factors[column], 0);
  if (factor != 0) {
    for (std::size_t j = 0; j < row.factors.size(); ++j) {
      row.factors[j] -= factor * pivot.factors[j];
    }
    row.bound -= factor * pivot.bound;
  }
}

/// The one that can raise the row's slack at the least cost.
std::optional<std::size_t> entering_column(const Inequality& row, const Inequality& costs) {
  std::optional<std::size_t> best;
  const auto ratio = [&](std::size_t j) { return costs.factors[j] / -row.factors[j]; };
  for (std::size_t j = 0; j < row.factors.size(); ++j) {
    if (row.factors[j] < -simplex_tolerance && (!best || ratio(j) < ratio(*best))) {
      best = j;
    }
  }
  return best;
}

}  // namespace

// Each row gives a basic variable as its bound less the sum over the variables of the columns.
// The unknowns are numbered first, and then the slacks.
std::optional<std::vector<double>> least_solution(std::vector<Inequality> rows,
                                                  std::size_t unknowns) {
  std::vector<std::size_t> variables(unknowns + rows.size());  // of the columns, then of the rows
  std::iota(variables.begin(), variables.end(), 0);
  Inequality costs{std::vector<double>(unknowns, 1)};
  for (std::size_t pivots = 0;; ++pivots) {
    const auto pivot = std::ranges::min_element(rows, {}, &Inequality::bound);
    if (pivot == rows.end() || pivot->bound > -simplex_tolerance) {
      break;
    }
    const std::optional<std::size_t> column = entering_column(*pivot, costs);
    if (!column || pivots > pivots_per_row * rows.size()) {
      return std::nullopt;
    }
    const double divisor = std::exchange(pivot->factors[*column], 1);
    std::ranges::for_each(pivot->factors, [&](double& factor) { factor /= divisor; });
    pivot->bound /= divisor;
    for (Inequality& row : rows) {
      if (&row != &*pivot) {
        eliminate(row, *pivot, *column);
      }
    }
    eliminate(costs, *pivot, *column);
    std::swap(variables[*column], variables[unknowns + (pivot - rows.begin())]);
  }
  std::vector<double> solution(unknowns);
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (variables[unknowns + i] < unknowns) {
      solution[variables[unknowns + i]] = rows[i].bound;
    }
  }
  return solution;
}

}  // namespace tandem::ta
