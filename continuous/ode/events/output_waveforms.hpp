// The waveforms of an `ode`'s outputs. A state's is the solver's own polynomial. Any other output
// is interpolated, in segments that a bound on its sixth derivative shows to be short enough, so
// no pulse is lost however narrow.
#pragma once

#include <span>
#include <vector>

#include "continuous/ode/events/forecast.hpp"

namespace tandem {

class OutputWaveforms {
 public:
  OutputWaveforms(const Plant& plant, std::span<const PortIndex> ports, double tolerance);

  /// Appends the ticks of `segment` after `from` and up to `to`. `previous` holds the tick `from`.
  /// Returns how far it got, which is less if that would take too many polynomials.
  Ticks append(const Segment& previous, const Segment& segment, Ticks from, Ticks to,
               std::vector<WaveSegment>& waveforms);

 private:
  struct Output {
    PortIndex port = 0;
    Guard formula{};  ///< unless it is a state
    SignalScale scale;
    Ticks width = 0;  ///< of the next range to try
    /// It has no Taylor series however short the range, as sqrt(x - y) with x and y equal but for
    /// rounding. While that lasts, it is judged by one more sample.
    bool is_singular = false;
  };

  void follow(const std::shared_ptr<const Plant>& plant);
  double value(const Output& output, const SolverState& state, Ticks tick);
  Ticks interpolate_from(Output& output, const Segment& segment, Ticks from, Ticks to,
                         WaveSegment& result);
  WaveSegment bridge(const Output& output, const Segment& previous, const Segment& segment,
                     Ticks from);

  const Plant& plant_;
  Probe probe_;
  double tolerance_;
  std::vector<Output> outputs_;
  std::shared_ptr<const Plant> followed_;  ///< whose formulas the outputs have
};

}  // namespace tandem
