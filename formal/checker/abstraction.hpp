// What a search may forget about clocks, so that it ends and yet answers its queries exactly.
#pragma once

#include "formal/automata/network.hpp"
#include "formal/zones/compact_zone.hpp"

namespace tandem::ta {

struct ClockBound {
  int clock = 0;
  std::int64_t lower = -1;
  std::int64_t upper = -1;
};

/// What the queries of a search need to be kept.
struct Precision {
  enum class Level {
    /// Each valuation of the search can do no more than some real one. Exact for reachability.
    simulation,
    /// The search holds every real valuation, and more. If it finds no deadlock there is none, but
    /// one that it finds may be spurious. This costs little more than `simulation`.
    superset,
    /// Each valuation can do just what some real one can. Exact for all queries, but costly.
    bisimulation,
  };

  Level level = Level::simulation;
  std::vector<Op> conditions;
  std::vector<ClockBound> bounds;  ///< may name one clock more than the network has
};

/// LU bounds for each location, from the guards and invariants that can be met before a clock is
/// reset. It is sound only for as long as the machine's ClockUsage does not grow.
///
/// With diagonal constraints LU bounds alone are unsound. A zone is then split until it lies on one
/// side of each, is kept on that side when extrapolated, and is covered only by inclusion.
class Abstraction {
 public:
  Abstraction(const Network& network, const Precision& precision);

  /// Sets `out` to the bounds of the state that the machine holds.
  void bounds(const Machine& machine, LuBounds& out) const;
  std::int64_t largest_constant() const { return largest_; }

  /// May a deadlock of the search be spurious?
  bool is_superset() const { return superset_; }
  /// Sets `out` to what a stored zone must be at least, to make `zone` redundant.
  void cover(const Zone& zone, const LuBounds& bounds, CompactZone& out) const {
    if (superset_ || has_diagonals()) {
      out.project(zone, bounds);
    } else {
      out.set_to_cover_of(zone, bounds);
    }
  }

  bool has_diagonals() const { return !diagonals_.empty(); }
  /// The abstract zones that stand for `zone`.
  std::vector<CompactZone> split(const Zone& zone, const LuBounds& bounds) const;

 private:
  using BoundMap = std::map<int, ClockBound>;
  /// What queries compare in one location only, by the address and the value of that location.
  using Seeds = std::map<std::pair<int, int>, BoundMap>;

  void collect(Op condition, bool two_sided, BoundMap& out) const;
  void collect_query(Op condition, bool two_sided, BoundMap& global, Seeds& seeds) const;
  std::vector<BoundMap> analyse(const Process& process, bool two_sided, const Seeds& seeds) const;
  void keep_local_bounds(const Process& process, const std::vector<BoundMap>& by_location);

  const Network& network_;
  std::vector<Constraint> diagonals_;
  LuBounds everywhere_;
  /// For each process that compares clocks: where its location is, and the bounds of each.
  std::vector<std::pair<int, std::vector<std::vector<ClockBound>>>> local_;
  std::int64_t largest_ = 0;
  bool superset_ = false;
};

}  // namespace tandem::ta
