// The equations of sliding motion, by Filippov's method: on a surface toward which the equations of
// both sides push, the derivatives are that mixture of the two which keeps the state on it. The
// mixture is written into the graph, so every solver and the event search take it as it is.
//
// Several surfaces are taken in turn, each with the equations that the ones before it left. Where
// the switches enter the derivatives linearly, that is Gaussian elimination.
//
// A body at rest on a surface is the same one order higher: the mixture keeps its acceleration
// zero. On a floor, the second set of equations is the first plus a push in the direction of an
// impact, which is the limit of ever smaller bounces.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "continuous/ode/compile/graph.hpp"
#include "model/system/ode.hpp"

namespace tandem {

/// A mode that switches on a surface, as `v > 0`, `v == 0` and the one in `abs(v)` all do at v = 0.
struct SurfaceMode {
  std::uint32_t mode = 0;
  double level = 0;     ///< of its guard there
  int orientation = 1;  ///< -1 if its guard falls as the surface's rises
  /// Its value on either side, unless its guard does not follow the surface's there.
  std::optional<double> below;
  std::optional<double> above;

  bool operator==(const SurfaceMode&) const = default;
};

struct Surface {
  std::vector<SurfaceMode> modes;  ///< the guard of the first says what is above and below
  bool at_rest = false;            ///< the guard's rate is zero on both sides, too
  /// For a floor: the event whose reset is the impact, and the side that it keeps the state from.
  std::optional<std::uint32_t> impact;
  int inward = 0;

  bool operator==(const Surface&) const = default;
};

/// What to add to some states to put them back on a surface: one step of Newton's method.
struct CorrectionNodes {
  std::vector<std::uint32_t> states;
  std::vector<NodeId> moves;  ///< for each of those states; then the error that they are to undo
};

struct SlideNodes {
  NodeId push_up = Graph::one;    ///< by the equations below; the motion lasts while it is >= 0
  NodeId push_down = Graph::one;  ///< likewise, by those above
  NodeId gap = Graph::zero;       ///< between the two; zero if there is no such motion
  /// At rest: the guard's rate, then all else that must stay zero.
  std::vector<NodeId> invariants;
  std::vector<CorrectionNodes> corrections;
};

struct SlidingEquations {
  std::vector<NodeId> derivatives;
  std::vector<NodeId> averaged;  ///< values that are mixed like the derivatives
  std::vector<SlideNodes> slides;
};

/// `free` has no slides. `resets` has the nodes of each event. The rate of input i is input
/// i + `signals`. Throws RunError if the equations grow too large.
SlidingEquations slide_along(Graph& graph, const OdeModel& model, SlidingEquations free,
                             const std::vector<std::vector<NodeId>>& resets, std::size_t signals,
                             const std::vector<Surface>& surfaces);

}  // namespace tandem
