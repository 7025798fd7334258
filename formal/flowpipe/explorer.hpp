// Follows a box of initial states through flows and jumps, and holds a condition against all that
// it reaches: up to a horizon, or for ever if the states come to rest or fall into a trap.
#pragma once

#include <functional>

#include "formal/flowpipe/inputs.hpp"
#include "formal/flowpipe/jumps.hpp"
#include "formal/flowpipe/stepper.hpp"

namespace tandem::flowpipe {

struct Task {
  hybrid::PlantModel plant;  ///< it has the time among its variables
  Expression claim;          ///< in the plant's arguments
  InputRanges inputs;
  bool has_horizon = false;
  double seconds = 0;  ///< the horizon, or else how long to go on before looking for a trap
  double tick = 0;
  /// For each variable, the speed up to which it does not matter that a run counts in ticks.
  std::vector<double> top_speeds;
};

class Explorer {
 public:
  /// `task` must outlive it. It gives up once `is_spent`, which is told the work so far.
  Explorer(const Task& task, std::function<bool(double)> is_spent);

  /// Whether the claim was shown to hold from all of `start`, a box of the variables that have no
  /// definition. Each level of `fineness` halves the steps.
  bool proves(Box start, int fineness);
  /// After a success: the range of each of the plant's measures.
  const Box& ranges() const { return ranges_; }
  bool has_given_up() const { return has_given_up_; }

 private:
  /// Where a flow begins, and the events that may fire there at once.
  struct Start {
    StateSet set;
    Bits pending = 0;
    Bits certain = 0;  ///< those that must, so that there is no flow
    KnownAtoms known;
  };
  /// Steps in a row on which events may fire. They make one jump.
  struct Crossing {
    Box box;
    Bits events = 0;
    Bits certain = 0;
    KnownAtoms known;
    std::optional<hybrid::Zonotope> entry;  ///< the set before the first of them, if there are any
  };

  bool admits(Box box);
  Box just_past(Box box) const;
  bool jump(const Crossing& crossing);
  std::optional<hybrid::Zonotope> carried_over(const Crossing& crossing, std::size_t event) const;
  /// Returns the path, if the claim holds on it.
  std::optional<Box> step(StateSet& set);
  bool rests_for_ever(Box box);
  bool is_trapped(const Box& recent, double seconds);
  bool returns_to(const Box& trap, double seconds);
  bool flow(StateSet set, KnownAtoms known);

  const Task& task_;
  std::function<bool(double)> is_spent_;
  Stepper stepper_;
  Jumps jumps_;
  hybrid::IntervalFunction claim_;
  std::vector<hybrid::IntervalFunction> measures_;
  std::size_t size_;
  std::size_t time_;
  double step_share_ = 1;
  double step_seconds_ = 0;
  int steps_ = 0;
  std::vector<Start> waiting_;
  Box ranges_;
  bool has_given_up_ = false;
};

}  // namespace tandem::flowpipe
