// Looks for data and clock values that satisfy a condition, among telling ones.
#pragma once

#include <limits>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "model/machine/machine.hpp"

namespace tandem {

constexpr double no_bound = std::numeric_limits<double>::infinity();

using Valuation = std::map<std::string, double>;

class WitnessSearch {
 public:
  /// Each term that it evaluates comes out of `steps`. With none left, no answer is certain.
  WitnessSearch(const Machine& machine, double& steps);

  struct Answer {
    std::optional<Valuation> witness;
    bool certain = true;  ///< that there is none, if none was found
  };

  /// `e` is at most `longest`. With `whole`, data that is only compared with integers takes only
  /// integers.
  Answer search(const Expression& condition, double longest, bool whole);
  bool is_exhausted() const { return steps_ <= 0; }

 private:
  std::vector<double> candidates(const Expression& condition, const std::string& name,
                                 double longest, bool whole, bool& certain) const;

  const Machine& machine_;
  std::map<std::string_view, ValueRange> ranges_;
  double& steps_;
};

}  // namespace tandem
