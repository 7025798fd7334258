// Between the system's time, which starts at 0, and that of an FMU with a start time. Adding the
// start rounds, but an FMU compares the time with those of its own events: each time that it named
// must come back to it exactly, with earlier times before it and later ones after.
#pragma once

#include <algorithm>
#include <cmath>
#include <deque>

namespace tandem::fmi {

class TimeOffset {
 public:
  explicit TimeOffset(double start) : start_(start) {}

  double to_fmu(double time) const {
    double own = start_ + time;
    for (const double named : named_) {
      if (time == named - start_) {
        return named;
      }
      own = time < named - start_ ? std::min(own, named) : std::max(own, named);
    }
    return own;
  }

  double from_fmu(double own) {
    if (start_ != 0 && std::ranges::find(named_, own) == named_.end()) {
      named_.push_front(own);
      named_.resize(std::min(named_.size(), remembered));
    }
    return own - start_;
  }

 private:
  /// The last event and the next, with room for those of steps that were taken back.
  static constexpr std::size_t remembered = 8;

  double start_;
  std::deque<double> named_;
};

/// The size of a step whose end, as the FMU adds it up, is not past `to`.
inline double step_between(double from, double to) {
  const double size = to - from;
  return from + size > to ? std::nextafter(size, 0.0) : size;
}

}  // namespace tandem::fmi
