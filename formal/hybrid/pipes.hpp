// Flow pipes, computed on demand. A pipe starts in a cell with given inputs. It is a chain of
// segments, each a box that holds the solutions for a whole number of time units.
#pragma once

#include <deque>
#include <memory>
#include <unordered_map>

#include "formal/hybrid/atoms.hpp"
#include "formal/hybrid/flow.hpp"

namespace tandem::hybrid {

/// The checker is quickest with clock bounds of the first size, which are also UPPAAL's plain
/// `int`.
constexpr int usual_segment_units = 1 << 14;
constexpr int max_segment_units = 1 << 24;

/// How finely a plant is abstracted.
struct Resolution {
  std::vector<Grid> grids;
  std::vector<Interval> limits;  ///< the bounds, or where the search ends for want of them
  Interval unit;                 ///< seconds in a time unit
  double tick = 0;               ///< of a run, in seconds
  bool rounds_times = false;     ///< the machines' times are not whole ticks
  /// For each variable, the motion in one tick that is too small to account for.
  std::vector<double> negligible;
  int pipe_length = 64;  ///< segments, before a pipe is quantized into cells again
  int longest_segment = usual_segment_units;
  std::size_t max_nodes = 1'000'000;
};

/// A variable crosses a cell in less than one time unit. The abstraction cannot be used further.
struct UnitTooCoarse : std::runtime_error {
  explicit UnitTooCoarse(double needed) : std::runtime_error("time unit"), seconds(needed) {}

  double seconds;
};

/// Segments could last far longer than `longest_segment`. Likewise.
struct SegmentsTooShort : std::runtime_error {
  SegmentsTooShort() : std::runtime_error("segment length") {}
};

/// Why the abstraction says nothing about what follows.
struct Trouble {
  enum class Kind { leaves_limits, undefined, coarse_tick, unordered, too_large };

  Kind kind = Kind::too_large;
  std::optional<std::size_t> variable;
};

struct Segment : AtomValues, AtomTurns {
  static constexpr int for_ever = -1;

  Box box;
  int duration = 0;  ///< 0 for the cell at the head of a pipe
  int head = 0;
  int position = 0;   ///< in its pipe
  bool last = false;  ///< its `front` is to be quantized
  bool safe = false;  ///< within the limits, with every expression defined
  /// A run looks at the atoms only at ticks. This is how far the state may have moved since; it is
  /// empty where that is negligible.
  Box drift;
  std::optional<Trouble> trouble;
  std::unique_ptr<Front> front;  ///< at its end, until the next segment takes it over
  std::vector<Strip> strips;     ///< around the front of the last segment
  int next = -1;

  /// Whether the atoms can have these values. One that has just turned true is on its threshold.
  bool admits(Bits truth, Bits among) const {
    return (((truth & ~may_touch) | (~truth & ~may_fail)) & among) == 0;
  }
};

class Pipes {
 public:
  Pipes(const PlantModel& plant, const Resolution& resolution);

  /// References stay valid as segments are added.
  const Segment& operator[](int segment) const { return segments_[segment]; }
  std::size_t size() const { return segments_.size(); }
  std::size_t count() const { return heads_.size(); }

  int head(const Box& cell);
  /// Of a segment that is not the last and does not last for ever. May throw either of the above.
  int next(int segment);

  /// The cells that cover the box; none if they are too many.
  std::vector<Box> cover(const Box& box) const;
  /// Cuts away parts of the box where the atoms cannot have the values `truth`, or those
  /// in `crossing` cannot be on their threshold. The box is part of `place`. False if nothing is
  /// left.
  bool narrow(const Segment& place, Box& box, Bits truth, Bits crossing = 0,
              Bits ignored = 0) const;
  std::optional<Trouble> trouble_in(const Box& box) const;
  const Atoms& atoms() const { return atoms_; }

 private:
  struct BoxHash {
    std::size_t operator()(const Box& box) const;
  };

  int add(Segment segment);
  void extend(Segment& segment) const;
  void find_drift(Segment& segment) const;

  Resolution resolution_;
  Flow flow_;
  Atoms atoms_;
  std::deque<Segment> segments_;
  std::unordered_map<Box, int, BoxHash> heads_;
};

}  // namespace tandem::hybrid
