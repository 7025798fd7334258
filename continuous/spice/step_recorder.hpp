// The waveforms of a circuit's outputs, through the points that ngspice accepts. ngspice controls
// the error at those points, but not between them, where a source with nothing to charge may swing
// as it likes. So this also bounds the next step.
#pragma once

#include <span>
#include <utility>
#include <vector>

#include "continuous/spice/circuit.hpp"
#include "interfaces/waveform_fit.hpp"

namespace tandem::spice {

class StepRecorder {
 public:
  explicit StepRecorder(const Circuit& circuit) : circuit_(circuit) {}

  void choose(std::span<const PortIndex> ports) {
    for (std::size_t i = outputs_.size(); i < ports.size(); ++i) {
      outputs_.push_back({ports[i], {ports[i], circuit_.base}});
    }
  }

  /// The outputs may have a corner at the last point.
  void disturb() { disturbed_ = true; }

  void begin(Ticks now, std::span<const double> values) {
    for (Output& output : outputs_) {
      output.segments.clear();
      if (disturbed_ || last_ != now) {
        output.line.restart({now, values[output.port]});
      }
    }
    disturbed_ = false;
    last_ = now;
  }

  void add(Ticks time, std::span<const double> values, bool at_corner) {
    if (outputs_.empty() || time <= last_) {
      return;
    }
    const double length = circuit_.base.seconds(time - std::exchange(last_, time));
    double error = 0;
    for (Output& output : outputs_) {
      output.segments.push_back(output.line.add({time, values[output.port]}));
      error = std::max(error, output.line.error());
      if (at_corner) {
        output.line.restart({time, values[output.port]});
      }
    }
    error_integral_ += error * length;
    const double factor = safety * std::cbrt(circuit_.waveform_tolerance / error);
    longest_ = at_corner ? HUGE_VAL : length * std::max(factor, shrinkage);
  }

  void give(Ticks now, std::span<const double> values, std::vector<WaveSegment>& segments) {
    if (outputs_.front().segments.empty()) {
      add(now, values, false);
    }
    for (Output& output : outputs_) {
      // ngspice may have taken a further step within the last tick, or stopped just short of it.
      WaveSegment& last = output.segments.back();
      const double length = circuit_.base.seconds(now - last.start);
      last.terms[1] += length > 0 ? (values[output.port] - last.at(length)) / length : 0;
      segments.insert(segments.end(), output.segments.begin(), output.segments.end());
    }
  }

  double longest_step() const { return longest_; }
  /// The estimated relative error, averaged over the time so far.
  double mean_error() const {
    return last_ > 0 ? error_integral_ / circuit_.base.seconds(last_) : 0;
  }

 private:
  static constexpr double safety = 0.8;
  static constexpr double shrinkage = 0.25;

  struct Output {
    PortIndex port;
    PointInterpolator line;
    std::vector<WaveSegment> segments;  ///< of the last advance
  };

  const Circuit& circuit_;
  std::vector<Output> outputs_;
  Ticks last_ = 0;
  bool disturbed_ = true;
  double longest_ = HUGE_VAL;
  double error_integral_ = 0;
};

}  // namespace tandem::spice
