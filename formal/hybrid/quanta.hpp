// Chooses the quanta that the user left out, and makes them finer from one search to the next.
#pragma once

#include "formal/hybrid/pipes.hpp"

namespace tandem::hybrid {

class Quanta {
 public:
  /// `stop` is how far `t` is followed if the equations read it.
  Quanta(const PlantModel& plant, double stop);

  /// All but its time unit and tick.
  Resolution resolution() const;
  /// "room.temp = 0.05, tank.level = 0.25"
  std::string text() const;
  bool are_all_given() const;

  /// Halves each quantum. One that was not given also shrinks to fit `seen`, which is empty or
  /// has a range for each variable.
  void refine(const Box& seen);
  void coarsen();
  /// Looks further out for a variable that has no bounds. False if that has been done enough.
  bool widen(std::size_t variable);
  /// Short pipes are less precise, but fewer segments when inputs can change at any time.
  /// False if they are short already.
  bool shorten_pipes();
  bool has_short_pipes() const { return short_pipes_; }

 private:
  struct Axis {
    Variable variable;
    std::vector<double> landmarks;
    double scale = 1;  ///< the size of the values that are expected
    double quantum = 1;
    bool moves = true;
    int widenings = 0;
  };

  static void choose_quantum(Axis& axis);

  std::vector<Axis> axes_;
  bool short_pipes_ = false;
};

}  // namespace tandem::hybrid
