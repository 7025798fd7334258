// When a clock or a reset changes its level.
#pragma once

#include <vector>

#include "base/time.hpp"
#include "sdk/digital/launch_arguments.hpp"

namespace tandem::digital {

struct ClockShape {
  Duration period;
  Duration phase;  ///< the time of the first rising edge
  Duration high;   ///< how long it is high in each period

  /// From the fields PERIOD,PHASE,HIGH.
  static ClockShape parse(const Fields& fields);
};

/// Each edge is at its exact time, rounded once, so the clock does not drift.
class ClockEdges {
 public:
  ClockEdges(const ClockShape& shape, TimeBase time_base);

  Ticks next() const { return edges_[high_].time; }

  Ticks following() const { return edges_[!high_].time; }
  bool is_high() const { return high_; }
  /// In ticks; 0 if that is no whole number.
  Ticks whole_period() const { return fraction_ == 0 ? whole_ : 0; }
  /// Moves past all edges up to `time`. Requires a whole period.
  void pass_until(Ticks time);

  /// Moves past the next edge, and returns the level after it.
  bool pass() {
    Edge& edge = edges_[high_];
    edge.time += whole_;
    if (fraction_ != 0 && (edge.remainder += fraction_) >= divisor_) {
      edge.remainder -= divisor_;
      ++edge.time;
    }
    return high_ = !high_;
  }

 private:
  struct Edge {
    Ticks time = 0;
    Wide remainder = 0;
  };

  Edge first_edge(const Duration& ticks) const;

  // The period is whole_ + fraction_ / divisor_ ticks.
  Ticks whole_;
  Wide fraction_;
  Wide divisor_;
  Edge edges_[2];  ///< the next rising one, and the next falling one
  bool high_ = false;
};

class ResetEdges {
 public:
  /// From the fields LEVEL,TIME,TIME...: the level at the start, and the times at which it turns.
  ResetEdges(const Fields& fields, TimeBase time_base);

  bool level() const { return level_; }
  Ticks next() const { return times_.empty() ? never : times_.back(); }
  /// Moves past the next edge, and returns the level after it.
  bool pass();

 private:
  bool level_;
  std::vector<Ticks> times_;  ///< the latest first
};

}  // namespace tandem::digital
