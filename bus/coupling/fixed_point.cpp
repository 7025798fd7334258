#include "bus/coupling/fixed_point.hpp"

#include <algorithm>
#include <cmath>

namespace tandem {
namespace {

constexpr int max_iterations = 200;

double scaled_miss(const std::vector<double>& residual, const std::vector<double>& scale,
                   double floor) {
  double miss = 0;
  for (std::size_t i = 0; i < residual.size(); ++i) {
    miss = std::max(miss, std::fabs(residual[i]) / (floor + std::fabs(scale[i])));
  }
  return miss;
}

}  // namespace

void FixedPoint::update_inverse(const std::vector<double>& residual) {
  const std::size_t n = residual.size();
  std::vector<double> image(n);
  std::vector<double> weights(n);
  double overlap = 0;
  double length = 0;
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) {
      image[i] += inverse_[i * n + j] * (residual[j] - last_residual_[j]);
      weights[j] += last_step_[i] * inverse_[i * n + j];
    }
    overlap += last_step_[i] * image[i];
    length += last_step_[i] * last_step_[i];
  }
  // A residual that did not move (x = x + 1) says nothing, and its rounding would mislead.
  if (!(std::fabs(overlap) > 1e-8 * length)) {
    return;
  }
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) {
      inverse_[i * n + j] += (last_step_[i] - image[i]) * weights[j] / overlap;
    }
  }
}

FixedPoint::Progress FixedPoint::improve(std::vector<double>& x, const std::vector<double>& g,
                                         double tolerance, double floor) {
  // A solution near zero may lie in the rounding of larger terms, and be no more exact than those.
  floor = iterations_ < 20 ? floor : 1;
  const std::size_t n = x.size();
  std::vector<double> residual(n);
  std::ranges::transform(x, g, residual.begin(), std::minus());
  if (!std::ranges::all_of(residual, [](double r) { return std::isfinite(r); })) {
    return Progress::failed;
  }
  if (iterations_ == 0) {
    first_guess_ = x;
    first_miss_ = scaled_miss(residual, x, 1);
  }
  // A guess that runs away makes any residual look small beside it, so it must also have shrunk.
  if (scaled_miss(residual, x, floor) <= tolerance &&
      scaled_miss(residual, first_guess_, 1) <= std::max(tolerance, 1e-6 * first_miss_)) {
    return Progress::solved;
  }
  if (iterations_++ == 0) {
    inverse_.assign(n * n, 0);
    for (std::size_t i = 0; i < n; ++i) {
      inverse_[i * n + i] = 1;
    }
  } else {
    update_inverse(residual);
  }
  last_step_.assign(n, 0);
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n; ++j) {
      last_step_[i] -= inverse_[i * n + j] * residual[j];
    }
    x[i] += last_step_[i];
  }
  last_residual_ = residual;
  return iterations_ > max_iterations ? Progress::failed : Progress::searching;
}

}  // namespace tandem
