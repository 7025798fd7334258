#include "continuous/ode/events/output_waveforms.hpp"

#include "interfaces/waveform_fit.hpp"

namespace tandem {
namespace {

constexpr int output_nodes = waveform_degree + 1;
/// Interpolation at Chebyshev-Lobatto nodes errs by at most this share of the Taylor remainder.
constexpr double chebyshev_gain = 1.0 / 16;
/// For one output and one segment. It bounds a message, and the work that a retreat can waste.
constexpr int most_polynomials = 256;

}  // namespace

OutputWaveforms::OutputWaveforms(const Plant& plant, std::span<const PortIndex> ports,
                                 double tolerance)
    : plant_(plant), probe_(plant), tolerance_(waveform_error_share * tolerance) {
  for (const PortIndex port : ports) {
    outputs_.push_back({.port = port, .width = plant.time_base.per_second()});
  }
}

void OutputWaveforms::follow(const std::shared_ptr<const Plant>& plant) {
  followed_ = plant;
  TapeRecorder recorder(plant->graph);
  const std::size_t states = plant->model.states.size();
  for (Output& output : outputs_) {
    if (output.port >= states) {
      const bool is_formula = output.port < plant->model.event_port(0);
      output.formula.tape =
          recorder.record(is_formula ? plant->output_nodes[output.port - states] : Graph::zero);
    }
  }
}

double OutputWaveforms::value(const Output& output, const SolverState& state, Ticks tick) {
  const std::size_t states = plant_.model.states.size();
  if (&state.plant() != followed_.get() && output.port >= states &&
      output.port < plant_.model.event_port(0)) {
    return probe_.values(state.plant().outputs, state, tick)[output.port - states];
  }
  return output.port < states
             ? state.dense->step.value(output.port, state.dense->seconds_at(tick, plant_.time_base))
             : probe_.values(output.formula.tape, state, tick)[0];
}

Ticks OutputWaveforms::interpolate_from(Output& output, const Segment& segment, Ticks from,
                                        Ticks to, WaveSegment& result) {
  const Ticks offered = std::min(output.width, to - from);
  const GuardReading start = probe_.read(output.formula, segment, from);
  for (Ticks width = offered;; width /= 2) {
    const Ticks end = from + width;
    const TaylorForm form = probe_.taylor_form(output.formula, segment, from, end);
    const double size = std::min(std::fabs(start.value.hi), std::fabs(value(output, segment, end)));
    const double allowed = tolerance_ * output.scale.of(size) + start.rounding;
    const bool singular = !std::isfinite(form.remainder);
    const bool sampled = singular && output.is_singular;
    const bool is_tiny = width < output_nodes;
    if (!is_tiny && !sampled && !(chebyshev_gain * form.remainder <= allowed) &&
        !(probe_.range(output.formula, segment, from, end).width() <= allowed)) {
      continue;
    }
    std::array<Sample, output_nodes> nodes;
    const int count = std::clamp(form.series.degree + 1, 2, output_nodes);
    for (int i = 0; i < count; ++i) {
      const Ticks tick = interpolation_node(from, end, i, count);
      nodes[i] = {tick, value(output, segment, tick)};
      output.scale.note(nodes[i].value);
    }
    const std::optional<WaveSegment> fitted =
        interpolate_monotone(std::span(nodes).first(count), allowed, plant_.time_base);
    const Ticks middle = from + width / 2;
    if (!fitted || (sampled && std::fabs(fitted->at(plant_.time_base.seconds(middle - from)) -
                                         value(output, segment, middle)) > allowed)) {
      continue;
    }
    if (width < offered || offered == output.width) {
      output.width = 2 * std::min(width, max_ticks / 2);
    }
    output.is_singular = singular && (is_tiny || sampled);
    result = *fitted;
    return end;
  }
}

/// The one tick in which a branch switches. The old branch, continued, would overshoot a limit at
/// which the output saturates; but before a jump it is the one to follow.
WaveSegment OutputWaveforms::bridge(const Output& output, const Segment& previous,
                                    const Segment& segment, Ticks from) {
  const double start = value(output, previous, from);
  const double continued = value(output, previous, from + 1);
  const double switched = value(output, segment, from + 1);
  const bool jumps = segment.report != nullptr &&
                     !(std::fabs(switched - continued) <= 2 * std::fabs(continued - start));
  const double end = jumps ? continued : switched;
  return {output.port, from, {start, (end - start) / plant_.time_base.seconds(1)}, Joint::corner};
}

Ticks OutputWaveforms::append(const Segment& previous, const Segment& segment, Ticks from, Ticks to,
                              std::vector<WaveSegment>& waveforms) {
  if (followed_ != segment.discrete().plant) {
    follow(segment.discrete().plant);
  }
  const std::size_t kept = waveforms.size();
  const bool switches = segment.first == from + 1 && (segment.kinks || segment.report != nullptr);
  const Joint joint = previous.kinks && previous.first == from ? Joint::corner : Joint::smooth;
  for (Output& output : outputs_) {
    if (switches) {
      waveforms.push_back(bridge(output, previous, segment, from));
    } else if (output.port < plant_.model.states.size()) {
      const Series<double> series = probe_.state_series(output.port, segment, from);
      waveforms.push_back({output.port, from, {}, joint});
      std::copy_n(series.terms.begin(), output_nodes, waveforms.back().terms.begin());
    } else {
      Ticks reached = from;
      for (int count = 0; reached < to && count < most_polynomials; ++count) {
        WaveSegment& added = waveforms.emplace_back();
        reached = interpolate_from(output, segment, reached, to, added);
        added.port = output.port;
        added.joint = count == 0 ? joint : Joint::smooth;
      }
      to = reached;
    }
  }
  const auto beyond = [to](const WaveSegment& added) { return added.start >= to; };
  waveforms.erase(std::remove_if(waveforms.begin() + std::ptrdiff_t(kept), waveforms.end(), beyond),
                  waveforms.end());
  return to;
}

}  // namespace tandem
