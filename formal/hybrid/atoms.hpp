// The comparisons of a plant, judged over boxes as a run would judge them.
#pragma once

#include "formal/hybrid/plant.hpp"

namespace tandem::hybrid {

/// What the atoms can be in a box.
struct AtomValues {
  Bits may_hold = 0;
  Bits may_fail = 0;   ///< also where the sides differ only by rounding
  Bits may_touch = 0;  ///< true, or on their threshold
};

/// Which way they can turn as time passes.
struct AtomTurns {
  Bits may_rise = 0;
  Bits may_fall = 0;
  Bits may_pause = 0;  ///< on their threshold, with a rate of 0
};

class Atoms {
 public:
  explicit Atoms(const PlantModel& plant);

  std::size_t size() const { return atoms_.size(); }
  Bits reading(std::size_t argument) const;
  bool are_defined(const Box& box) const;
  AtomValues values_in(const Box& box) const;
  /// `values` are those in the box.
  AtomTurns turns_in(const Box& box, const AtomValues& values) const;
  /// Those that may have no rate on their threshold, though the equations do not leave them there.
  /// A run takes a reset that leads to this for an impact, and holds the state on the threshold.
  Bits may_be_pressed(Box box) const;
  /// Cuts away the part of the box where the atom cannot have that value or, if it `crosses`, be on
  /// its threshold. False if nothing is left.
  bool narrow(std::size_t atom, Box& box, bool is_true, bool crosses) const;
  /// As IntervalFunction::linearize, for the difference of the sides. Nothing if that may jump.
  std::optional<Interval> linearize(std::size_t atom, const Box& box, const Box& centre,
                                    Box& slopes) const;

 private:
  struct Comparison {
    IntervalFunction greater;
    IntervalFunction lesser;
    std::array<int, 2> bare;  ///< for each side, the variable that it consists of, or -1
    /// It reads a variable whose derivative jumps, so that it can stop dead on the threshold.
    bool may_stop = false;
    bool may_jump = false;  ///< it reads a disturbance

    bool reads(std::size_t argument) const {
      return greater.reads(argument) || lesser.reads(argument);
    }
    bool may_be_level(const Box& box) const {
      return greater.rounded(box).lo <= lesser.rounded(box).hi;
    }
    Interval rate(const Box& box, const Box& velocity) const {
      return may_jump ? Interval::whole()
                      : greater.rate(box, velocity) - lesser.rate(box, velocity);
    }
  };

  Box velocity(const Box& box) const;

  std::vector<IntervalFunction> derivatives_;  ///< as a run has them a tick past a threshold
  std::vector<Comparison> atoms_;
};

}  // namespace tandem::hybrid
