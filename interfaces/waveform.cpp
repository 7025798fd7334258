#include "interfaces/waveform.hpp"

#include <numbers>

namespace tandem {

int WaveSegment::degree() const {
  int degree = waveform_degree;
  while (degree > 0 && terms[degree] == 0) {
    --degree;
  }
  return degree;
}

WaveSegment WaveSegment::from(Ticks time, const TimeBase& base) const {
  if (time == start) {
    return *this;
  }
  WaveSegment later{port, time, terms};
  const double shift = base.seconds(time - start);
  for (int lowest = 0; lowest < waveform_degree; ++lowest) {
    for (int k = waveform_degree - 1; k >= lowest; --k) {
      later.terms[k] += shift * later.terms[k + 1];
    }
  }
  return later;
}

/// Newton's divided differences, then multiplied out.
WaveSegment interpolate(std::span<const Sample> samples, const TimeBase& base) {
  WaveSegment segment{.start = samples.front().time};
  std::array<double, waveform_degree + 1> nodes{};
  std::array<double, waveform_degree + 1> differences{};
  int count = 0;
  for (const Sample& sample : samples) {
    const double node = base.seconds(sample.time - segment.start);
    if (count == 0 || node > nodes[count - 1]) {
      nodes[count] = node;
      differences[count++] = sample.value;
    }
  }
  for (int order = 1; order < count; ++order) {
    for (int i = count - 1; i >= order; --i) {
      differences[i] = (differences[i] - differences[i - 1]) / (nodes[i] - nodes[i - order]);
    }
  }
  for (int i = count - 1; i >= 0; --i) {
    for (int k = count - 1; k > 0; --k) {
      segment.terms[k] = segment.terms[k - 1] - nodes[i] * segment.terms[k];
    }
    segment.terms[0] = differences[i] - nodes[i] * segment.terms[0];
  }
  return segment;
}

Ticks interpolation_node(Ticks from, Ticks to, int i, int count) {
  if (i == 0 || i + 1 == count) {
    return i == 0 ? from : to;
  }
  const double share = (1 - std::cos(std::numbers::pi * i / (count - 1))) / 2;
  return from + std::llround(share * static_cast<double>(to - from));
}

void Waveform::add(const WaveSegment& segment) {
  while (!segments_.empty() && segments_.back().start >= segment.start) {
    segments_.pop_back();
  }
  segments_.push_back(segment);
}

void Waveform::cut(Ticks time) {
  while (segments_.size() > 1 && segments_.back().start >= time) {
    segments_.pop_back();
  }
}

void Waveform::forget(Ticks time) {
  while (segments_.size() > 1 && segments_[1].start < time) {
    segments_.pop_front();
  }
}

std::size_t Waveform::position(Ticks time) const {
  if (segments_.back().start <= time) {
    return segments_.size() - 1;
  }
  const auto later = std::ranges::upper_bound(segments_, time, {}, &WaveSegment::start);
  return later == segments_.begin() ? 0 : later - segments_.begin() - 1;
}

double Waveform::value_on(std::size_t position, Ticks time, double offset) const {
  const WaveSegment& segment = segments_[position];
  return segment.at(base_.seconds(time - segment.start) + offset);
}

double Waveform::value(Ticks time, double offset) const {
  return value_on(position(time), time, offset);
}

double Waveform::mean(Ticks from, Ticks to) const {
  double sum = 0;
  for (std::size_t i = position(from); i < segments_.size() && segments_[i].start < to; ++i) {
    const WaveSegment part = segments_[i].from(std::max(from, segments_[i].start), base_);
    const Ticks end = i + 1 < segments_.size() ? std::min(to, segments_[i + 1].start) : to;
    const double length = base_.seconds(end - part.start);
    double mean = 0;
    for (int k = waveform_degree; k >= 0; --k) {
      mean = mean * length + part.terms[k] / (k + 1);
    }
    sum += mean * (static_cast<double>(end - part.start) / static_cast<double>(to - from));
  }
  return to > from ? sum : value(from);
}

Ticks Waveform::next_start(Ticks time, Joint joint) const {
  for (std::size_t i = position(time); i < segments_.size(); ++i) {
    if (segments_[i].start > time && segments_[i].joint >= joint) {
      return segments_[i].start;
    }
  }
  return never;
}

double Waveform::distance(const WaveSegment& other, Ticks to) const {
  constexpr int nodes = waveform_degree + 2;
  double most = 0;
  for (std::size_t i = position(other.start); i < segments_.size() && segments_[i].start < to;
       ++i) {
    const Ticks first = std::max(other.start, segments_[i].start);
    const Ticks last = i + 1 < segments_.size() ? std::min(to, segments_[i + 1].start) : to;
    for (int k = 1; k < nodes; ++k) {
      const Ticks time = interpolation_node(first, last, k, nodes);
      if (time == other.start) {
        continue;
      }
      const double gap = std::fabs(value_on(i, time) - other.at(base_.seconds(time - other.start)));
      most = std::isnan(gap) ? HUGE_VAL : std::max(most, gap);
    }
  }
  return most;
}

}  // namespace tandem
