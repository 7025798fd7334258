#include "base/newton.hpp"

#include <algorithm>
#include <cmath>

namespace tandem {
namespace {

/// The rounding of r is taken to be at most this share of a perturbation.
constexpr double noise_share = 1e-3;
/// A step that shrinks the correction by less than this calls for a new Jacobian.
constexpr double slow_contraction = 0.25;
constexpr double least_damping = 1e-12;
/// A perturbation must show in the residual, whose rounding may exceed that of a small unknown.
constexpr double least_share_of_residual = 1e-10;
/// A residual beyond this comes of a guess far up an exponential, and tells nothing of x's size.
constexpr double largest_telling_residual = 1e6;

double largest(std::span<const double> values) {
  double size = 0;
  for (const double value : values) {
    size = std::isfinite(value) ? std::max(size, std::fabs(value)) : HUGE_VAL;
  }
  return size;
}

/// Gauss-Jordan elimination with partial pivoting. Empty if the matrix is singular.
std::vector<double> inverted(std::vector<double> matrix, std::size_t n) {
  std::vector<double> inverse(n * n);
  for (std::size_t i = 0; i < n; ++i) {
    inverse[i * n + i] = 1;
  }
  for (std::size_t column = 0; column < n; ++column) {
    std::size_t pivot = column;
    for (std::size_t row = column + 1; row < n; ++row) {
      if (std::fabs(matrix[row * n + column]) > std::fabs(matrix[pivot * n + column])) {
        pivot = row;
      }
    }
    const double divisor = matrix[pivot * n + column];
    for (std::vector<double>* side : {&matrix, &inverse}) {
      for (std::size_t k = 0; k < n; ++k) {
        std::swap((*side)[pivot * n + k], (*side)[column * n + k]);
        (*side)[column * n + k] /= divisor;
      }
    }
    for (std::size_t row = 0; row < n; ++row) {
      const double factor = row == column ? 0 : matrix[row * n + column];
      for (std::size_t k = 0; factor != 0 && k < n; ++k) {
        matrix[row * n + k] -= factor * matrix[column * n + k];
        inverse[row * n + k] -= factor * inverse[column * n + k];
      }
    }
  }
  return std::isfinite(largest(inverse)) ? inverse : std::vector<double>();
}

}  // namespace

void Newton::start(std::span<const double> guess, std::span<const double> floors,
                   std::span<const double> slack) {
  if (guess.size() != x_.size()) {
    forget_jacobian();
  }
  x_.assign(guess.begin(), guess.end());
  trial_ = x_;
  floors_.assign(floors.begin(), floors.end());
  slack_.assign(slack.begin(), slack.end());
  slack_.resize(x_.size(), 1);
  phase_ = Phase::first;
  is_fresh_ = false;
  evaluations_ = 0;
}

double Newton::scale(std::size_t i) const {
  return slack_[i] * (floors_[i] + std::fabs(x_[i]));
}

double Newton::noise() const {
  return std::max(settings_.noise, noise_share * settings_.perturbation);
}

/// Returns the scaled size of the correction.
double Newton::correct(std::span<const double> residual, std::vector<double>& correction) const {
  const std::size_t n = x_.size();
  correction.assign(n, 0);
  double size = 0;
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) {
      correction[i] -= inverse_[i * n + j] * residual[j];
    }
    size = std::isfinite(correction[i]) ? std::max(size, std::fabs(correction[i]) / scale(i))
                                        : HUGE_VAL;
  }
  return size;
}

/// With a high gain, a small correction may still leave a residual that the caller would notice.
bool Newton::is_small(std::span<const double> residual) const {
  for (std::size_t i = 0; i < x_.size(); ++i) {
    if (std::fabs(residual[i]) > std::max(settings_.tolerance, noise()) * scale(i)) {
      return false;
    }
  }
  return true;
}

Newton::Progress Newton::take(std::span<const double> residual) {
  if (phase_ == Phase::differences) {
    return take_difference(residual);
  }
  if (++evaluations_ > settings_.most_evaluations) {
    return Progress::failed;
  }
  return phase_ == Phase::first ? take_first(residual) : take_step(residual);
}

