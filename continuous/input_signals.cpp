#include "continuous/input_signals.hpp"

namespace tandem {

InputSignals::InputSignals(const std::vector<Port>& ports, TimeBase base)
    : base_(base), inputs_(ports.size(), Waveform(base)), scales_(ports.size()) {
  for (std::size_t port = 0; port < ports.size(); ++port) {
    inputs_[port].add({.start = -1, .terms = {ports[port].initial}});
  }
}

bool InputSignals::set(const WaveSegment& segment) {
  Waveform& input = inputs_.at(segment.port);
  const bool changes = input.value(segment.start) != segment.terms[0];
  const WaveSegment& last = input.segments().back();
  if (changes || last.start > segment.start || last.degree() > 0 || segment.degree() > 0) {
    input.add(segment);
  }
  scales_[segment.port].note(segment.terms[0]);
  follow_plants_ = follow_plants_ || segment.joint != Joint::jump || segment.degree() > 0;
  return changes;
}

void InputSignals::forget(Ticks time) {
  for (Waveform& input : inputs_) {
    input.forget(time);
  }
}

void InputSignals::values(Ticks time, double offset, std::vector<double>& result) const {
  result.resize(inputs_.size());
  for (std::size_t port = 0; port < result.size(); ++port) {
    result[port] = inputs_[port].value(time, offset);
  }
}

std::vector<double> InputSignals::values(Ticks time, double offset) const {
  std::vector<double> result;
  values(time, offset, result);
  return result;
}

bool InputSignals::vary(Ticks from, Ticks to) const {
  return std::ranges::any_of(inputs_, [&](const Waveform& input) {
    return input.segments()[input.position(from)].degree() > 0 || input.next_start(from) < to;
  });
}

Ticks InputSignals::next_start(Ticks time, Joint joint) const {
  Ticks next = never;
  for (const Waveform& input : inputs_) {
    next = std::min(next, input.next_start(time, joint));
  }
  return next;
}

Ticks InputSignals::reach(Ticks time, int order, double share, double least_scale) const {
  double seconds = HUGE_VAL;
  for (std::size_t port = 0; port < inputs_.size(); ++port) {
    const Waveform& input = inputs_[port];
    const WaveSegment segment = input.segments()[input.position(time)].from(time, base_);
    for (int k = order; k <= segment.degree(); ++k) {
      const double allowed = share * std::max(least_scale, scale(port, segment.terms[0]));
      seconds = std::min(seconds, std::pow(allowed / std::fabs(segment.terms[k]), 1.0 / k));
    }
  }
  const double ticks = seconds * static_cast<double>(base_.per_second());
  const Ticks next = next_start(time);
  return ticks < static_cast<double>(std::min(next, max_ticks) - time)
             ? time + std::max<Ticks>(1, static_cast<Ticks>(ticks))
             : next;
}

std::vector<WaveSegment> as_segments(std::span<const Input> inputs, Ticks now) {
  std::vector<WaveSegment> segments;
  for (const Input& input : inputs) {
    segments.push_back(input.as_segment(now));
  }
  return segments;
}

}  // namespace tandem
