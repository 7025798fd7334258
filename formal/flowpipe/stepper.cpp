#include "formal/flowpipe/stepper.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace tandem::flowpipe {
namespace {

using hybrid::symmetric;

constexpr int max_picard_rounds = 12;
constexpr int balancing_sweeps = 8;
/// The series of the exponential ends where its tail is this share of what the slopes' own width
/// costs, or else as small as rounding.
constexpr double tail_share = 1e-3;
constexpr double smallest_tail = 1e-15;
/// An operation on intervals takes about as long as this many multiplications.
constexpr double interval_work = 30;
/// Of a step, whatever the size of the plant.
constexpr double least_work = 20'000;

}  // namespace

Stepper::Stepper(const hybrid::PlantModel& plant)
    : size_(plant.variables.size()), weights_(size_, 1) {
  for (const hybrid::Variable& variable : plant.variables) {
    time_ = variable.is_time() ? derivatives_.size() : time_;
    derivatives_.push_back(plant.function(variable.derivative));
  }
}

StateSet Stepper::set_of(Box box) const {
  Box timeless = box;
  timeless[time_] = 0.0;
  return {std::move(box), {timeless, size_}};
}

Box Stepper::velocity(const Box& box) const {
  Box speeds(size_);
  for (std::size_t i = 0; i < size_; ++i) {
    speeds[i] = derivatives_[i](box);
  }
  return speeds;
}

Box Stepper::centre_in(Box& region, const hybrid::Zonotope& around) const {
  Box centre = region;
  for (std::size_t i = 0; i < size_; ++i) {
    // The time gets no slope, since its side is no point.
    centre[i] = i == time_ ? hybrid::next_outward(region[i]) : around.centre(i);
    region[i] = hull(region[i], centre[i]);
  }
  return centre;
}

Box Stepper::linearize(Box region, const hybrid::Zonotope& around, Box& slopes) {
  const Box centre = centre_in(region, around);
  slopes.assign(size_ * size_, 0.0);
  Box speeds(size_);
  for (std::size_t i = 0; i < size_; ++i) {
    if (i != time_) {
      speeds[i] =
          derivatives_[i].linearize(region, centre, std::span(slopes).subspan(i * size_, size_));
      work_ += static_cast<double>(derivatives_[i].size() * (size_ + 20)) * interval_work / 2;
    }
  }
  return speeds;
}

/// Osborne's balancing, which makes each row about as large as its column.
void Stepper::balance(const Box& box) {
  Box slopes;
  linearize(box, set_of(box).zonotope, slopes);
  for (int sweep = 0; sweep < balancing_sweeps; ++sweep) {
    for (std::size_t i = 0; i < size_; ++i) {
      double row = 0;
      double column = 0;
      for (std::size_t j = 0; j < size_; ++j) {
        row += j == i ? 0 : slopes[i * size_ + j].magnitude() * weights_[j];
        column += j == i ? 0 : slopes[j * size_ + i].magnitude() / weights_[j];
      }
      weights_[i] = std::isnormal(row / column) ? std::sqrt(row / column) : weights_[i];
    }
  }
  last_ = {};
}

double Stepper::norm(const Box& matrix) const {
  double largest = 0;
  for (std::size_t i = 0; i < size_; ++i) {
    double row = 0;
    for (std::size_t j = 0; j < size_; ++j) {
      row += matrix[i * size_ + j].magnitude() * weights_[j];
    }
    largest = std::max(largest, row / weights_[i]);
  }
  return largest * (1 + 1e-12);  // for the rounding of the sums
}

double Stepper::stiffness(const Box& box) {
  Box slopes;
  linearize(box, set_of(box).zonotope, slopes);
  return norm(slopes);
}

/// Picard's operator: if start + [0, h] f(guess) lies inside the guess, no solution leaves that.
std::optional<Box> Stepper::enclose_path(const Box& start, double seconds) const {
  const auto image = [&](const Box& guess) {
    Box reached = start;
    for (std::size_t i = 0; i < size_; ++i) {
      reached[i] = start[i] + Interval(0, seconds) * derivatives_[i](guess);
    }
    return reached;
  };
  Box reached = image(start);
  for (int round = 0; round < max_picard_rounds; ++round) {
    Box inner = reached;
    Box guess = reached;
    for (std::size_t i = 0; i < size_; ++i) {
      if (i != time_) {
        const double moved = std::max(start[i].lo - reached[i].lo, reached[i].hi - start[i].hi);
        inner[i] =
            reached[i] + symmetric(moved / 4 + 1e-13 * (reached[i].magnitude() + weights_[i]));
        guess[i] = hybrid::next_outward(inner[i]);
      }
      if (i != time_ && !guess[i].is_bounded()) {
        return std::nullopt;
      }
    }
    reached = image(guess);
    if (hybrid::encloses(inner, reached)) {
      return image(image(reached));
    }
  }
  return std::nullopt;
}

