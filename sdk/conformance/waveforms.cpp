#include "sdk/conformance/waveforms.hpp"

#include <fmt/core.h>

namespace tandem::conform {

std::vector<WaveSegment> course_through(PortIndex port, std::span<const Sample> points,
                                        const TimeBase& base) {
  std::vector<WaveSegment> segments;
  for (std::size_t i = 0; i < points.size(); ++i) {
    WaveSegment segment{
        port, points[i].time, {points[i].value}, i == 0 ? Joint::jump : Joint::corner};
    if (i + 1 < points.size()) {
      const double length = base.seconds(points[i + 1].time - points[i].time);
      const double slope = (points[i + 1].value - points[i].value) / length;
      if (i % 2 == 0) {
        segment.terms[1] = slope;
      } else {
        segment.terms[2] = 3 * slope / length;
        segment.terms[3] = -2 * slope / (length * length);
      }
    }
    segments.push_back(segment);
  }
  return segments;
}

void GivenWaveforms::check(const Request& request, const Reply& reply) {
  const std::size_t width = dialogue_.description().outputs.size();
  for (std::size_t i = 0; i < request.sample_times.size(); ++i) {
    const Ticks time = request.sample_times[i];
    for (const auto& [port, waveform] : waveforms_) {
      if (time < end_) {
        compare(port, time, waveform.value(time), reply.samples[i * width + port], "a read gives");
      }
    }
  }
  if (request.kind != Request::Kind::advance) {
    end_ = std::min(end_, reply.time);
    return;
  }
  waveforms_.clear();
  end_ = reply.time;
  for (const WaveSegment& segment : reply.waveforms) {
    waveforms_.try_emplace(segment.port, dialogue_.welcome().time_base).first->second.add(segment);
    scales_[segment.port].note(segment.terms[0]);
  }
  if (reply.time > request.now.ticks) {
    const std::vector<double>& arrival = reply.before.empty() ? reply.values : reply.before;
    for (const auto& [port, waveform] : waveforms_) {
      compare(port, end_, waveform.arrival(end_), arrival[port], "the reply has");
    }
  }
}

void GivenWaveforms::compare(PortIndex port, Ticks time, double given, double actual,
                             const char* source) {
  SignalScale& scale = scales_[port];
  scale.note(actual);
  if (!(std::fabs(given - actual) <= waveform_tolerance * scale.of(actual))) {
    dialogue_.fail(fmt::format("the waveform of {} is {} at {}, where {} {}",
                               dialogue_.description().outputs[port].name, given,
                               dialogue_.seconds(time), source, actual),
                   "gives-waveforms");
  }
}

}  // namespace tandem::conform
