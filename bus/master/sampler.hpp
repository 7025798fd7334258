// Builds the rows of signals.csv without adding synchronization. A plant that is elsewhere at a
// row's time leaves a hole, and fills it from its history with its next reply.
#pragma once

#include <deque>
#include <span>
#include <vector>

#include "bus/master/recorder.hpp"

namespace tandem {

class Sampler {
 public:
  Sampler(const Wiring& wiring, TimeBase base, Duration step, Recorder& recorder);

  /// A plant's outputs on arrival at the current instant, before anything happened there.
  void arrive(ParticipantId plant, std::span<const double> outputs);
  /// An output's new value at the current instant.
  void set(PortRef output, double value);
  /// Records an event, or a change of a held signal, at the current instant.
  void change(PortRef output, double value);
  /// The current instant gets a row on each side.
  void mark_state_event() { state_event_ = true; }
  /// Ends the current instant and begins the one at `time`, which is at most `limit()`.
  void move(Ticks time);
  /// Ends the current instant as the last one.
  void close();

  /// Moves the times that the plant must read into `times`.
  void ask(ParticipantId plant, std::vector<Ticks>& times);
  /// Its answer to the last `ask`.
  void fill(ParticipantId plant, std::span<const double> samples);
  /// Writes the rows that still have holes.
  void abandon();

  /// The first output time after the current instant.
  Ticks next_output() const { return next_ > now_ ? next_ : output_time(count_ + 1); }
  /// How far time may move at once, so that the waiting rows stay few.
  Ticks limit() const { return limit_; }
  bool crowded() const { return rows_.size() >= capacity_ || changes_ahead_ > 1 << 14; }
  bool has_holes(ParticipantId plant) const { return !sources_[index(plant)].holes.empty(); }

 private:
  struct Row {
    Ticks time = 0;
    std::vector<double> values;
    std::size_t holes = 0;
  };
  struct Source {
    std::vector<int> column;            ///< for each output; -1 if it has none
    std::vector<PortIndex> continuous;  ///< the outputs that leave holes
    Ticks known_at = -1;
    std::vector<Row*> holes;
    std::vector<Row*> asked;
  };

  Ticks output_time(std::int64_t count) const { return base_.ticks(step_ * count); }
  Row& add_row(Ticks time);
  void end_instant(bool last);
  void write_complete_rows();

  TimeBase base_;
  Duration step_;
  Recorder& recorder_;
  std::vector<Source> sources_;
  std::vector<double> current_;
  std::vector<std::pair<int, double>> overwritten_;  ///< at this instant: column and old value
  std::deque<Row> rows_;
  std::size_t capacity_ = 0;
  std::size_t changes_ahead_ = 0;  ///< of the rows; a waveform file has to keep them in memory
  Ticks now_ = 0;
  std::int64_t count_ = 0;
  Ticks next_ = 0;  ///< the count_-th output time, which has no row yet
  Ticks limit_ = 0;
  bool state_event_ = false;
};

}  // namespace tandem
