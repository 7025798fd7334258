// The time that a model-exchange FMU is told. The FMU compares it with the times of its own time
// events, which need not fall on ticks. So at an event's tick it is the event's exact time, and it
// neither passes the next event nor goes back behind the last.
#pragma once

#include <algorithm>
#include <limits>
#include <optional>

#include "continuous/tick_rounding.hpp"

namespace tandem::fmi {

class EventClock {
 public:
  EventClock(TimeBase base, Ticks stop) : base_(base), stop_(base.seconds(stop)) {}

  /// The tick of the next time event, or `never`.
  Ticks next_event() const { return next_tick_; }

  double at(Ticks time) const {
    return time >= next_tick_ ? std::max(next_, last_) : bounded(base_.seconds(time));
  }

  /// For a solver's trial time, which is no tick.
  double bounded(double seconds) const {
    return std::max(last_, std::min({seconds, next_, stop_}));
  }

  /// An event at `now` has named the `next` time event. Returns whether that falls on `now` too.
  bool schedule(Ticks now, std::optional<double> next) {
    last_ = at(now);
    // A time that is not in the FMU's future is left over from an earlier event.
    next_ = next && *next > last_ ? *next : no_event;
    next_tick_ = nearest_tick(base_, next_);
    if (next_tick_ <= now) {
      last_ = next_;
    }
    return next_tick_ <= now;
  }

 private:
  static constexpr double no_event = std::numeric_limits<double>::infinity();

  TimeBase base_;
  double stop_;
  double last_ = 0;  ///< the time of the last event
  double next_ = no_event;
  Ticks next_tick_ = never;
};

}  // namespace tandem::fmi
