// The connections of a loop over one window, each as a cubic that meets its source at three nodes.
// Those that run against the order of a sweep are unknowns. The others are fitted on the way.
#pragma once

#include <vector>

#include "base/newton.hpp"
#include "bus/coupling/plant.hpp"

namespace tandem {

class Collocation {
 public:
  static constexpr int cubic_nodes = 4;
  /// A window this short has no room for the nodes of a cubic, and takes a straight line.
  static constexpr Ticks shortest_window = 8;
  /// The plants' solvers are about this much more exact than the coupling. What amplifies their
  /// errors by more is stiff.
  static constexpr double most_amplification = 100;

  /// How far the cubics are from their sources' waveforms, in tolerances.
  struct Miss {
    double within = 0;
    double at_end = 0;
    const Feed* worst = nullptr;
  };

  Collocation(const std::vector<Feed*>& loop, const std::vector<PlantState*>& order,
              const Schedule& schedule);

  /// These two make `newton` forget its Jacobian if that no longer holds.
  void begin_window(Ticks now, Newton& newton);
  /// Starts `newton` on the window up to `end`, with the last window's cubics as the guess.
  void begin_attempt(Ticks end, Newton& newton);

  // A sweep: `take_trial`, then `fit` and `give` for each plant in turn.

  void take_trial(std::span<const double> trial);
  /// Fits the plant's inputs whose sources have gone before it, as far as `reached`. With `strict`,
  /// returns one whose cubic is not worth handing on.
  const Feed* fit(const PlantState& plant, Ticks reached, bool strict);
  void give(PlantState& plant) const;

  /// After a sweep. One that is not `whole` tells nothing, and counts as having had no effect.
  std::vector<double> residual(const Newton& newton, bool whole);
  /// After a true sweep, for the probes that follow.
  void note_ends(Ticks reached);
  /// After a probe: learns how much each plant amplifies. Returns the largest relative change.
  double note_probe(Ticks reached);
  double largest_condition() const;

  Miss measure(Ticks reached) const;
  /// The cubics may serve as the guess up to `useful_until`.
  void accept(Ticks reached, Ticks useful_until);

 private:
  struct Course {
    Feed* feed;
    bool is_unknown;
    WaveSegment cubic;      ///< that the receiver has, in the source's unit
    WaveSegment predictor;  ///< the cubic of the last window that was long enough to tell
    Ticks predicts_until = 0;
    double start = 0;
    /// At the end of the last true sweep, in the receiver's unit.
    double source_end = 0;
    double cubic_end = 0;
    /// By how much the source amplifies a relative error of its inputs, if that is much; else 1.
    /// The connection cannot be more exact than they are by that factor, and need not be.
    double condition = 1;
  };

  int nodes() const { return end_ - now_ > shortest_window ? cubic_nodes : 2; }
  /// Of the unknowns' nodes.
  Ticks node(int i) const;
  /// Of a cubic that ends at `to`.
  Ticks node(int i, Ticks to) const;
  double seconds(Ticks ticks) const { return schedule_.time_base.seconds(ticks); }
  double cubic_at(const Course& course, Ticks time) const;
  Miss miss_of(const Course& course, Ticks reached) const;

  const Schedule& schedule_;
  std::vector<Course> courses_;
  std::vector<double> targets_;  ///< the sources' values at the nodes, in the last true sweep
  Ticks now_ = 0;
  Ticks end_ = 0;
  Ticks noted_end_ = 0;  ///< of the last true sweep
  bool damped_ = false;
};

}  // namespace tandem
