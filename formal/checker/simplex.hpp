// A small linear program, for the delays of a path on which clocks are stopped.
#pragma once

#include <optional>
#include <vector>

namespace tandem::ta {

/// The sum of `factors` times the unknowns is at most `bound`.
struct Inequality {
  std::vector<double> factors;
  double bound = 0;
};

/// The solution with the least sum among those with no negative unknown, by the dual simplex
/// method. Nothing if none was found. It is computed in doubles, so the caller must check it.
std::optional<std::vector<double>> least_solution(std::vector<Inequality> rows,
                                                  std::size_t unknowns);

}  // namespace tandem::ta
