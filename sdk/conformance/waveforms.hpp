// The waveforms that `tandem conform` hands to a plant, and its check of those that a plant gives.
#pragma once

#include <map>

#include "interfaces/waveform.hpp"
#include "sdk/conformance/dialogue.hpp"

namespace tandem::conform {

/// What a plant's waveforms are asked to meet: the default of `coupling_tolerance`.
constexpr double waveform_tolerance = 1e-6;

/// Goes through the points by ramps and S-shaped cubics in turn, and then stays level.
std::vector<WaveSegment> course_through(PortIndex port, std::span<const Sample> points,
                                        const TimeBase& base);

/// The waveforms of the last advance. One that is off breaks the rule `gives-waveforms`.
class GivenWaveforms {
 public:
  explicit GivenWaveforms(const Dialogue& dialogue) : dialogue_(dialogue) {}

  /// Compares them with the reply's samples. After an advance, takes the new ones, which must
  /// arrive at the reply's values.
  void check(const Request& request, const Reply& reply);
  const std::map<PortIndex, Waveform>& by_port() const { return waveforms_; }
  bool any_checked() const { return !scales_.empty(); }

 private:
  void compare(PortIndex port, Ticks time, double given, double actual, const char* source);

  const Dialogue& dialogue_;
  std::map<PortIndex, Waveform> waveforms_;
  std::map<PortIndex, SignalScale> scales_;
  Ticks end_ = 0;  ///< before which they hold
};

}  // namespace tandem::conform
