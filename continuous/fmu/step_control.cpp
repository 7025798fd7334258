#include "continuous/fmu/step_control.hpp"

#include <utility>

namespace tandem::fmi {
namespace {

/// The first step is this much shorter than the FMU's own, so that none is ever long enough to hide
/// a wave. An FMU that cannot redo a step also starts so after each corner, and takes none shorter.
constexpr Ticks step_range = 1 << 20;
constexpr double step_safety = 0.7;
constexpr double step_growth = 2;
constexpr double step_shrinkage = 0.1;
/// An FMU that is far quicker than its input would need a step for each tolerance that the input
/// moves. It gets at most this many times the steps of a slow one, and the run warns.
constexpr double most_refinement = 32;
/// A signal that starts from zero would take a thousand steps for each factor of e that it grows
/// by. Below this size it is followed absolutely; if it never gets larger, the run warns.
constexpr double least_signal_scale = 1e-3;

}  // namespace

StepControl::StepControl(const Setup& setup)
    : setup_(&setup),
      signals_(setup.description.outputs.size() + setup.description.inputs.size()),
      length_(std::max<Ticks>(2, setup.description.step / step_range)) {
  for (Signal& signal : signals_) {
    signal.scale.note(least_signal_scale);
  }
}

void StepControl::record(std::span<const PortIndex> ports) {
  if (!std::ranges::equal(ports, ports_)) {
    ports_.assign(ports.begin(), ports.end());
    lines_.clear();
    for (const PortIndex port : ports) {
      lines_.emplace_back(port, setup_->base);
    }
    disturbed_ = true;
  }
}

void StepControl::disturb() {
  disturbed_ = true;
  if (!setup_->can.saves_state) {
    length_ = std::max<Ticks>(2, setup_->description.step / step_range);
  }
}

Ticks StepControl::propose(const InputSignals& inputs, Ticks from, Ticks to) const {
  return std::min(
      {to, from + length_,
       inputs.reach(from, 1, std::sqrt(setup_->coupling_tolerance), least_signal_scale)});
}

/// Returns the error relative to the signal's scale.
double StepControl::Signal::note(double value, double off) {
  scale.note(value);
  largest = std::max(largest, std::fabs(value));
  error = std::max(error, off);
  return off / scale.of(value);
}

double StepControl::worst_error() const {
  double worst = 0;
  for (const Signal& signal : signals_) {
    worst = std::max(worst, signal.worst / SignalScale::of_largest(signal.largest));
  }
  return worst;
}

/// How far any input gets from what the FMU holds, relative to its scale.
double StepControl::input_swing(const InputSignals& inputs, Ticks from, Ticks to) {
  double swing = 0;
  for (std::size_t port = 0; port < inputs.size(); ++port) {
    const double start = inputs[port].value(from);
    const double rise = setup_->can.interpolates_inputs ? inputs[port].arrival(to) - start : 0;
    const WaveSegment held{0, from, {start, rise / setup_->base.seconds(to - from)}};
    Signal& input = signals_[setup_->description.outputs.size() + port];
    swing = std::max(swing, input.note(start, inputs[port].distance(held, to)));
  }
  return swing;
}

/// The outputs show what holding did, which is taken to be no more than the inputs' own swing.
double StepControl::unevenness(std::span<const Outputs> points, double swing) {
  const double share = static_cast<double>(points[1].time - points[0].time) /
                       static_cast<double>(points[2].time - points[0].time);
  const std::vector<Port>& outputs = setup_->description.outputs;
  double most = 0;
  for (std::size_t port = 0; port < signals_.size(); ++port) {
    Signal& signal = signals_[port];
    if (port >= outputs.size()) {
      signal.error = 0;
    } else if (outputs[port].type == PortType::continuous) {
      const double middle = points[1].values[port];
      const double even = std::lerp(points[0].values[port], points[2].values[port], share);
      most = std::max(most, signal.note(middle, std::min(2 * std::fabs(middle - even),
                                                         swing * signal.scale.of(middle))));
    }
  }
  return most;
}

bool StepControl::take(const InputSignals& inputs, std::span<const Outputs> points, bool can_redo,
                       std::vector<WaveSegment>& segments) {
  const Ticks from = points.front().time;
  const Ticks length = points.back().time - from;
  const std::size_t kept = segments.size();
  std::vector<PointInterpolator> lines = lines_;
  for (Signal& signal : signals_) {
    signal.error = 0;
  }
  double shape = 0;
  for (std::size_t k = 0; k < lines.size(); ++k) {
    if (disturbed_ || lines[k].last_time() != from) {
      lines[k].restart({from, points.front().values[ports_[k]]});
    }
    for (const Outputs& point : points.subspan(1)) {
      segments.push_back(lines[k].add({point.time, point.values[ports_[k]]}));
      Signal& output = signals_[ports_[k]];
      const double value = point.values[ports_[k]];
      shape = std::max(shape, lines[k].error());
      output.note(value, lines[k].error() * output.scale.of(value));
    }
  }
  const double tolerance = setup_->coupling_tolerance;
  const double swing =
      inputs.vary(from, from + length) ? input_swing(inputs, from, from + length) : 0;
  const double hold = points.size() == 3 && swing > 0 ? unevenness(points, swing) : swing;
  const double least_swing = std::sqrt(tolerance) / most_refinement;
  const double factor =
      std::min(step_safety * std::sqrt(tolerance / shape),
               std::max(step_safety * std::sqrt(tolerance / hold), least_swing / swing));
  const Ticks shortest = can_redo ? 2 : std::max<Ticks>(2, setup_->description.step / step_range);
  const double wanted = static_cast<double>(length) * std::max(factor, step_shrinkage);
  const double most =
      std::max(static_cast<double>(length_), static_cast<double>(length) * step_growth);
  length_ = std::max(
      shortest,
      static_cast<Ticks>(std::min({wanted, most, static_cast<double>(setup_->description.step)})));
  if (can_redo && factor < step_safety && length > shortest) {
    segments.resize(kept);
    return false;
  }
  lines_ = std::move(lines);
  // A jump that has been pinned down to its tick is no error.
  const bool pinned = length <= 2 && !setup_->description.on_grid;
  disturbed_ = pinned && shape > tolerance;
  for (Signal& signal : signals_) {
    signal.worst = pinned ? signal.worst : std::max(signal.worst, signal.error);
  }
  return true;
}

}  // namespace tandem::fmi
