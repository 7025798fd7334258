// Validated integration: boxes that hold every solution of the differential equation itself which
// starts in a given box, while the inputs stand still. docs/hybrid-verification.md has the proof.
#pragma once

#include <optional>
#include <vector>

#include "formal/hybrid/grid.hpp"
#include "formal/hybrid/interval_function.hpp"
#include "formal/hybrid/zonotope.hpp"

namespace tandem::hybrid {

/// Where the solutions are at one instant: in the box, and also in the zonotope if there is one.
struct Front {
  explicit Front(Box start) : box(std::move(start)) {}

  Box box;
  std::optional<Zonotope> zonotope;
};

/// A box around a front, which no solution can leave in `seconds`, by a rough estimate.
struct Reach {
  Box box;
  double seconds = 0;
  std::size_t fastest = 0;  ///< the variable that limits the time
  bool may_rest = false;    ///< every derivative may be zero in it
};

class Flow {
 public:
  Flow(std::vector<IntervalFunction> derivatives, std::vector<Grid> grids);

  const std::vector<Grid>& grids() const { return grids_; }
  Box velocity(const Box& box) const;
  /// The first variable whose derivative may lack a value in the box.
  std::optional<std::size_t> undefined_in(const Box& box) const;
  bool may_switch(const Box& box) const;

  /// Allows each variable to move one quantum, or less near a pole.
  Reach reach(const Box& box) const;

  /// Moves the front on by some time in `seconds`, and returns a box that holds the solutions all
  /// the way. Fails, and changes nothing, if they cannot be shown to stay in `within`.
  std::optional<Box> advance(Front& front, const Box& within, Interval seconds) const;

  /// For each two variables, a strip that holds the front and runs along its longest generator.
  std::vector<Strip> strips_around(const Front& front) const;

  /// Whether no solution ever leaves the box.
  bool traps(const Box& box) const;

 private:
  /// What a step has shown: the solutions stay in `path` and end in `end`.
  struct Passage {
    Box path;
    Box end;
  };

  Box neighbourhood(const Box& box, bool lipschitz) const;
  Interval speed_in_slab(std::size_t i, Box& box, Interval slab) const;
  /// The least value of `sign * x[i]` after `seconds`, if it starts at `from` or above and all
  /// stays in `around`; `wall` if that is higher and cannot be crossed.
  double least_after(std::size_t i, double sign, double from, double wall, Box& around,
                     Interval seconds) const;
  Passage compare(const Box& start, const Box& guess, const Box& around, Interval seconds) const;
  void respect_landmarks(const Box& start, Passage& passage, bool lipschitz,
                         Interval seconds) const;
  void carry_zonotope(Front& front, const Passage& passage, Interval seconds) const;

  std::vector<IntervalFunction> derivatives_;
  std::vector<Grid> grids_;
  std::vector<double> quanta_;
  std::size_t size_;
  bool lipschitz_ = true;
};

}  // namespace tandem::hybrid
