// A zone: a convex set of clock valuations, as a difference-bound matrix.
#pragma once

#include <span>
#include <vector>

#include "formal/zones/bound.hpp"

namespace tandem::ta {

class Zone;

/// A union of zones.
using Zones = std::vector<Zone>;

/// A zone is never empty, and each of its bounds is tight. An operation that returns false has
/// found the result empty, and leaves a zone that may only be assigned to.
class Zone {
 public:
  /// The one valuation at which all are 0. `size` counts the clocks and the constant clock 0.
  explicit Zone(int size);

  int size() const { return size_; }
  Bound at(int left, int right) const { return row(left)[right]; }
  const Bound* row(int left) const { return bounds_.data() + std::ptrdiff_t{left} * stride_; }
  /// Whoever writes through this keeps the bounds tight.
  Bound* row(int left) { return bounds_.data() + std::ptrdiff_t{left} * stride_; }

  /// Does some valuation satisfy `c`?
  bool admits(const Constraint& c) const {
    return add_bounds(at(c.right, c.left), c.bound) >= at_most(0);
  }
  bool implies(const Constraint& c) const { return at(c.left, c.right) <= c.bound; }
  bool includes(const Zone& other) const;

  bool constrain(const Constraint& c);
  bool constrain(std::span<const Constraint> conjunction);
  /// Applies those of `conjunction` that are upper bounds, all in one pass over the matrix.
  bool cap(std::span<const Constraint> conjunction);
  bool intersect(const Zone& other);

  /// Adds every valuation that a delay leads to.
  void add_future();
  /// The same while those clocks stand still. That is no zone, so this is the least one around it.
  void add_future(std::span<const int> stopped);
  /// Adds every valuation from which a delay leads here.
  void add_past();
  void reset(int clock, std::int64_t value);

  /// Bounds whose conjunction is this zone.
  std::vector<Constraint> constraints() const;

 private:
  int size_;
  int stride_;  ///< a whole number of vectors
  std::vector<Bound> bounds_;
};

/// Removes from `zones` the valuations that satisfy all of `conjunction`.
void subtract(Zones& zones, std::span<const Constraint> conjunction);
void subtract(Zones& zones, const Zone& removed);

}  // namespace tandem::ta
