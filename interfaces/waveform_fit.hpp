// Makes waveforms of outputs that can only be sampled: at any time of the last advance, or once at
// the end of each step.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "interfaces/waveform.hpp"

namespace tandem {

/// A waveform is held to this share of `coupling_tolerance`. Each tenfold costs only half as many
/// segments again, and a receiver's events then come as exactly as its source's own.
constexpr double waveform_error_share = 1e-2;

/// Where a step is split to look inside it. No period of a signal keeps in step with this share.
constexpr double golden_section = 0.381966;

/// Like `interpolate`, but where the samples only rise or only fall, so does the result. A signal
/// that tends to a threshold would else cross it to and fro. If they span no more than `allowed`,
/// a straight line will do; if that fails too, there is nothing, and the range should be halved.
std::optional<WaveSegment> interpolate_monotone(std::span<const Sample> samples, double allowed,
                                                const TimeBase& base);

/// Fits segments to outputs that can be read at any time. Each goes through six samples, and is
/// halved until it also meets the others. The caller does the reading, so it may take its time.
class WaveformFit {
 public:
  WaveformFit(TimeBase base, double tolerance) : base_(base), tolerance_(tolerance) {}

  /// Begins on the ticks from `from` to `to`, with samples at most `spacing` apart.
  void start(std::span<const PortIndex> ports, Ticks from, Ticks to, Ticks spacing);
  /// The times to read next, in order. None once it is done.
  const std::vector<Ticks>& wanted() const { return wanted_; }
  /// Takes all outputs at the first wanted time, then at the second, and so on.
  void take(std::span<const double> samples);
  /// Appends the result.
  void finish(std::vector<WaveSegment>& segments);

 private:
  struct Range {
    Ticks from = 0;
    Ticks to = 0;
  };

  void want();
  bool fit(Range range, std::span<const double> samples);

  TimeBase base_;
  double tolerance_;
  std::vector<PortIndex> ports_;
  std::vector<SignalScale> scales_;  ///< for each of `ports_`
  std::vector<Range> ranges_;
  std::vector<Ticks> wanted_;
  std::vector<WaveSegment> fitted_;
  std::size_t halvings_left_ = 0;
};

/// Joins the points at which a solver ends its steps. A segment bends only as far as the last two
/// triples of points agree (the minmod limiter), so a corner causes no overshoot.
class PointInterpolator {
 public:
  PointInterpolator(PortIndex port, TimeBase base) : port_(port), base_(base) {}

  /// Begins anew at this point, with a corner.
  void restart(Sample point);
  /// The segment from the last point to this later one.
  WaveSegment add(Sample point);
  Ticks last_time() const { return last_.time; }
  /// That segment's estimated error, relative to the signal's scale. It falls at least with the
  /// square of the step. It is 0 for the first after a corner.
  double error() const { return error_; }

 private:
  PortIndex port_;
  TimeBase base_;
  SignalScale scale_;
  Sample last_;
  std::optional<double> slope_;
  double length_ = 0;  ///< of the last segment
  double bend_ = 0;
  double error_ = 0;
};

}  // namespace tandem
