// What the bus knows of a continuous participant, and of the continuous values that it gets from
// others of its kind.
#pragma once

#include <vector>

#include "base/zeno_detector.hpp"
#include "bus/coupling/recording.hpp"

namespace tandem {

struct PlantState;

/// A link that carries a continuous value between plants which do not share a solver.
struct Feed {
  const Link* link = nullptr;
  PlantState* source = nullptr;
  PlantState* receiver = nullptr;
  bool feeds_through = false;  ///< an output of the receiver follows it at once
  bool jumped = true;          ///< at this instant, and the receiver has yet to hear of it
  double value = 0;            ///< at this instant, as the receiver has it
  SignalScale scale;
  Ticks sent = -1;  ///< the start of the last segment that the receiver has
  Ticks span = 1;   ///< of the last cubic, for a receiver that takes no waveforms

  const Waveform& waveform() const;
  /// A segment of the source's output, as one of the receiver's input.
  WaveSegment converted(WaveSegment segment) const;
  /// The source's value at `now`, in the receiver's unit.
  double source_value(Ticks now) const;
};

struct PlantState {
  ParticipantId id{};
  const Description* abilities = nullptr;
  Recording recording;
  /// Its last word on where it is. While `position.time` is past the bus's time it is tentative.
  Reply position;
  bool published = true;           ///< `position` is in the signal table
  bool evaluated = false;          ///< `position` has values from new inputs, which may yet change
  bool read_once = false;          ///< its initial values are in the signal table
  bool at_rest = false;            ///< nothing more can fire where it is
  Ticks known_at = -1;             ///< the time of its values in the signal table
  std::vector<ZenoDetector> zeno;  ///< for each output

  std::vector<Feed*> feeds;  ///< from other groups
  std::vector<Feed*> outgoing;
  /// What its next advance or evaluation takes along, beside the inputs in the signal table.
  std::vector<Input> inputs;
  std::vector<WaveSegment> waveforms;
  std::vector<double> samples;  ///< the answer to a request of the recording's

  /// Its outputs on arrival at its position, before any state event there.
  const std::vector<double>& arrival() const {
    return position.before.empty() ? position.values : position.before;
  }
  /// Adds a segment to what it takes along. If it takes no waveforms, that is at most a cubic.
  void give(const WaveSegment& segment);
};

/// The cubic through the waveform's values at four nodes from `start` to `to`.
WaveSegment cubic_through(const Waveform& waveform, Sample start, Ticks to, const TimeBase& base);

/// Hands the receiver its source's waveform from `now` on. Returns how far that lets it advance,
/// which is at most `until`.
Ticks supply(Feed& feed, Ticks now, Ticks until, const Schedule& schedule);

}  // namespace tandem
