#include "bus/coupling/recording.hpp"

namespace tandem {

void Recording::add_output(PortIndex port) {
  if (outputs_.try_emplace(port, Output{Waveform(base_), {port, base_}}).second) {
    ports_.push_back(port);
  }
}

void Recording::add(WaveSegment segment) {
  if (segment.start == corner_) {
    segment.joint = std::max(segment.joint, Joint::corner);
  }
  outputs_.at(segment.port).waveform.add(segment);
}

void Recording::take_advance(Ticks now, std::span<const double> start, const Reply& reply,
                             Ticks spacing) {
  error_ = 0;
  if (reply.time == now || ports_.empty()) {
    return;
  }
  for (auto& [port, output] : outputs_) {
    output.waveform.forget(now);
    if (source == Source::steps) {
      if (corner_ == now || output.points.last_time() != now) {
        output.points.restart({now, start[port]});
      }
      add(output.points.add(
          {reply.time, (reply.before.empty() ? reply.values : reply.before)[port]}));
      error_ = std::max(error_, output.points.error());
    }
  }
  for (const WaveSegment& segment : reply.waveforms) {
    add(segment);
  }
  if (source == Source::samples) {
    fit_.start(ports_, now, reply.time, spacing);
  }
}

void Recording::take_fit() {
  std::vector<WaveSegment> segments;
  fit_.finish(segments);
  for (const WaveSegment& segment : segments) {
    add(segment);
  }
}

void Recording::take_retreat(Ticks time) {
  for (auto& [port, output] : outputs_) {
    output.waveform.cut(time);
  }
}

}  // namespace tandem
