#include "formal/hybrid/flow.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace tandem::hybrid {
namespace {

constexpr double endless = std::numeric_limits<double>::infinity();

}  // namespace

Flow::Flow(std::vector<IntervalFunction> derivatives, std::vector<Grid> grids)
    : derivatives_(std::move(derivatives)),
      grids_(std::move(grids)),
      size_(grids_.size()),
      lipschitz_(std::ranges::all_of(derivatives_, &IntervalFunction::is_lipschitz)) {
  for (const Grid& grid : grids_) {
    quanta_.push_back(grid.quantum());
  }
}

Box Flow::velocity(const Box& box) const {
  Box speeds(size_);
  for (std::size_t i = 0; i < size_; ++i) {
    speeds[i] = derivatives_[i](box);
  }
  return speeds;
}

std::optional<std::size_t> Flow::undefined_in(const Box& box) const {
  for (std::size_t i = 0; i < size_; ++i) {
    if (!derivatives_[i].is_defined(box)) {
      return i;
    }
  }
  return std::nullopt;
}

bool Flow::may_switch(const Box& box) const {
  return std::ranges::any_of(derivatives_, [&](const auto& f) { return f.may_switch(box); });
}

Reach Flow::reach(const Box& box) const {
  const Box inner = velocity(box);
  Reach best;
  for (double share = 1; share > 1e-3; share /= 2) {
    Reach reach{box, endless, 0, true};
    for (std::size_t i = 0; i < size_; ++i) {
      reach.box[i] = box[i] + symmetric(share * quanta_[i]);
    }
    const Box speeds = velocity(reach.box);
    bool steep = false;
    for (std::size_t i = 0; i < size_; ++i) {
      const double seconds = share * quanta_[i] / speeds[i].magnitude();
      if (speeds[i] == 0.0) {
        reach.box[i] = box[i];
      } else if (box[i].is_bounded()) {
        reach.may_rest = reach.may_rest && speeds[i].contains(0.0);
        steep = steep || speeds[i].magnitude() > 2 * inner[i].magnitude();
        reach.fastest = seconds < reach.seconds ? i : reach.fastest;
        reach.seconds = std::min(reach.seconds, std::fabs(seconds));
      }
    }
    // A smaller margin is worth trying only while it buys much more time.
    if (best.seconds > 0 && reach.seconds < 1.5 * best.seconds) {
      break;
    }
    best = std::move(reach);
    if (!steep && best.seconds > 0) {
      break;
    }
  }
  return best;
}

/// Without a Lipschitz condition a solution can leave through a face on which its speed is zero,
/// so the inequalities must hold a little beyond the face.
Box Flow::neighbourhood(const Box& box, bool lipschitz) const {
  Box around = box;
  for (std::size_t i = 0; i < size_ && !lipschitz; ++i) {
    around[i] = box[i] + symmetric(1e-12 * quanta_[i]);
  }
  return around;
}

Interval Flow::speed_in_slab(std::size_t i, Box& box, Interval slab) const {
  const Interval whole = std::exchange(box[i], slab);
  const Interval speed = derivatives_[i](box);
  box[i] = whole;
  return speed;
}

double Flow::least_after(std::size_t i, double sign, double from, double wall, Box& around,
                         Interval seconds) const {
  const auto oriented = [sign](Interval x) { return sign > 0 ? x : -x; };
  const Interval extent = oriented(around[i]);
  const auto slowest_below = [&](double top) {
    const Interval slab{extent.lo, std::clamp(top, extent.lo, extent.hi)};
    return oriented(speed_in_slab(i, around, oriented(slab))).lo;
  };
  const auto moved = [&](double speed) { return (from + Interval(speed, endless) * seconds).lo; };
  if (from == -endless) {
    return from;
  }
  const double speed = slowest_below(from);
  if (speed < 0) {
    const double least = moved(speed);
    return least < wall && slowest_below(wall) >= 0 ? wall : least;
  }
  // A line that climbs must be outrun all the way up.
  double top = moved(speed);
  for (int attempt = 0; attempt < 3 && top > from; ++attempt) {
    const double climb = slowest_below(top);
    if (climb > 0) {
      return std::min(top, moved(climb));
    }
    top = from + (top - from) / 2;
  }
  return from;
}

/// The differential inequalities. What they give is proved if it lies in `guess`, and `around`
/// holds the solutions until just after they would leave `guess`.
Flow::Passage Flow::compare(const Box& start, const Box& guess, const Box& around,
                            Interval seconds) const {
  Passage passage{start, start};
  Box scratch = around;
  for (std::size_t i = 0; i < size_; ++i) {
    passage.end[i] = {least_after(i, 1, start[i].lo, guess[i].lo, scratch, seconds),
                      -least_after(i, -1, -start[i].hi, -guess[i].hi, scratch, seconds)};
    passage.path[i] = hull(start[i], passage.end[i]);
  }
  return passage;
}

