#include "formal/checker/abstraction.hpp"

#include <algorithm>

namespace tandem::ta {
namespace {

constexpr int operations_searched_for_resets = 2000;

bool raise_bound(std::map<int, ClockBound>& bounds, const ClockBound& raised) {
  ClockBound& bound = bounds.try_emplace(raised.clock, raised.clock).first->second;
  const bool changes = raised.lower > bound.lower || raised.upper > bound.upper;
  bound.lower = std::max(bound.lower, raised.lower);
  bound.upper = std::max(bound.upper, raised.upper);
  return changes;
}

/// Adds the clocks that `update` resets whatever the state. Gives up after `fuel` operations.
void collect_sure_resets(Op update, std::set<int>& out, int& fuel) {
  if (--fuel < 0) {
    return;
  }
  if (update->kind == Operation::Kind::reset && update->a->is_constant()) {
    out.insert(update->a->value);
  } else if (update->kind == Operation::Kind::then) {
    collect_sure_resets(update->a, out, fuel);
    collect_sure_resets(update->b, out, fuel);
  } else if (update->kind == Operation::Kind::either || update->kind == Operation::Kind::store) {
    collect_sure_resets(update->a, out, fuel);
  }
}

/// In `P.here && rest` and `!P.here || rest`, the rest matters in one location only. Gives the
/// comparison that says so, if there is one among the operands of a chain of `kind`.
Op gate_of(const Network& network, Op condition, Operation::Kind kind) {
  if (condition->kind == kind) {
    const Op gate = gate_of(network, condition->a, kind);
    return gate != nullptr ? gate : gate_of(network, condition->b, kind);
  }
  const bool is_gate =
      condition->kind == Operation::Kind::arithmetic &&
      condition->a->kind == Operation::Kind::cell && condition->b->is_constant() &&
      std::ranges::count(network.processes, condition->a->value, &Process::location_address) > 0 &&
      condition->arithmetic ==
          (kind == Operation::Kind::both ? Arithmetic::equal : Arithmetic::unequal);
  return is_gate ? condition : nullptr;
}

}  // namespace

void Abstraction::collect_query(Op condition, bool two_sided, BoundMap& global,
                                Seeds& seeds) const {
  using Kind = Operation::Kind;
  if (condition == nullptr || !condition->timed ||
      (condition->kind != Kind::both && condition->kind != Kind::either)) {
    collect(condition, two_sided, global);
  } else if (const Op gate = gate_of(network_, condition, condition->kind)) {
    collect(condition, two_sided, seeds[{gate->a->value, gate->b->value}]);
  } else {
    collect_query(condition->a, two_sided, global, seeds);
    collect_query(condition->b, two_sided, global, seeds);
  }
}

void Abstraction::collect(Op condition, bool two_sided, BoundMap& out) const {
  if (condition == nullptr || !condition->timed) {
    return;
  }
  if (condition->kind != Operation::Kind::constraint) {
    for (const Op part : {condition->a, condition->b, condition->c}) {
      collect(part, two_sided, out);
    }
    return;
  }
  const ClockUsage& usage = network_.machine.usage;
  std::int64_t upper = condition->c->high;
  std::int64_t lower = -std::int64_t{condition->c->low};
  if (has_open_bound(*condition)) {
    upper = std::min(upper, usage.ceilings[condition->first]);
    lower = std::min(lower, usage.ceilings[condition->first]);
  }
  if (condition->a->high > 0 && condition->b->high > 0) {
    // Once one clock of a difference is reset, the other alone is compared with the bound.
    upper = lower = std::max(upper, lower) + usage.largest_reset;
  }
  const int last = network_.zone_size() - 1;
  for (int x = std::max(condition->a->low, 1); x <= std::min(condition->a->high, last); ++x) {
    raise_bound(out, {x, two_sided ? upper : -1, upper});
  }
  for (int x = std::max(condition->b->low, 1); x <= std::min(condition->b->high, last); ++x) {
    raise_bound(out, {x, lower, two_sided ? lower : -1});
  }
}

std::vector<Abstraction::BoundMap> Abstraction::analyse(const Process& process, bool two_sided,
                                                        const Seeds& seeds) const {
  const std::size_t count = process.locations.size();
  std::vector<BoundMap> bounds(count);
  std::vector<std::set<std::pair<int, std::set<int>>>> incoming(count);  // source, resets
  std::set<int> changed;
  for (int index = 0; const Location& location : process.locations) {
    if (const auto seed = seeds.find({process.location_address, index}); seed != seeds.end()) {
      bounds[index] = seed->second;
    }
    collect(location.invariant, two_sided, bounds[index]);
    for (const auto* edges : {&location.initiating, &location.receiving}) {
      for (const Edge& edge : *edges) {
        // A broadcast also goes ahead where the guard of a receiver fails.
        const bool negated = edges == &location.receiving && !edge.needs_receiver;
        collect(edge.guard, two_sided || negated, bounds[index]);
        std::set<int> resets;
        int fuel = operations_searched_for_resets;
        collect_sure_resets(edge.update, resets, fuel);
        incoming[edge.target].emplace(index, std::move(resets));
      }
    }
    changed.insert(index++);
  }
  while (!changed.empty()) {
    const int target = changed.extract(std::prev(changed.end())).value();
    for (const auto& [source, resets] : incoming[target]) {
      for (const auto& [clock, bound] : bounds[target]) {
        if (!resets.contains(clock) && raise_bound(bounds[source], bound)) {
          changed.insert(source);
        }
      }
    }
  }
  return bounds;
}

Abstraction::Abstraction(const Network& network, const Precision& precision)
    : network_(network),
      diagonals_(network.machine.usage.diagonals.begin(), network.machine.usage.diagonals.end()) {
  const bool two_sided = precision.level == Precision::Level::bisimulation ||
                         network.has_priorities || has_diagonals();
  superset_ = precision.level == Precision::Level::superset && !two_sided && network.has_clocks();
  BoundMap global{{0, {0, 0, 0}}};
  Seeds seeds;
  for (const Op condition : precision.conditions) {
    collect_query(condition, two_sided || superset_, global, seeds);
  }
  for (const ClockBound& bound : precision.bounds) {
    const std::int64_t either = two_sided ? std::max(bound.lower, bound.upper) : -1;
    raise_bound(global,
                {bound.clock, std::max(bound.lower, either), std::max(bound.upper, either)});
  }
  everywhere_.lower.assign(std::max(network.zone_size(), global.rbegin()->first + 1), -1);
  everywhere_.upper = everywhere_.lower;
  for (const auto& [clock, bound] : global) {
    everywhere_.lower[clock] = bound.lower;
    everywhere_.upper[clock] = bound.upper;
    largest_ = std::max({largest_, bound.lower, bound.upper});
  }
  if (network.has_clocks()) {
    for (const Process& process : network.processes) {
      keep_local_bounds(process, analyse(process, two_sided, seeds));
    }
  }
}

void Abstraction::keep_local_bounds(const Process& process,
                                    const std::vector<BoundMap>& by_location) {
  std::vector<std::vector<ClockBound>> locations;
  for (const BoundMap& bounds : by_location) {
    locations.emplace_back();
    for (const auto& [clock, bound] : bounds) {
      locations.back().push_back(bound);
      largest_ = std::max({largest_, bound.lower, bound.upper});
    }
  }
  if (std::ranges::any_of(locations, [](const auto& bounds) { return !bounds.empty(); })) {
    local_.emplace_back(process.location_address, std::move(locations));
  }
}

void Abstraction::bounds(const Machine& machine, LuBounds& out) const {
  out.lower = everywhere_.lower;
  out.upper = everywhere_.upper;
  for (const auto& [address, locations] : local_) {
    for (const ClockBound& bound : locations[machine.read(address)]) {
      out.lower[bound.clock] = std::max(out.lower[bound.clock], bound.lower);
      out.upper[bound.clock] = std::max(out.upper[bound.clock], bound.upper);
    }
  }
  out.index();
}

std::vector<CompactZone> Abstraction::split(const Zone& zone, const LuBounds& bounds) const {
  std::vector<Constraint> live;
  std::ranges::copy_if(diagonals_, std::back_inserter(live), [&](const Constraint& c) {
    return bounds.lower[c.left] >= 0 && bounds.lower[c.right] >= 0;
  });
  Zones parts{zone};
  for (const Constraint& c : live) {
    for (std::size_t i = parts.size(); i-- > 0;) {
      if (parts[i].admits(c) && !parts[i].implies(c)) {
        parts.push_back(parts[i]);
        parts[i].constrain(c);
        parts.back().constrain(c.negated());
      }
    }
  }
  std::vector<CompactZone> result(parts.size());
  for (std::size_t i = 0; i < parts.size(); ++i) {
    result[i].extrapolate(parts[i], bounds);
    if (!live.empty()) {
      Zone widened(zone.size());
      result[i].expand(bounds, widened);
      for (const Constraint& c : live) {
        widened.constrain(parts[i].implies(c) ? c : c.negated());
      }
      result[i].project(widened, bounds);
    }
  }
  return result;
}

}  // namespace tandem::ta