/// A variable gets past a side of `start` only as fast as it moves beyond that side. Without this,
/// a set that slides along a threshold would spread at the speeds of both branches.
void Stepper::respect_switches(const Box& start, Box& path, double seconds) const {
  for (std::size_t i = 0; i < size_; ++i) {
    if (derivatives_[i].is_continuous()) {
      continue;
    }
    const Interval whole = path[i];
    const auto moved = [&](double side, Interval beyond) {
      path[i] = beyond;
      return side + Interval(0, seconds) * derivatives_[i](path);
    };
    const double lo = moved(start[i].lo, {whole.lo, start[i].lo}).lo;
    const double hi = moved(start[i].hi, {start[i].hi, whole.hi}).hi;
    path[i] = {std::max(lo, whole.lo), std::min(hi, whole.hi)};
  }
}

/// Sums the Peano-Baker series in intervals, with a bound on its tail.
bool Stepper::exponentiate(Box slopes, double seconds) {
  if (slopes == last_.slopes && seconds == last_.seconds) {
    return true;
  }
  const std::size_t n = size_;
  const double size = (Interval(norm(slopes)) * seconds).hi;
  if (!(size <= 1)) {
    return false;
  }
  Box widths(n * n);
  std::ranges::transform(slopes, widths.begin(), [](Interval a) { return Interval(a.width()); });
  const double enough = std::max(smallest_tail, tail_share * norm(widths) * seconds);

  Exponential sum{std::move(slopes), seconds, Box(n * n), Box(n * n), std::vector<double>(n * n)};
  Box term(n * n);  // (A h)^k / k!
  for (std::size_t i = 0; i < n; ++i) {
    term[i * n + i] = 1.0;
  }
  const auto add = [&](std::size_t at, Interval part, Interval integral) {
    sum.transition[at] = sum.transition[at] + part;
    sum.response[at] = sum.response[at] + integral;
    sum.gain[at] = (Interval(sum.gain[at]) + integral.magnitude()).hi;
  };
  Interval tail = 1.0;  // bounds the norm of the term
  for (int k = 1; k <= 2 || tail.hi > enough; ++k) {
    const Interval share = Interval(seconds) / Interval(k);
    Box next(n * n);
    for (std::size_t at = 0; at < n * n; ++at) {
      add(at, term[at], term[at] * share);
      const Interval factor = sum.slopes[at] == 0.0 ? 0.0 : sum.slopes[at] * share;
      for (std::size_t j = 0; j < n && factor != 0.0; ++j) {
        Interval& entry = next[at / n * n + j];
        entry = term[at % n * n + j] == 0.0 ? entry : entry + factor * term[at % n * n + j];
      }
      work_ += interval_work * static_cast<double>(factor == 0.0 ? 4 : 2 * n);
    }
    term = std::move(next);
    tail = tail * size / Interval(k);
  }
  // Each further term is at most half of the one before. A row with no slope has none.
  for (std::size_t i = 0; i < n; ++i) {
    const auto row = std::span(sum.slopes).subspan(i * n, n);
    if (std::ranges::all_of(row, [](Interval slope) { return slope == 0.0; })) {
      continue;
    }
    for (std::size_t j = 0; j < n; ++j) {
      const Interval rest = symmetric(2 * tail.hi) * weights_[i] / weights_[j];
      add(i * n + j, rest, rest * seconds);
    }
  }
  last_ = std::move(sum);
  return true;
}

std::optional<Box> Stepper::advance(StateSet& set, double seconds) {
  work_ += least_work;
  std::optional<Box> path = enclose_path(set.box, seconds);
  const auto is_defined = [&](const hybrid::IntervalFunction& f) { return f.is_defined(*path); };
  if (!path || !std::ranges::all_of(derivatives_, is_defined)) {
    return std::nullopt;
  }
  respect_switches(set.box, *path, seconds);
  Box slopes;
  const Box speeds = linearize(*path, set.zonotope, slopes);
  if (!std::ranges::all_of(speeds, &Interval::is_bounded) ||
      !exponentiate(std::move(slopes), seconds)) {
    return std::nullopt;
  }
  Box offset(size_);
  for (std::size_t j = 0; j < size_; ++j) {
    const double middle = speeds[j].midpoint();
    const Interval variation = symmetric((speeds[j] - middle).magnitude());
    for (std::size_t i = 0; i < size_ && speeds[j] != 0.0; ++i) {
      offset[i] = offset[i] + last_.response[i * size_ + j] * middle +
                  variation * last_.gain[i * size_ + j];
    }
  }
  set.zonotope.follow(last_.transition, offset, weights_);
  work_ += static_cast<double>(size_ * size_) *
           (static_cast<double>(set.zonotope.generator_count()) + 10 * interval_work);

  const Box velocities = velocity(*path);
  for (std::size_t i = 0; i < size_; ++i) {
    set.box[i] = set.box[i] + velocities[i] * seconds;
  }
  hybrid::intersect(set.box, *path);
  tighten(set);
  return path;
}

bool Stepper::tighten(StateSet& set) const {
  Box around = set.zonotope.bounding_box();
  around[time_] = set.box[time_];
  around.insert(around.end(), set.box.begin() + std::ssize(around), set.box.end());
  return hybrid::intersect(set.box, around);
}

}  // namespace tandem::flowpipe
