// Carries one set of states through time as a zonotope, in steps, with no cells. Each step
// linearizes the equations around the set's centre and bounds all that this leaves out.
#pragma once

#include <optional>

#include "formal/hybrid/plant.hpp"
#include "formal/hybrid/zonotope.hpp"

namespace tandem::flowpipe {

using hybrid::Box;

/// The states lie in both. The box also has the inputs; the time is in the box alone.
struct StateSet {
  Box box;
  hybrid::Zonotope zonotope;
};

class Stepper {
 public:
  /// The plant has the time among its variables.
  explicit Stepper(const hybrid::PlantModel& plant);

  std::size_t time() const { return time_; }
  StateSet set_of(Box box) const;
  /// Cuts the box down to the zonotope's. False if the two have nothing in common.
  bool tighten(StateSet& set) const;
  Box velocity(const Box& box) const;
  /// Chooses the scaling of the variables from the slopes in this box.
  void balance(const Box& box);
  /// About the fastest rate, per second, at which solutions in the box turn or part.
  double stiffness(const Box& box);

  /// The point around which to linearize for a zonotope. `region` is widened to hold it.
  Box centre_in(Box& region, const hybrid::Zonotope& around) const;
  const std::vector<double>& weights() const { return weights_; }

  /// Moves the set on, and returns a box that holds it all the way, while the inputs vary freely
  /// within their sides of the box. Nothing, and a set of no further use, if the step is too long
  /// or a derivative may have no value.
  std::optional<Box> advance(StateSet& set, double seconds);

  /// The arithmetic so far, in about the time of one multiplication.
  double work() const { return work_; }

 private:
  /// For y' = A(s) y + b(s) with A(s) in `slopes`: y(h) is in `transition` y(0) + `response` b,
  /// for a constant b. What b varies by adds up to `gain` times that. All are square, by rows.
  struct Exponential {
    Box slopes;
    double seconds = 0;
    Box transition;
    Box response;
    std::vector<double> gain;
  };

  std::optional<Box> enclose_path(const Box& start, double seconds) const;
  void respect_switches(const Box& start, Box& path, double seconds) const;
  /// Fills `slopes`, and returns the speeds at the centre.
  Box linearize(Box region, const hybrid::Zonotope& around, Box& slopes);
  double norm(const Box& matrix) const;
  bool exponentiate(Box slopes, double seconds);

  std::vector<hybrid::IntervalFunction> derivatives_;
  std::size_t size_;
  std::size_t time_ = 0;
  std::vector<double> weights_;
  Exponential last_;  ///< an affine plant needs only one
  double work_ = 0;
};

}  // namespace tandem::flowpipe
