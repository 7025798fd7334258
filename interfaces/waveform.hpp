// The course of a signal between instants, as plants hand it to each other: dense-output segments,
// each a polynomial that holds from its start to the start of the next.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <deque>
#include <span>

#include "base/time.hpp"
#include "model/system/port.hpp"

namespace tandem {

constexpr int waveform_degree = 5;

/// How a segment follows the one before.
enum class Joint {
  smooth,  ///< as far as a solver need care
  corner,  ///< the slope jumps, so a solver should restart; it is no event
  jump,    ///< the value jumps, at an event
};

struct WaveSegment {
  PortIndex port = 0;
  Ticks start = 0;
  /// s seconds after `start`, the value is the sum of terms[k] s^k.
  std::array<double, waveform_degree + 1> terms{};
  Joint joint = Joint::smooth;

  double at(double s) const {
    double sum = 0;
    for (int k = waveform_degree; k >= 0; --k) {
      sum = sum * s + terms[k];
    }
    return sum;
  }
  int degree() const;
  /// The same polynomial from a later start on.
  WaveSegment from(Ticks time, const TimeBase& base) const;
  bool operator==(const WaveSegment&) const = default;
};

struct Sample {
  Ticks time = 0;
  double value = 0;
};

/// The polynomial through up to six samples, which are in the order of time. It starts at the
/// first. Of those at one time, the first counts.
WaveSegment interpolate(std::span<const Sample> samples, const TimeBase& base);

/// Node `i` of `count` that span the ticks, ends included, where they make a polynomial fit best
/// (Chebyshev-Lobatto).
Ticks interpolation_node(Ticks from, Ticks to, int i, int count);

/// What `coupling_tolerance` is relative to: a value's own size, plus the largest that the signal
/// has been, so that passing through zero asks for no special care.
class SignalScale {
 public:
  void note(double value) { floor_ = std::clamp(std::fabs(value), floor_, 1.0); }
  double floor() const { return floor_; }
  double of(double value) const { return floor_ + std::fabs(value); }
  /// The scale of a signal at the largest value that it has had.
  static double of_largest(double value) {
    SignalScale scale;
    scale.note(value);
    return scale.of(value);
  }

 private:
  double floor_ = 1e-6;  ///< for a signal that has been zero so far
};

/// The segments of one port, in the order of time.
class Waveform {
 public:
  explicit Waveform(TimeBase base = {}) : base_(base) {}

  /// Replaces all that starts at the same time or later.
  void add(const WaveSegment& segment);
  /// Drops the segments that start at `time` or later, but for the very first.
  void cut(Ticks time);
  /// Drops the segments that end before `time`.
  void forget(Ticks time);

  // The rest requires a segment. The first one also serves for times before it.

  /// The position of the last segment that starts by `time`.
  std::size_t position(Ticks time) const;
  /// The value `offset` seconds after `time`, on the segment that holds at `time`.
  double value(Ticks time, double offset = 0) const;
  /// The value on arrival, before any jump at `time`.
  double arrival(Ticks time) const { return value_on(position(time - 1), time); }
  double mean(Ticks from, Ticks to) const;
  /// The first start after `time` whose joint is at least so rough; `never` if there is none.
  Ticks next_start(Ticks time, Joint joint = Joint::smooth) const;
  /// How far `other` is from this waveform, at most, from its own start to `to`.
  double distance(const WaveSegment& other, Ticks to) const;

  const std::deque<WaveSegment>& segments() const { return segments_; }

 private:
  double value_on(std::size_t position, Ticks time, double offset = 0) const;

  TimeBase base_;
  std::deque<WaveSegment> segments_;
};

}  // namespace tandem
