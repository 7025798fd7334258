// Solves for the values on connections that depend on each other at one instant, for a caller that
// evaluates the components in order. Only the connections that run against that order are unknowns
// at first (tearing). If that fails, as when a diode is handed the whole supply voltage, all are.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "base/newton.hpp"

namespace tandem {

class AlgebraicLoop {
 public:
  struct Variable {
    double guess = 0;
    double floor = 0;  ///< added to its size, to give its scale
    bool feeds_back = false;
  };

  AlgebraicLoop();

  void start(std::span<const Variable> variables);
  /// Whether the receiver is to get `trial`, and not what its source has just given.
  bool is_unknown(std::size_t i) const { return places_[i] >= 0; }
  double trial(std::size_t i) const { return newton_.trial()[places_[i]]; }
  /// Takes what each connection's source gave. Returns whether to evaluate again.
  bool take(std::span<const double> results);
  bool is_solved() const { return solved_; }

 private:
  void choose_unknowns(bool all);

  Newton newton_;
  std::vector<Variable> variables_;
  std::vector<int> places_;  ///< among the unknowns, or -1
  std::vector<double> values_;
  std::vector<double> floors_;
  bool solved_ = false;
};

/// What to tell the user of a loop through these connections.
std::string unsolved_loop(const std::string& connections);

}  // namespace tandem
