// The events of a plant as they act on sets of states: which may fire, which must, and where their
// resets lead. Events without resets change nothing, and are left out.
#pragma once

#include <optional>

#include "formal/hybrid/atoms.hpp"

namespace tandem::flowpipe {

using hybrid::Bits;
using hybrid::Box;

/// Any matrix and offset within the intervals. The matrix is square, by rows.
struct AffineMap {
  Box matrix;
  Box offset;
};

/// The atoms whose values are known, though the box reaches their thresholds. Without this, an
/// event that leaves the states on its threshold would seem able to fire again and again.
struct KnownAtoms {
  Bits hold = 0;
  Bits fail = 0;
};

class Jumps {
 public:
  explicit Jumps(const hybrid::PlantModel& plant);

  /// Whether a condition reads an input, and so could turn true between two steps.
  bool read_inputs() const { return read_inputs_; }
  bool are_defined(const Box& box) const { return atoms_.are_defined(box); }

  /// Each of these gives a set of events.
  Bits may_hold(const Box& box) const;
  Bits must_hold(const Box& box) const;
  Bits may_fire_along(const Box& path) const;
  /// The same, and forgets the atoms that may turn on the way.
  Bits may_fire_along(const Box& path, KnownAtoms& known) const;
  /// The atoms by whose turning one event may fire there.
  Bits triggers(const Box& path, std::size_t event) const;
  /// In the round that follows a jump.
  Bits may_fire_after(const Box& before, Bits fired, const Box& after) const;

  /// Cuts the box down to where the conditions of all those events may hold. False if nowhere.
  /// `known` gains the atoms that must have turned for that, and loses those that the resets move.
  bool narrow(Box& box, Bits events, KnownAtoms& known) const;
  /// They fire together, in a run's order. Nothing if a value may be undefined.
  std::optional<Box> after(const Box& before, Bits events) const;

  /// The two halves of one event's jump, as maps of the offset from `centre`, which lies in `box`.
  /// The first takes a state along its solution, whose velocity is in `speeds`, to the threshold of
  /// the atom and on for up to a tick. Nothing if the solutions may graze the threshold.
  std::optional<AffineMap> onto_threshold(std::size_t atom, const Box& box, const Box& centre,
                                          const Box& speeds, double tick) const;
  AffineMap reset_map(std::size_t event, const Box& box, const Box& centre) const;

 private:
  struct Event {
    hybrid::Formula when;
    Bits by_rising = 0;  ///< the atoms that can make the condition true by turning true
    Bits by_falling = 0;
    Bits moves = 0;  ///< the atoms that read what it resets
    std::vector<std::pair<std::size_t, hybrid::IntervalFunction>> resets;
  };

  static void find_directions(const hybrid::Formula& formula, bool is_negated, Event& event);
  Bits moved_by(Bits events) const;
  Bits with_truth(const hybrid::AtomValues& values, bool truth) const;
  Bits may_fire(hybrid::AtomValues values, const hybrid::AtomTurns& turns) const;

  AffineMap identity() const;

  std::size_t size_;
  hybrid::Atoms atoms_;
  std::vector<Event> events_;
  bool read_inputs_ = false;
};

}  // namespace tandem::flowpipe
