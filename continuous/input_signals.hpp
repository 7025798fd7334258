// The inputs of a continuous simulator as functions of time, from the start of its last advance on.
#pragma once

#include <vector>

#include "interfaces/continuous_simulator.hpp"

namespace tandem {

class InputSignals {
 public:
  InputSignals(const std::vector<Port>& ports, TimeBase base);

  /// Returns whether the input's value is another at the segment's start than it was there.
  bool set(const WaveSegment& segment);
  void forget(Ticks time);

  std::size_t size() const { return inputs_.size(); }
  const Waveform& operator[](std::size_t port) const { return inputs_[port]; }
  double scale(std::size_t port, double value) const { return scales_[port].of(value); }
  /// The values `offset` seconds after `time`, on the segments that hold at `time`.
  void values(Ticks time, double offset, std::vector<double>& result) const;
  std::vector<double> values(Ticks time, double offset = 0) const;

  /// Whether any input follows another plant. It then holds only to the bound of an advance.
  bool follow_plants() const { return follow_plants_; }
  /// Whether any is other than constant between the two times.
  bool vary(Ticks from, Ticks to) const;
  /// The first time after `time` at which a segment starts whose joint is at least so rough.
  Ticks next_start(Ticks time, Joint joint = Joint::smooth) const;
  bool has_corner_at(Ticks time) const { return next_start(time - 1, Joint::corner) == time; }
  /// How far from `time` the terms of this order and above stay within `share` of each input's
  /// scale. It is after `time`, and not after the next segment's start.
  Ticks reach(Ticks time, int order, double share, double least_scale = 0) const;

 private:
  TimeBase base_;
  std::vector<Waveform> inputs_;
  std::vector<SignalScale> scales_;
  bool follow_plants_ = false;
};

/// For a simulator that treats both alike.
std::vector<WaveSegment> as_segments(std::span<const Input> inputs, Ticks now);

}  // namespace tandem