Newton::Progress Newton::take_first(std::span<const double> residual) {
  residual_.assign(residual.begin(), residual.end());
  first_residual_ = largest(residual);
  first_size_ = largest(x_);
  if (!std::isfinite(first_residual_)) {
    return Progress::failed;
  }
  if (first_residual_ == 0) {
    return conclude(0);
  }
  if (inverse_.empty()) {
    return begin_differences();
  }
  const double size = correct(residual_, step_);
  return size <= settings_.tolerance && !settings_.always_steps ? conclude(size) : begin_search();
}

Newton::Progress Newton::begin_differences() {
  phase_ = Phase::differences;
  jacobian_.resize(x_.size() * x_.size());
  column_ = 0;
  return perturb();
}

Newton::Progress Newton::perturb() {
  const double residual = std::min(std::fabs(residual_[column_]), largest_telling_residual);
  // Where the loop's gain is high, a smaller one already shows, and keeps to the linear range.
  const double last_slope = std::fabs(jacobian_[column_ * (x_.size() + 1)]);
  const double gain = slack_[column_] > 1 ? slack_[column_]
                      : last_slope > 1    ? std::min(last_slope, 1 / noise_share)
                                          : 1;
  trial_ = x_;
  trial_[column_] +=
      std::max(settings_.perturbation * scale(column_) / gain, least_share_of_residual * residual);
  return Progress::searching;
}

Newton::Progress Newton::take_difference(std::span<const double> residual) {
  const std::size_t n = x_.size();
  for (std::size_t row = 0; row < n; ++row) {
    jacobian_[row * n + column_] =
        (residual[row] - residual_[row]) / (trial_[column_] - x_[column_]);
  }
  if (++column_ < n) {
    return perturb();
  }
  inverse_ = inverted(jacobian_, n);
  amplification_ = inverse_.empty() ? HUGE_VAL : 0;
  if (inverse_.empty()) {
    return Progress::failed;
  }
  for (std::size_t i = 0; i < n; ++i) {
    amplification_ = std::max(amplification_, std::fabs(inverse_[i * n + i]));
  }
  is_fresh_ = true;
  return begin_search();
}

Newton::Progress Newton::begin_search() {
  phase_ = Phase::search;
  step_size_ = correct(residual_, step_);
  damping_ = 1;
  return std::isfinite(step_size_) ? try_step() : Progress::failed;
}

Newton::Progress Newton::try_step() {
  for (std::size_t i = 0; i < x_.size(); ++i) {
    trial_[i] = x_[i] + damping_ * step_[i];
  }
  return Progress::searching;
}

Newton::Progress Newton::take_step(std::span<const double> residual) {
  const double size = correct(residual, scratch_);
  if (size > settings_.tolerance && !(size < (1 - damping_ / 4) * step_size_)) {
    if (!is_fresh_) {
      return begin_differences();
    }
    // With a true Jacobian and next to no way left, what remains is the rounding of r.
    if (std::max(step_size_, size) < noise()) {
      return conclude(size);
    }
    damping_ /= 2;
    return damping_ < least_damping ? Progress::failed : try_step();
  }
  const bool slow = size > slow_contraction * step_size_;
  x_ = trial_;
  residual_.assign(residual.begin(), residual.end());
  is_fresh_ = false;
  const double left = correct(residual_, scratch_);
  if (left <= settings_.tolerance &&
      (is_small(residual_) || left * largest(slack_) <= noise_share * settings_.tolerance)) {
    return conclude(left);
  }
  return slow ? begin_differences() : begin_search();
}

/// Where there is no solution, as for x = x + 1, x runs away until the residual is lost in it.
Newton::Progress Newton::conclude(double remaining) {
  remaining_ = remaining;
  const double growth = largest(trial_) - first_size_;
  const bool ran_away = first_residual_ > 0 && growth * settings_.tolerance > first_residual_ &&
                        growth > std::max(first_size_, largest(floors_));
  return ran_away ? Progress::failed : Progress::solved;
}

}  // namespace tandem
