#include "formal/hybrid/zonotope.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

namespace tandem::hybrid {
namespace {

/// The slack of a zonotope becomes generators this often, before it has been wrapped too much.
constexpr int steps_per_generator = 4;
constexpr std::size_t max_generator_rounds = 256;

/// `follow` keeps up to this many generators for each variable. It leaves slack as it is while that
/// is a smaller share of the whole than the second number.
constexpr std::size_t max_order = 64;
constexpr double harmless_slack = 1e-6;

/// Square, by rows.
Box matrix_product(const Box& a, const Box& b, std::size_t n) {
  Box product(n * n);
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t k = 0; k < n; ++k) {
      for (std::size_t j = 0; j < n && a[i * n + k] != 0.0; ++j) {
        product[i * n + j] = product[i * n + j] + a[i * n + k] * b[k * n + j];
      }
    }
  }
  return product;
}

/// For y' = A(s) y + b(s), with A(s) anywhere in an interval matrix and b(s) anywhere in a box:
/// y(h) is in `transition` y(0) + `offset`.
struct LinearStep {
  Box transition;
  Box offset;
};

/// Adds the Peano-Baker series to its first terms, and returns a bound on the tail that it leaves
/// out. `norm` bounds that of A h, and is at most 2.
Interval add_series(LinearStep& step, const Box& ah, const Box& bh, double norm) {
  const std::size_t n = bh.size();
  Box power = ah;  // (A h)^k
  Interval factor = 1.0;
  Interval tail = norm;  // norm^k / k!
  for (int k = 1; k <= 3 || tail.hi > 1e-4; ++k) {
    power = k == 1 ? power : matrix_product(ah, power, n);
    const Interval next_factor = factor / Interval(k + 1);
    for (std::size_t i = 0; i < n * n; ++i) {
      if (power[i] != 0.0) {
        step.transition[i] = step.transition[i] + power[i] * factor;
        step.offset[i / n] = step.offset[i / n] + power[i] * bh[i % n] * next_factor;
      }
    }
    factor = next_factor;
    tail = tail * norm / Interval(k + 1);
  }
  // From the fourth on, each term is at most half of the one before.
  return symmetric(2 * tail.hi);
}

/// The error is bounded in the maximum norm with the given weights. Nothing if `h` is too long.
std::optional<LinearStep> solve_linear(const Box& a, const Box& b, Interval h,
                                       const std::vector<double>& weights) {
  const std::size_t n = weights.size();
  Box ah(n * n);
  Box bh(n);
  double norm = 0;
  double push = 0;
  std::vector<bool> coupled(n);
  LinearStep step{Box(n * n), Box(n)};
  for (std::size_t i = 0; i < n; ++i) {
    Interval row;
    for (std::size_t j = 0; j < n; ++j) {
      ah[i * n + j] = a[i * n + j] * h;
      row = row + Interval(ah[i * n + j].magnitude()) * weights[j];
    }
    coupled[i] = row != 0.0;
    norm = std::max(norm, (row / weights[i]).hi);
    step.transition[i * n + i] = 1.0;
    bh[i] = b[i] * h;
    step.offset[i] = bh[i];
    push = std::max(push, (step.offset[i] / weights[i]).magnitude());
  }
  if (!(norm <= 2) || !std::isfinite(push)) {
    return std::nullopt;
  }
  const Interval rest = add_series(step, ah, bh, norm);
  for (std::size_t i = 0; i < n; ++i) {
    for (std::size_t j = 0; j < n && coupled[i]; ++j) {
      step.transition[i * n + j] = step.transition[i * n + j] + rest * weights[i] / weights[j];
    }
    step.offset[i] = step.offset[i] + (coupled[i] ? rest * weights[i] * push : 0.0);
  }
  return step;
}

}  // namespace

bool Strip::meets(const Box& box) const {
  const Interval values = a * box[i] + b * box[j];
  return values.lo <= range.hi && range.lo <= values.hi;
}

Zonotope::Zonotope(const Box& box, std::size_t size) : size_(size), centre_(size), slack_(size) {
  for (std::size_t i = 0; i < size_; ++i) {
    if (box[i].is_bounded()) {
      centre_[i] = box[i].midpoint();
      slack_[i] = (box[i] - centre_[i]).magnitude();
    }
  }
}

bool Zonotope::is_overgrown() const {
  return generators_.size() > max_generator_rounds * size_ * size_;
}

Box Zonotope::bounding_box() const {
  const std::vector<double> radii = generator_radii();
  Box box(size_);
  for (std::size_t i = 0; i < size_; ++i) {
    box[i] = centre_[i] + symmetric(radii[i]) + symmetric(slack_[i]);
  }
  return box;
}

