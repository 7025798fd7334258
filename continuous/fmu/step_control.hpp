// Sizes the communication steps of a co-simulation FMU that is coupled to other plants, and makes
// the waveforms of its outputs.
//
// The FMU holds its inputs over a step. It is given each one's mean, which leaves an error of
// second order unless it reacts within the step. To see that, the step is taken in two parts: an
// FMU that follows the stairs of its input moves more in the first than in the second.
#pragma once

#include <span>
#include <vector>

#include "continuous/fmu/setup.hpp"
#include "continuous/input_signals.hpp"
#include "interfaces/waveform_fit.hpp"

namespace tandem::fmi {

/// A value, so that it can be kept with each saved state of the FMU.
class StepControl {
 public:
  struct Outputs {
    Ticks time;
    std::span<const double> values;
  };

  explicit StepControl(const Setup& setup);

  void record(std::span<const PortIndex> ports);
  /// Whether a step between these times needs this control at all.
  bool applies(const InputSignals& inputs, Ticks from, Ticks to) const {
    return !setup_->description.on_grid && (!lines_.empty() || inputs.vary(from, to));
  }
  /// The outputs may have a corner here.
  void disturb();
  /// Where the next step should end, at the latest `to`.
  Ticks propose(const InputSignals& inputs, Ticks from, Ticks to) const;

  /// Takes the outputs at the start, perhaps the middle, and the end of a step, and appends their
  /// segments. Returns false, and changes only its proposal, if a shorter step would do better.
  bool take(const InputSignals& inputs, std::span<const Outputs> points, bool can_redo,
            std::vector<WaveSegment>& segments);

  /// The largest error of any step that stood, relative to the largest that its signal has been.
  double worst_error() const;

 private:
  /// Of one input or output.
  struct Signal {
    SignalScale scale;
    double largest = 0;
    double error = 0;  ///< in the step that is being judged
    double worst = 0;

    double note(double value, double off);
  };

  double input_swing(const InputSignals& inputs, Ticks from, Ticks to);
  double unevenness(std::span<const Outputs> points, double swing);

  const Setup* setup_;
  std::vector<PortIndex> ports_;
  std::vector<PointInterpolator> lines_;  ///< for each of `ports_`
  std::vector<Signal> signals_;           ///< the outputs, then the inputs
  bool disturbed_ = true;
  Ticks length_;
};

}  // namespace tandem::fmi
