#include "formal/monitor/verdict_tracker.hpp"

#include <utility>

namespace tandem::stl {
namespace {

/// A copy of the monitor is made only after about as much other work, and at least this much.
constexpr std::size_t flips_per_checkpoint = 256;
/// After a quiet spell, a trial goes so many times as far ahead.
constexpr int quiet_growth = 16;

}  // namespace

VerdictTracker::VerdictTracker(const OperatorGraph& graph)
    : monitor_(graph),
      checkpoint_(graph),
      trial_(graph),
      flips_(graph.conditions().size()),
      holds_(flips_.size()) {}

void VerdictTracker::bisect(TruthMonitor& monitor, Position to) {
  while (to - monitor.now() > 1) {
    const Position middle = monitor.now() + (to - monitor.now()) / 2;
    trial_ = monitor;
    trial_.advance(flips_, middle);
    if (trial_.verdict()) {
      to = middle;
    } else {
      std::swap(monitor, trial_);
    }
  }
  monitor.advance(flips_, to);
}

void VerdictTracker::take_stride(Position to) {
  const Position from = monitor_.now();
  if (verdict_ || to <= from) {
    return;
  }
  monitor_.advance(flips_, to);
  if ((verdict_ = monitor_.verdict())) {
    monitor_ = checkpoint_;
    monitor_.advance(flips_, from);
    bisect(monitor_, to);
    return;
  }
  if (std::exchange(has_news_, false)) {
    news_at_ = quiet_until_ = to;
    quiet_strides_ = 0;
    failure_ahead_.reset();
  } else if (++quiet_strides_ > monitor_.size()) {  // a run has many instants that change nothing
    quiet_strides_ = 0;
    trial_ = monitor_;
    trial_.advance(flips_, to + quiet_growth * (to - news_at_));
    quiet_until_ = trial_.verdict() ? to : trial_.now();
  }
  if (flip_count_ > flips_per_checkpoint + monitor_.size()) {
    checkpoint_ = monitor_;
    flip_count_ = 0;
    for (std::vector<Position>& flips : flips_) {
      flips.clear();
    }
  }
}

void VerdictTracker::close(Position end) {
  take_stride(end);
  if (!verdict_) {
    monitor_.advance(flips_, end, true);
    verdict_ = monitor_.verdict();
  }
}

Position VerdictTracker::failure_ahead() {
  if (!failure_ahead_) {
    const Position latest = instant_at(max_ticks);
    trial_ = monitor_;
    trial_.advance(flips_, latest);
    failure_ahead_ = forever;
    if (!verdict_ && trial_.verdict() == false) {
      TruthMonitor ahead = monitor_;
      bisect(ahead, latest);
      failure_ahead_ = ahead.now() - 1;
    }
  }
  return *failure_ahead_;
}

}  // namespace tandem::stl
