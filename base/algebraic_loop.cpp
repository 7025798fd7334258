#include "base/algebraic_loop.hpp"

namespace tandem {
namespace {

/// Far below any solver's tolerance, since what is left is noise in its derivatives.
constexpr double loop_tolerance = 1e-14;
/// About the root of the rounding unit, as is usual for a forward difference.
constexpr double loop_perturbation = 1e-7;
/// Newton's method descends an exponential by a factor of e in each step, and a double spans
/// e^1400.
constexpr int most_loop_evaluations = 1500;

}  // namespace

AlgebraicLoop::AlgebraicLoop()
    : newton_({loop_tolerance, loop_perturbation, most_loop_evaluations, true}) {}

void AlgebraicLoop::start(std::span<const Variable> variables) {
  variables_.assign(variables.begin(), variables.end());
  choose_unknowns(false);
}

void AlgebraicLoop::choose_unknowns(bool all) {
  places_.clear();
  values_.clear();
  floors_.clear();
  for (const Variable& variable : variables_) {
    places_.push_back(all || variable.feeds_back ? static_cast<int>(values_.size()) : -1);
    if (places_.back() >= 0) {
      values_.push_back(variable.guess);
      floors_.push_back(variable.floor);
    }
  }
  newton_.start(values_, floors_);
}

bool AlgebraicLoop::take(std::span<const double> results) {
  for (std::size_t i = 0; i < results.size(); ++i) {
    if (is_unknown(i)) {
      values_[places_[i]] = trial(i) - results[i];
    }
  }
  const Newton::Progress progress = newton_.take(values_);
  solved_ = progress == Newton::Progress::solved;
  if (progress == Newton::Progress::failed && values_.size() < variables_.size()) {
    choose_unknowns(true);
    return true;
  }
  return progress == Newton::Progress::searching;
}

std::string unsolved_loop(const std::string& connections) {
  return "no solution was found for the algebraic loop " + connections +
         "; if it has one, give those inputs start values near it";
}

}  // namespace tandem
