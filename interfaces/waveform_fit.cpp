#include "interfaces/waveform_fit.hpp"

#include <utility>

namespace tandem {
namespace {

/// Every other one makes the polynomial, and the rest test it.
constexpr int fit_samples = 2 * waveform_degree + 1;
/// The widest gap between them, as a share of the range.
constexpr double widest_gap = 0.16;
/// Enough to pin a few corners down to their ticks. Noise would use up any number.
constexpr std::size_t halvings_per_range = 256;

}  // namespace

std::optional<WaveSegment> interpolate_monotone(std::span<const Sample> samples, double allowed,
                                                const TimeBase& base) {
  const WaveSegment segment = interpolate(samples, base);
  if (samples.size() <= 2 || (!std::ranges::is_sorted(samples, std::less(), &Sample::value) &&
                              !std::ranges::is_sorted(samples, std::greater(), &Sample::value))) {
    return segment;
  }
  if (std::fabs(samples.back().value - samples.front().value) <= allowed) {
    return interpolate(std::array{samples.front(), samples.back()}, base);
  }
  for (std::size_t i = 1; i < samples.size(); ++i) {
    const auto [low, high] = std::minmax(samples[i - 1].value, samples[i].value);
    const Ticks gap = samples[i].time - samples[i - 1].time;
    for (const Ticks offset : {gap / 8, gap / 2, gap - gap / 8}) {
      const double value = segment.at(base.seconds(samples[i - 1].time + offset - segment.start));
      if (offset > 0 && offset < gap && (value < low || value > high)) {
        return std::nullopt;
      }
    }
  }
  return segment;
}

void WaveformFit::start(std::span<const PortIndex> ports, Ticks from, Ticks to, Ticks spacing) {
  ports_.assign(ports.begin(), ports.end());
  scales_.resize(ports_.size());
  fitted_.clear();
  ranges_.clear();
  const double longest = static_cast<double>(spacing) / widest_gap;
  for (Ticks start = from; start < to; start = ranges_.back().to) {
    const bool last = static_cast<double>(to - start) <= longest;
    ranges_.push_back({start, last ? to : start + static_cast<Ticks>(longest)});
  }
  halvings_left_ = halvings_per_range * ranges_.size();
  want();
}

void WaveformFit::want() {
  wanted_.clear();
  for (const Range& range : ranges_) {
    for (int i = 0; i < fit_samples; ++i) {
      wanted_.push_back(interpolation_node(range.from, range.to, i, fit_samples));
    }
  }
}

void WaveformFit::take(std::span<const double> samples) {
  const std::size_t each = samples.size() / ranges_.size();
  for (const Range& range : std::exchange(ranges_, {})) {
    if (!fit(range, samples.first(each))) {
      const Ticks middle = range.from + (range.to - range.from) / 2;
      ranges_.push_back({range.from, middle});
      ranges_.push_back({middle, range.to});
      --halvings_left_;
    }
    samples = samples.subspan(each);
  }
  want();
}

bool WaveformFit::fit(Range range, std::span<const double> samples) {
  const std::size_t width = samples.size() / fit_samples;
  const std::size_t kept = fitted_.size();
  for (std::size_t k = 0; k < ports_.size(); ++k) {
    const auto sample = [&](int i) {
      return Sample{interpolation_node(range.from, range.to, i, fit_samples),
                    samples[i * width + ports_[k]]};
    };
    std::array<Sample, waveform_degree + 1> nodes;
    for (int i = 0; i <= waveform_degree; ++i) {
      nodes[i] = sample(2 * i);
      scales_[k].note(nodes[i].value);
    }
    const double allowed = waveform_error_share * tolerance_ * scales_[k].of(nodes.front().value);
    const std::optional<WaveSegment> monotone = interpolate_monotone(nodes, allowed, base_);
    if (!monotone && halvings_left_ > 0) {
      fitted_.resize(kept);
      return false;
    }
    WaveSegment& segment = fitted_.emplace_back(monotone ? *monotone : interpolate(nodes, base_));
    segment.port = ports_[k];
    for (int i = 1; i < fit_samples && halvings_left_ > 0; i += 2) {
      const auto [time, value] = sample(i);
      if (std::fabs(segment.at(base_.seconds(time - range.from)) - value) > allowed) {
        fitted_.resize(kept);
        return false;
      }
    }
  }
  return true;
}

void WaveformFit::finish(std::vector<WaveSegment>& segments) {
  std::ranges::stable_sort(fitted_, {}, &WaveSegment::start);
  segments.insert(segments.end(), fitted_.begin(), fitted_.end());
}

void PointInterpolator::restart(Sample point) {
  last_ = point;
  slope_.reset();
  bend_ = error_ = 0;
  scale_.note(point.value);
}

WaveSegment PointInterpolator::add(Sample point) {
  const double length = base_.seconds(point.time - last_.time);
  const double slope = (point.value - last_.value) / length;
  const double bend = slope_ ? (slope - *slope_) / (length + length_) : 0;
  const double used = bend * bend_ <= 0 ? 0 : std::fabs(bend) < std::fabs(bend_) ? bend : bend_;
  const WaveSegment segment{port_,
                            last_.time,
                            {last_.value, slope - used * length, used},
                            slope_ ? Joint::smooth : Joint::corner};
  scale_.note(point.value);
  error_ = std::fabs(bend - bend_) * length * length / 4 / scale_.of(point.value);
  last_ = point;
  slope_ = slope;
  length_ = length;
  bend_ = bend;
  return segment;
}

}  // namespace tandem
