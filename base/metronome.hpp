// The instants offset + k × period. Each is rounded once, so they do not drift.
#pragma once

#include "base/time.hpp"

namespace tandem {

class Metronome {
 public:
  Metronome(TimeBase base, const Duration& offset, const Duration& period)
      : base_(base),
        offset_(offset),
        period_(period),
        first_(base.ticks(offset)),
        step_(base.ticks(period)),
        whole_steps_(step_ != never && base.duration(step_) == period) {}

  /// `never` past `max_ticks`. Requires k >= 0.
  Ticks operator[](std::int64_t k) const {
    if (!whole_steps_) {
      return base_.ticks(offset_ + period_ * k);
    }
    const Wide instant = first_ + Wide{step_} * k;
    return instant > max_ticks ? never : static_cast<Ticks>(instant);
  }

  /// The k of the last instant at or before `time`, which must not be before the first.
  std::int64_t last_by(Ticks time) const {
    if (whole_steps_) {
      return (time - first_) / step_;
    }
    auto k = static_cast<std::int64_t>(base_.seconds(time - first_) / period_.seconds());
    while (k > 0 && (*this)[k] > time) {
      --k;
    }
    while ((*this)[k + 1] <= time) {
      ++k;
    }
    return k;
  }

 private:
  TimeBase base_;
  Duration offset_;
  Duration period_;
  Ticks first_;
  Ticks step_;
  bool whole_steps_;  ///< the period needs no rounding, which spares the exact fractions
};

}  // namespace tandem
