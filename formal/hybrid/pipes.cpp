#include "formal/hybrid/pipes.hpp"

#include <algorithm>
#include <bit>

namespace tandem::hybrid {
namespace {

constexpr std::size_t max_cells_in_cover = 20'000;
/// A front that has spread over more cells than this is split, which keeps its slopes tight.
constexpr double widest_front = 8;

std::vector<IntervalFunction> compile_derivatives(const PlantModel& plant) {
  std::vector<IntervalFunction> derivatives;
  for (const Variable& variable : plant.variables) {
    derivatives.push_back(plant.function(variable.derivative, &variable));
  }
  return derivatives;
}

/// Tries to bound the motion in one tick this often, each time in a wider box.
constexpr int max_drift_attempts = 8;

/// The box, moved by `sign` times the drift.
Box drifted(Box box, const Box& drift, double sign) {
  for (std::size_t i = 0; i < drift.size(); ++i) {
    box[i] = box[i] + sign * drift[i];
  }
  return box;
}

/// A power of two, of time units that end a little short of `seconds`.
int units_within(double seconds, const Resolution& resolution) {
  const double wanted = 0.99 * seconds / resolution.unit.hi;
  const double units = std::min<double>(wanted, resolution.longest_segment);
  if (wanted > 8 * units && units < max_segment_units) {
    throw SegmentsTooShort();
  }
  if (units > 0 && units < 1) {
    throw UnitTooCoarse(seconds);
  }
  return static_cast<int>(std::bit_floor(static_cast<unsigned>(units)));
}

}  // namespace

Pipes::Pipes(const PlantModel& plant, const Resolution& resolution)
    : resolution_(resolution), flow_(compile_derivatives(plant), resolution.grids), atoms_(plant) {}

std::size_t Pipes::BoxHash::operator()(const Box& box) const {
  std::size_t hash = 0;
  for (const Interval side : box) {
    hash = (hash * 31 + std::hash<double>()(side.lo)) * 31 + std::hash<double>()(side.hi);
  }
  return hash;
}

int Pipes::head(const Box& cell) {
  const auto [entry, is_new] = heads_.try_emplace(cell, static_cast<int>(segments_.size()));
  if (is_new) {
    Segment segment;
    segment.box = cell;
    segment.head = entry->second;
    add(std::move(segment));
  }
  return entry->second;
}

int Pipes::next(int segment) {
  Segment& before = segments_[segment];
  if (before.next < 0) {
    Segment after;
    after.head = before.head;
    after.position = before.position + 1;
    after.front = before.front ? std::move(before.front) : std::make_unique<Front>(before.box);
    extend(after);
    before.next = add(std::move(after));
  }
  return before.next;
}

void Pipes::extend(Segment& segment) const {
  const std::vector<Grid>& grids = flow_.grids();
  Front& front = *segment.front;
  const Reach reach = flow_.reach(front.box);
  segment.box = front.box;
  if (reach.may_rest) {
    for (std::size_t i = 0; i < grids.size(); ++i) {
      segment.box[i] = grids[i].widen(front.box[i]);
    }
    if (flow_.traps(segment.box)) {
      segment.duration = Segment::for_ever;
      segment.front.reset();
      return;
    }
  }
  segment.duration = units_within(reach.seconds, resolution_);
  std::optional<Box> path;
  if (segment.duration > 0) {
    path = flow_.advance(front, reach.box, resolution_.unit * Interval(segment.duration));
  }
  if (!path) {
    segment.trouble = {Trouble::Kind::undefined, reach.fastest};
    return;
  }
  segment.box = std::move(*path);
  segment.last = segment.position >= resolution_.pipe_length;
  for (std::size_t i = 0; i < grids.size(); ++i) {
    const Interval side = front.box[i];
    const bool spent =
        side.width() > widest_front * grids[i].quantum() || side.lo >= grids[i].horizon();
    segment.last = segment.last || (side.is_bounded() && spent);
  }
  if (segment.last) {
    segment.strips = flow_.strips_around(front);
    front = Front(front.box);
  }
}

void Pipes::find_drift(Segment& segment) const {
  const Interval tick(0, resolution_.tick);
  Box allowed(flow_.grids().size());
  std::optional<std::size_t> fast;
  for (int attempt = 0; attempt < max_drift_attempts; ++attempt) {
    const Box before = drifted(segment.box, allowed, -1);
    Box drift = flow_.velocity(before);
    for (std::size_t i = 0; i < drift.size(); ++i) {
      drift[i] = tick * drift[i];
      if (!drift[i].is_bounded() || drift[i].magnitude() <= resolution_.negligible[i]) {
        drift[i] = 0.0;
      } else if (!fast) {
        fast = i;
      }
    }
    if (!fast) {
      return;
    }
    if (encloses(allowed, drift)) {
      // A run also switches branches, and machines set inputs, only at ticks.
      if (resolution_.rounds_times || flow_.may_switch(before)) {
        break;
      }
      segment.drift = std::move(drift);
      return;
    }
    std::ranges::transform(drift, allowed.begin(), [](Interval d) { return d * 1.25; });
  }
  segment.trouble = {Trouble::Kind::coarse_tick, fast};
}

int Pipes::add(Segment segment) {
  if (!segment.trouble) {
    find_drift(segment);
  }
  const Box looked_at = drifted(segment.box, segment.drift, -1);
  static_cast<AtomValues&>(segment) = atoms_.values_in(looked_at);
  if (segment.duration != 0) {
    static_cast<AtomTurns&>(segment) = atoms_.turns_in(looked_at, segment);
  }
  segment.safe = !segment.trouble && !trouble_in(segment.box);
  segments_.push_back(std::move(segment));
  return static_cast<int>(segments_.size()) - 1;
}

std::vector<Box> Pipes::cover(const Box& box) const {
  std::vector<Box> cells{box};
  for (std::size_t i = 0; i < flow_.grids().size() && !cells.empty(); ++i) {
    std::vector<Box> finer;
    for (const Interval side : flow_.grids()[i].cover(box[i], max_cells_in_cover / cells.size())) {
      for (const Box& cell : cells) {
        finer.emplace_back(cell)[i] = side;
      }
    }
    cells = std::move(finer);
  }
  return cells;
}

bool Pipes::narrow(const Segment& place, Box& box, Bits truth, Bits crossing, Bits ignored) const {
  for (std::size_t k = 0; k < atoms_.size(); ++k) {
    const bool is_true = (truth >> k & 1) != 0;
    const bool crosses = (crossing >> k & 1) != 0;
    if ((ignored >> k & 1) != 0) {
      continue;
    }
    if (place.drift.empty()) {
      if (!atoms_.narrow(k, box, is_true, crosses)) {
        return false;
      }
      continue;
    }
    Box earlier = drifted(box, place.drift, -1);
    if (!atoms_.narrow(k, earlier, is_true, crosses) ||
        !intersect(box, drifted(std::move(earlier), place.drift, 1))) {
      return false;
    }
  }
  return true;
}

std::optional<Trouble> Pipes::trouble_in(const Box& box) const {
  for (std::size_t i = 0; i < resolution_.limits.size(); ++i) {
    if (!resolution_.limits[i].contains(box[i])) {
      return Trouble{Trouble::Kind::leaves_limits, i};
    }
  }
  const std::optional<std::size_t> culprit = flow_.undefined_in(box);
  if (culprit || !atoms_.are_defined(box)) {
    return Trouble{Trouble::Kind::undefined, culprit};
  }
  return std::nullopt;
}

}  // namespace tandem::hybrid
