#include "bus/coupling/plant.hpp"

#include <utility>

namespace tandem {
namespace {

/// The longest cubic, up to twice the last, that keeps to the source's waveform.
WaveSegment next_cubic(Feed& feed, Ticks now, Ticks& until, const Schedule& schedule) {
  const Waveform& waveform = feed.waveform();
  const Sample start{now, waveform.value(now)};
  const Ticks corner = waveform.next_start(now, Joint::corner);
  const Ticks whole_segment = std::min(waveform.next_start(now), until) - now;
  until = std::min(until, corner);
  const Ticks offered = until - now;
  Ticks span = std::max(whole_segment, feed.span > offered / 2 ? offered : 2 * feed.span);
  for (;; span /= 2) {
    const WaveSegment cubic = cubic_through(waveform, start, now + span, schedule.time_base);
    const double error =
        waveform.distance(cubic, now + span) * std::fabs(feed.link->conversion.scale);
    if (span == 1 || error <= schedule.coupling_tolerance * feed.scale.of(feed.value)) {
      feed.span = span == offered ? std::max(feed.span, span) : span;
      until = now + span;
      return cubic;
    }
  }
}

}  // namespace

const Waveform& Feed::waveform() const {
  return source->recording[link->from.port];
}

WaveSegment Feed::converted(WaveSegment segment) const {
  segment.port = link->to.port;
  for (double& term : segment.terms) {
    term *= link->conversion.scale;
  }
  segment.terms[0] += link->conversion.offset;
  return segment;
}

double Feed::source_value(Ticks now) const {
  return link->conversion(source->position.time == now ? source->position.values[link->from.port]
                                                       : waveform().value(now));
}

void PlantState::give(const WaveSegment& segment) {
  if (abilities->takes_waveforms) {
    waveforms.push_back(segment);
    return;
  }
  const auto& terms = segment.terms;
  inputs.push_back(
      {segment.port, terms[0], {terms[1], terms[2], terms[3]}, segment.joint != Joint::jump});
}

WaveSegment cubic_through(const Waveform& waveform, Sample start, Ticks to, const TimeBase& base) {
  std::array<Sample, 4> nodes{start};
  for (int i = 1; i < 4; ++i) {
    const Ticks time = interpolation_node(start.time, to, i, 4);
    nodes[i] = {time, waveform.arrival(time)};
  }
  return interpolate(nodes, base);
}

Ticks supply(Feed& feed, Ticks now, Ticks until, const Schedule& schedule) {
  const bool jumped = std::exchange(feed.jumped, false);
  feed.value = feed.source_value(now);
  feed.scale.note(feed.value);
  until = std::min(until, feed.source->position.time);
  if (until == now) {
    if (jumped) {
      feed.receiver->inputs.push_back({feed.link->to.port, feed.value});
    }
    return now;
  }
  const Waveform& waveform = feed.waveform();
  const auto& segments = waveform.segments();
  const std::size_t first = waveform.position(now);
  const Joint joint =
      jumped ? Joint::jump
             : std::min(segments[first].from(now, schedule.time_base).joint, Joint::corner);
  if (!feed.receiver->abilities->takes_waveforms) {
    WaveSegment cubic = feed.converted(next_cubic(feed, now, until, schedule));
    cubic.joint = joint;
    feed.receiver->give(cubic);
    return until;
  }
  for (std::size_t i = first; i < segments.size() && segments[i].start < until; ++i) {
    if (segments[i].start > feed.sent || jumped) {
      WaveSegment segment =
          feed.converted(segments[i].from(std::max(now, segments[i].start), schedule.time_base));
      segment.joint = i == first ? joint : segment.joint;
      feed.receiver->give(segment);
      feed.sent = segments[i].start;
    }
  }
  return until;
}

}  // namespace tandem
