#include "formal/zones/zone.hpp"

#include <algorithm>

#include "formal/zones/kernels.hpp"

namespace tandem::ta {

Zone::Zone(int size)
    : size_(size),
      stride_((size + 3) / 4 * 4),
      bounds_(static_cast<std::size_t>(size_) * static_cast<std::size_t>(stride_), no_bound) {
  for (int i = 0; i < size_; ++i) {
    std::fill_n(row(i), size_, at_most(0));
  }
}

bool Zone::includes(const Zone& other) const {
  return std::ranges::equal(bounds_, other.bounds_, std::greater_equal<>());
}

bool Zone::constrain(const Constraint& c) {
  if (implies(c)) {
    return true;
  }
  if (!admits(c)) {
    return false;
  }
  const auto relax = native_kernels().relax;
  for (int i = 0; i < size_; ++i) {
    const Bound via = add_bounds(at(i, c.left), c.bound);
    if (via < at(i, c.right)) {
      relax(row(i), row(c.right), via, stride_);
    }
  }
  return true;
}

bool Zone::constrain(std::span<const Constraint> conjunction) {
  return std::ranges::all_of(conjunction, [this](const Constraint& c) { return constrain(c); });
}

// All the new edges end in clock 0, so a shortest path uses at most one of them.
bool Zone::cap(std::span<const Constraint> conjunction) {
  for (const Constraint& c : conjunction) {
    if (c.is_upper_bound() && !admits(c)) {
      return false;
    }
  }
  const auto relax = native_kernels().relax;
  for (int i = 1; i < size_; ++i) {
    Bound* const bounds = row(i);
    Bound via = bounds[0];
    for (const Constraint& c : conjunction) {
      via = c.is_upper_bound() ? std::min(via, add_bounds(bounds[c.left], c.bound)) : via;
    }
    if (via < bounds[0]) {
      relax(bounds, row(0), via, stride_);
    }
  }
  return true;
}

bool Zone::intersect(const Zone& other) {
  for (int i = 0; i < size_; ++i) {
    for (int j = 0; j < size_; ++j) {
      if (!constrain({i, j, other.at(i, j)})) {
        return false;
      }
    }
  }
  return true;
}

void Zone::add_future() {
  for (int i = 1; i < size_; ++i) {
    row(i)[0] = no_bound;
  }
}

void Zone::add_future(std::span<const int> stopped) {
  for (int i = 1; i < size_; ++i) {
    if (std::ranges::find(stopped, i) == stopped.end()) {
      row(i)[0] = no_bound;
      for (const int clock : stopped) {
        row(i)[clock] = no_bound;
      }
    }
  }
}

void Zone::add_past() {
  for (int j = 1; j < size_; ++j) {
    Bound lowest = at_most(0);
    for (int i = 1; i < size_; ++i) {
      lowest = std::min(lowest, at(i, j));
    }
    row(0)[j] = lowest;
  }
}

void Zone::reset(int clock, std::int64_t value) {
  Bound* const bounds = row(clock);
  const Bound* const origin = row(0);
  for (int i = 0, size = size_; i < size; ++i) {
    Bound* const other = row(i);
    bounds[i] = origin[i] + 2 * value;
    other[clock] = other[0] == no_bound ? no_bound : other[0] - 2 * value;
  }
  bounds[clock] = at_most(0);
}

// Bounds on single clocks come first: they imply many of the others, which then split nothing.
std::vector<Constraint> Zone::constraints() const {
  std::vector<Constraint> result;
  for (int i = 1; i < size_; ++i) {
    result.push_back({0, i, at(0, i)});
    if (at(i, 0) != no_bound) {
      result.push_back({i, 0, at(i, 0)});
    }
  }
  for (int i = 1; i < size_; ++i) {
    for (int j = 1; j < size_; ++j) {
      if (i != j && at(i, j) < add_bounds(at(i, 0), at(0, j))) {
        result.push_back({i, j, at(i, j)});
      }
    }
  }
  return result;
}

void subtract(Zones& zones, std::span<const Constraint> conjunction) {
  Zones result;
  for (Zone& zone : zones) {
    if (!std::ranges::all_of(conjunction, [&](const Constraint& c) { return zone.admits(c); })) {
      result.push_back(std::move(zone));
      continue;
    }
    for (const Constraint& c : conjunction) {
      if (zone.implies(c)) {
        continue;
      }
      result.push_back(zone);
      result.back().constrain(c.negated());
      if (!zone.constrain(c)) {
        break;
      }
    }
  }
  zones = std::move(result);
}

void subtract(Zones& zones, const Zone& removed) {
  std::erase_if(zones, [&](const Zone& zone) { return removed.includes(zone); });
  if (!zones.empty()) {
    subtract(zones, removed.constraints());
  }
}

}  // namespace tandem::ta
