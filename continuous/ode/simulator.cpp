#include "continuous/ode/simulator.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <utility>

#include "continuous/ode/events/forecast.hpp"

namespace tandem {
namespace {

/// An advance pauses when its history would pass about this size, which keeps it in the cache.
constexpr std::size_t history_bytes = std::size_t{1} << 19U;

std::size_t history_length(const Plant& plant) {
  const std::size_t each = 256 +
                           plant.model.states.size() * (max_step_degree + 1) * sizeof(double) +
                           plant.guards.size() * (sizeof(ModeState) + sizeof(Pace));
  return std::max<std::size_t>(history_bytes / each, 8);
}

class OdeSimulator final : public ContinuousSimulator {
 public:
  OdeSimulator(OdeModel model, const System& system)
      : plant_(std::move(model), system), forecast_(plant_), max_history_(history_length(plant_)) {
    segments_.push_back(forecast_.start());
  }

  void set_inputs(std::span<const Input> inputs) override {
    std::optional<Segment> changed = forecast_.with_inputs(segments_[cursor_], now_, inputs);
    if (!changed) {
      return;
    }
    if (segments_.size() > cursor_ + 1 && std::ranges::none_of(inputs, &Input::smooth)) {
      look_ahead_ = std::clamp<std::size_t>(dropped_ + cursor_ - last_change_ + 1, 2, max_history_);
    }
    last_change_ = dropped_ + cursor_;
    segments_.resize(cursor_ + 1);
    Segment& current = segments_.back();
    if (current.unsettled) {
      current = std::move(*changed);
      return;
    }
    current.last = now_;
    segments_.push_back(std::move(*changed));
    ++cursor_;
  }

  void advance(Ticks until, Stop& stop) override {
    dropped_ += cursor_;
    for (; cursor_ > 0; --cursor_) {
      segments_.pop_front();
    }
    const Ticks from = now_;
    last_fired_ = 0;
    while (segments_[cursor_].unsettled || segments_[cursor_].last < until) {
      now_ = segments_[cursor_].last;
      if (!move_on(until, now_ > from)) {
        stop.time = now_;
        return;
      }
      const Segment& entered = segments_[cursor_];
      if (entered.kinks && stop.kink == 0) {
        stop.kink = entered.first;
      }
      if (entered.report != nullptr) {
        const Ticks kink = stop.kink;
        stop = *entered.report;
        stop.kink = kink;
        now_ = stop.time;
        last_fired_ = stop.fired.size();
        events_ += last_fired_;
        return;
      }
    }
    stop.time = now_ = until;
  }

  void read(Ticks time, std::span<double> outputs) override {
    const Segment& segment = segments_[position_of(time)];
    forecast_.read(segment, time, outputs);
    // While the bus is still solving for the inputs, a value may be meaningless.
    const auto computed = outputs.subspan(plant_.model.states.size());
    if (!segment.unsettled &&
        !std::ranges::all_of(computed, [](double x) { return std::isfinite(x); })) {
      forecast_.check(segment, time);
    }
  }

  void retreat(Ticks time) override {
    cursor_ = position_of(time);
    now_ = time;
    events_ -= std::exchange(last_fired_, 0);
    ++retreats_;
  }

  Statistics finish() override {
    Statistics statistics{{"events", events_}, {"retreats", retreats_}};
    forecast_.count(statistics);
    return statistics;
  }

 private:
  /// Enters the next segment, or returns false to pause before it.
  bool move_on(Ticks until, bool may_pause) {
    if (may_pause && cursor_ >= look_ahead_) {
      look_ahead_ = std::min(2 * look_ahead_, max_history_);
      return false;
    }
    if (cursor_ + 1 == segments_.size()) {
      try {
        segments_.push_back(forecast_.after(segments_.back(), until));
      } catch (const RunError&) {
        if (may_pause) {
          return false;
        }
        throw;
      }
    }
    ++cursor_;
    return true;
  }

  /// The last segment, up to the cursor, that starts by this time.
  std::size_t position_of(Ticks time) const {
    if (time >= segments_[cursor_].first) {
      return cursor_;
    }
    const auto begin = segments_.begin();
    const auto end = begin + static_cast<std::ptrdiff_t>(cursor_);
    const auto later = std::ranges::upper_bound(begin, end, time, {}, &Segment::first);
    if (later == begin) {
      throw RunError("asked for " + plant_.time_text(time) + ", which is before the last advance");
    }
    return later - begin - 1;
  }

  const Plant plant_;
  Forecast forecast_;
  const std::size_t max_history_;
  /// Segments before a pause. It shrinks when a new input makes those ahead useless.
  std::size_t look_ahead_ = max_history_;
  std::size_t dropped_ = 0;      ///< segments that went before `segments_`
  std::size_t last_change_ = 0;  ///< the segment, counted from the start, of the last new input
  std::deque<Segment> segments_;
  std::size_t cursor_ = 0;  ///< the segment that holds `now_`
  Ticks now_ = 0;
  std::uint64_t events_ = 0;
  std::uint64_t last_fired_ = 0;  ///< at the end of the last advance, which a retreat takes back
  std::uint64_t retreats_ = 0;
};

}  // namespace

std::unique_ptr<ContinuousSimulator> make_ode_simulator(OdeModel model, const System& system) {
  return std::make_unique<OdeSimulator>(std::move(model), system);
}

}  // namespace tandem