/// Tries to show that the landmarks which the passage crosses are not really crossed, as the
/// floor of an empty tank is not. A side that fails is given up, and the others are tried again.
void Flow::respect_landmarks(const Box& start, Passage& passage, bool lipschitz,
                             Interval seconds) const {
  Box guess = passage.path;
  for (std::size_t i = 0; i < size_; ++i) {
    const Interval walls = grids_[i].between_landmarks(start[i]);
    guess[i] = {std::max(guess[i].lo, walls.lo), std::min(guess[i].hi, walls.hi)};
  }
  while (guess != passage.path) {
    Box around = neighbourhood(guess, lipschitz);
    intersect(around, passage.path);
    Passage tried = compare(start, guess, around, seconds);
    bool proved = true;
    for (std::size_t i = 0; i < size_; ++i) {
      const Interval known = passage.path[i];
      const Interval next{tried.path[i].lo < guess[i].lo ? known.lo : guess[i].lo,
                          tried.path[i].hi > guess[i].hi ? known.hi : guess[i].hi};
      proved = proved && next == guess[i];
      guess[i] = next;
    }
    if (proved) {
      intersect(passage.path, tried.path);
      intersect(passage.end, tried.end);
      return;
    }
  }
}

std::optional<Box> Flow::advance(Front& front, const Box& within, Interval seconds) const {
  const bool lipschitz = lipschitz_ && !undefined_in(within);
  Passage passage = compare(front.box, within, neighbourhood(within, lipschitz), seconds);
  if (!encloses(within, passage.path)) {
    return std::nullopt;
  }
  const Passage closer = compare(front.box, passage.path, passage.path, seconds);
  intersect(passage.path, closer.path);
  intersect(passage.end, closer.end);
  for (std::size_t round = 0; round < (lipschitz ? 1 : size_); ++round) {
    const Box before = passage.path;
    respect_landmarks(front.box, passage, lipschitz, seconds);
    if (passage.path == before) {
      break;
    }
  }
  carry_zonotope(front, passage, seconds);
  return passage.path;
}

void Flow::carry_zonotope(Front& front, const Passage& passage, Interval seconds) const {
  if (!front.zonotope || front.zonotope->is_overgrown()) {
    front.zonotope.emplace(front.box, size_);
  }
  Box region = passage.path;
  Box centre = passage.path;
  for (std::size_t i = 0; i < size_; ++i) {
    if (region[i].is_bounded()) {
      centre[i] = front.zonotope->centre(i);
      region[i] = hull(region[i], centre[i]);
    }
  }
  Box slopes(size_ * size_);
  Box speeds(size_);
  for (std::size_t i = 0; i < size_; ++i) {
    if (region[i].is_bounded()) {
      const std::span row = std::span(slopes).subspan(i * size_, size_);
      speeds[i] = derivatives_[i].linearize(region, centre, row);
    }
  }
  front.box = passage.end;
  if (!front.zonotope->advance(slopes, speeds, seconds, quanta_)) {
    front.zonotope.reset();
    return;
  }
  const Box around = front.zonotope->bounding_box();
  Box shadow = front.box;
  bool useful = true;
  for (std::size_t i = 0; i < size_; ++i) {
    if (region[i].is_bounded()) {
      shadow[i] = around[i];
      useful = useful && shadow[i].width() < 2 * front.box[i].width() + 0.25 * quanta_[i];
    }
  }
  intersect(front.box, shadow);
  if (!useful) {
    front.zonotope.reset();
  }
}

std::vector<Strip> Flow::strips_around(const Front& front) const {
  std::vector<Strip> strips;
  for (std::size_t i = 0; i < size_ && front.zonotope; ++i) {
    for (std::size_t j = 0; j < i; ++j) {
      if (front.box[i].is_bounded() && front.box[j].is_bounded()) {
        strips.push_back(front.zonotope->strip(i, j, quanta_));
      }
    }
  }
  return strips;
}

bool Flow::traps(const Box& box) const {
  Box around = neighbourhood(box, lipschitz_ && !undefined_in(box));
  for (std::size_t i = 0; i < size_; ++i) {
    if (speed_in_slab(i, around, {around[i].lo, box[i].lo}).lo < 0 ||
        (box[i].hi < endless && speed_in_slab(i, around, {box[i].hi, around[i].hi}).hi > 0)) {
      return false;
    }
  }
  return true;
}

}  // namespace tandem::hybrid
