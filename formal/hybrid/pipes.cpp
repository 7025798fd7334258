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
    derivatives.emplace_back(variable.derivative, plant.arguments(), plant.variables.size());
  }
  return derivatives;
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
    : resolution_(resolution), flow_(compile_derivatives(plant), resolution.grids) {
  const std::vector<std::string> arguments = plant.arguments();
  const std::size_t size = plant.variables.size();
  const auto bare = [&](const Expression& side) {
    const std::size_t index = std::ranges::find(arguments, side.text) - arguments.begin();
    return side.op == Op::name && index < size ? static_cast<int>(index) : -1;
  };
  for (const auto& [greater, lesser] : plant.atoms) {
    atoms_.push_back(
        {{greater, arguments, size}, {lesser, arguments, size}, {bare(greater), bare(lesser)}});
  }
}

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
    add({.box = cell, .head = entry->second});
  }
  return entry->second;
}

int Pipes::next(int segment) {
  Segment& before = segments_[segment];
  if (before.next < 0) {
    Segment after{.head = before.head, .position = before.position + 1};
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

int Pipes::add(Segment segment) {
  std::optional<Box> velocity;
  for (std::size_t k = 0; k < atoms_.size(); ++k) {
    const Comparison& atom = atoms_[k];
    const Interval greater = atom.greater(segment.box);
    const Interval lesser = atom.lesser(segment.box);
    const Bits bit = Bits{1} << k;
    segment.may_hold |= greater.hi > lesser.lo ? bit : 0;
    segment.may_touch |= greater.hi >= lesser.lo ? bit : 0;
    segment.may_fail |= greater.lo <= lesser.hi ? bit : 0;
    if (segment.duration == 0 || (segment.may_touch & segment.may_fail & bit) == 0) {
      continue;
    }
    if (!velocity) {
      velocity = flow_.velocity(segment.box);
    }
    const Interval rate =
        atom.greater.rate(segment.box, *velocity) - atom.lesser.rate(segment.box, *velocity);
    segment.may_rise |= rate.hi > 0 ? bit & segment.may_hold : 0;
    segment.may_fall |= rate.lo < 0 ? bit : 0;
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

bool Pipes::narrow(Box& box, Bits truth, Bits among, Bits crossing) const {
  const auto at_least = [&](Interval high, Interval low, int high_variable, int low_variable) {
    if (high.hi >= low.lo && high_variable >= 0) {
      box[high_variable].lo = std::max(box[high_variable].lo, low.lo);
    }
    if (high.hi >= low.lo && low_variable >= 0) {
      box[low_variable].hi = std::min(box[low_variable].hi, high.hi);
    }
    return high.hi >= low.lo;
  };
  for (std::size_t k = 0; k < atoms_.size(); ++k) {
    if ((among >> k & 1) == 0) {
      continue;
    }
    const Comparison& atom = atoms_[k];
    const Interval greater = atom.greater(box);
    const Interval lesser = atom.lesser(box);
    const bool is_true = (truth >> k & 1) != 0;
    const bool level =
        (crossing >> k & 1) != 0 && atom.greater.is_continuous() && atom.lesser.is_continuous();
    if (((is_true || level) && !at_least(greater, lesser, atom.bare[0], atom.bare[1])) ||
        ((!is_true || level) && !at_least(lesser, greater, atom.bare[1], atom.bare[0]))) {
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
  const auto is_defined = [&](const Comparison& atom) {
    return atom.greater.is_defined(box) && atom.lesser.is_defined(box);
  };
  if (culprit || !std::ranges::all_of(atoms_, is_defined)) {
    return Trouble{Trouble::Kind::undefined, culprit};
  }
  return std::nullopt;
}

Bits Pipes::atoms_reading(std::size_t argument) const {
  Bits readers = 0;
  for (std::size_t k = 0; k < atoms_.size(); ++k) {
    const bool reads = atoms_[k].greater.reads(argument) || atoms_[k].lesser.reads(argument);
    readers |= reads ? Bits{1} << k : 0;
  }
  return readers;
}

}  // namespace tandem::hybrid