Strip Zonotope::strip(std::size_t i, std::size_t j, const std::vector<double>& weights) const {
  Strip strip{i, j};
  double longest = 0;
  for (std::size_t at = 0; at < generators_.size(); at += size_) {
    const double length =
        std::fabs(generators_[at + i]) / weights[i] + std::fabs(generators_[at + j]) / weights[j];
    if (length > longest) {
      longest = length;
      strip = {i, j, generators_[at + j], -generators_[at + i]};
    }
  }
  const auto across = [&](Interval x, Interval y) { return strip.a * x + strip.b * y; };
  strip.range = across(centre_[i] + symmetric(slack_[i]), centre_[j] + symmetric(slack_[j]));
  for (std::size_t at = 0; at < generators_.size(); at += size_) {
    strip.range =
        strip.range + symmetric(across(generators_[at + i], generators_[at + j]).magnitude());
  }
  return strip;
}

bool Zonotope::advance(const Box& slopes, const Box& speeds, Interval seconds,
                       const std::vector<double>& weights) {
  if (steps_++ % steps_per_generator == 0) {
    turn_slack_into_generators();
  }
  const std::optional<LinearStep> step = solve_linear(slopes, speeds, seconds, weights);
  if (step) {
    map(step->transition, step->offset);
  }
  return step.has_value();
}

void Zonotope::follow(const Box& transition, const Box& offset,
                      const std::vector<double>& weights) {
  if (steps_++ % steps_per_generator == 0) {
    if (generator_count() > max_order * size_) {
      reduce(max_order * size_ * 3 / 4, weights);
    }
    const std::vector<double> radii = generator_radii();
    double slack = 0;
    double whole = 0;
    for (std::size_t i = 0; i < size_; ++i) {
      slack = std::max(slack, slack_[i] / weights[i]);
      whole = std::max(whole, radii[i] / weights[i]);
    }
    if (slack > harmless_slack * whole) {
      turn_slack_into_generators();
    }
  }
  map(transition, offset);
}

/// Girard's method: the generators that lose least by it become part of the box.
void Zonotope::reduce(std::size_t kept, const std::vector<double>& weights) {
  std::vector<std::pair<double, std::size_t>> losses;
  for (std::size_t at = 0; at < generators_.size(); at += size_) {
    double sum = 0;
    double largest = 0;
    for (std::size_t i = 0; i < size_; ++i) {
      sum += std::fabs(generators_[at + i]) / weights[i];
      largest = std::max(largest, std::fabs(generators_[at + i]) / weights[i]);
    }
    losses.emplace_back(sum - largest, at);
  }
  std::ranges::sort(losses, std::greater());
  std::vector<double> remaining;
  for (const auto& [loss, at] : losses) {
    const bool is_kept = remaining.size() < kept * size_;
    for (std::size_t i = 0; i < size_; ++i) {
      if (is_kept) {
        remaining.push_back(generators_[at + i]);
      } else {
        slack_[i] = (Interval(slack_[i]) + std::fabs(generators_[at + i])).hi;
      }
    }
  }
  generators_ = std::move(remaining);
}

void Zonotope::turn_slack_into_generators() {
  for (std::size_t i = 0; i < size_; ++i) {
    if (slack_[i] > 0) {
      generators_.resize(generators_.size() + size_);
      generators_[generators_.size() - size_ + i] = std::exchange(slack_[i], 0);
    }
  }
}

/// Bounds the sum of the sizes of the generators. The factor covers the rounding of the sum.
std::vector<double> Zonotope::generator_radii() const {
  std::vector<double> radii(size_);
  for (std::size_t at = 0; at < generators_.size(); at += size_) {
    for (std::size_t i = 0; i < size_; ++i) {
      radii[i] += std::fabs(generators_[at + i]) * (1 + 1e-10);
    }
  }
  return radii;
}

/// The generators go through the midpoint matrix in plain floating point. The slack takes the
/// rest of the matrix, and a bound on that rounding.
void Zonotope::map(const Box& transition, const Box& offset) {
  const std::vector<double> radii = generator_radii();
  std::vector<double> middle(size_ * size_);
  std::vector<double> slack(size_);
  for (std::size_t i = 0; i < size_; ++i) {
    Interval error = centre_[i] + offset[i];
    centre_[i] = error.midpoint();
    error = error - centre_[i];
    for (std::size_t j = 0; j < size_; ++j) {
      const Interval entry = transition[i * size_ + j];
      middle[i * size_ + j] = entry.midpoint();
      const Interval lost = entry - middle[i * size_ + j] + symmetric(entry.magnitude() * 1e-13);
      error = error + lost * symmetric(radii[j]) + entry * symmetric(slack_[j]);
    }
    slack[i] = error.magnitude();
  }
  slack_ = std::move(slack);
  std::vector<double> old(size_);
  for (std::size_t at = 0; at < generators_.size(); at += size_) {
    std::copy_n(&generators_[at], size_, old.begin());
    for (std::size_t i = 0; i < size_; ++i) {
      double sum = 0;
      for (std::size_t j = 0; j < size_; ++j) {
        sum += middle[i * size_ + j] * old[j];
      }
      generators_[at + i] = sum;
    }
  }
}

}  // namespace tandem::hybrid
