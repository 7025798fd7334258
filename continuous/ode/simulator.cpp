#include "continuous/ode/simulator.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <utility>

#include "continuous/input_signals.hpp"
#include "continuous/ode/events/forecast.hpp"
#include "continuous/ode/events/output_waveforms.hpp"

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
    set_waveforms(as_segments(inputs, now_));
  }

  void set_waveforms(std::span<const WaveSegment> inputs) override {
    Ticks changed_from = never;
    std::vector<WaveSegment> immediate;
    for (const WaveSegment& input : inputs) {
      std::deque<WaveSegment>& later = later_inputs_[input.port];
      for (; !later.empty() && later.back().start >= input.start; later.pop_back()) {
        changed_from = std::min(changed_from, later.back().start);
      }
      if (input.start > now_) {
        later.push_back(input);
        changed_from = std::min(changed_from, input.start);
        has_later_inputs_ = true;
      } else {
        immediate.push_back(input);
      }
    }
    drop_forecast(changed_from);
    std::optional<Segment> changed = forecast_.with_inputs(segments_[cursor_], now_, immediate);
    if (!changed) {
      return;
    }
    const auto jumps = [](const WaveSegment& input) { return input.joint == Joint::jump; };
    if (segments_.size() > cursor_ + 1 && std::ranges::all_of(immediate, jumps)) {
      look_ahead_ = std::clamp<std::size_t>(dropped_ + cursor_ - last_change_ + 1, 2, max_history_);
    }
    last_change_ = dropped_ + cursor_;
    segments_.resize(cursor_ + 1);
    Segment& current = segments_.back();
    changed->inputs_until = current.inputs_until;
    if (current.unsettled) {
      current = std::move(*changed);
      return;
    }
    current.last = now_;
    segments_.push_back(std::move(*changed));
    ++cursor_;
  }

  void record(std::span<const PortIndex> outputs, double tolerance, bool /*one_step*/) override {
    if (!std::ranges::equal(outputs, recorded_)) {
      recorded_.assign(outputs.begin(), outputs.end());
      waveforms_.emplace(plant_, outputs, tolerance);
    }
  }

  void advance(Ticks until, Stop& stop) override {
    forget_past();
    const Ticks from = now_;
    last_fired_ = 0;
    while (segments_[cursor_].unsettled || segments_[cursor_].last < until) {
      now_ = segments_[cursor_].last;
      if (!move_on(until, now_ > from)) {
        stop.time = now_;
        return;
      }
      if (const Segment& entered = segments_[cursor_]; entered.report != nullptr) {
        stop = *entered.report;
        now_ = stop.time;
        last_fired_ = stop.fired.size();
        events_ += last_fired_;
        return;
      }
    }
    stop.time = now_ = until;
  }

  Ticks give_waveforms(Ticks from, std::vector<WaveSegment>& waveforms) override {
    for (std::size_t i = 0; i <= cursor_ && from < now_; ++i) {
      const Ticks to = std::min(segments_[i].last, now_);
      if (to > from) {
        const Segment& previous = segments_[segments_[i].first > from ? i - 1 : i];
        from = waveforms_->append(previous, segments_[i], from, to, waveforms);
        if (from < to) {
          break;
        }
      }
    }
    std::ranges::stable_sort(waveforms, {}, &WaveSegment::port);
    return from;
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
    print_notes(segments_[cursor_]);
    return statistics;
  }

 private:
  void forget_past() {
    dropped_ += cursor_;
    forecast_.forget(now_);
    for (; cursor_ > 0; --cursor_) {
      segments_.pop_front();
    }
    for (std::size_t port = 0; has_later_inputs_ && port < later_inputs_.size(); ++port) {
      while (!later_inputs_[port].empty() && later_inputs_[port].front().start < now_) {
        later_inputs_[port].pop_front();
      }
    }
  }

  /// Forgets what was worked out with other inputs from `time` on.
  void drop_forecast(Ticks time) {
    while (segments_.size() > cursor_ + 1 &&
           (segments_.back().first > time || segments_.back().inputs_until >= time)) {
      segments_.pop_back();
    }
    if (Segment& last = segments_.back(); last.last >= time) {
      last.meets_guard = last.meets_guard && last.last == time;
      last.last = std::max(time, now_);
      last.inputs_until = std::min(last.inputs_until, time - 1);
    }
  }

  /// The next segment: with the inputs that start at the end of this one, or up to where some do.
  Segment forecast_after(const Segment& previous, Ticks until) {
    if (!has_later_inputs_) {
      return forecast_.after(previous, until);
    }
    std::vector<WaveSegment> due;
    Ticks next_start = never;
    for (const std::deque<WaveSegment>& later : later_inputs_) {
      auto next = std::ranges::lower_bound(later, previous.last, {}, &WaveSegment::start);
      if (next != later.end() && next->start == previous.last) {
        if (previous.inputs_until < previous.last) {
          due.push_back(*next);
        }
        ++next;
      }
      next_start = next != later.end() ? std::min(next_start, next->start) : next_start;
    }
    std::optional<Segment> next = forecast_.with_inputs(previous, previous.last, due);
    if (!next) {
      next = forecast_.after(previous, std::min(until, next_start));
    }
    next->inputs_until = previous.last;
    if (next->last > next_start) {
      next->last = next_start;
      next->meets_guard = false;
    }
    return std::move(*next);
  }

  /// Enters the next segment, or returns false to pause before it.
  bool move_on(Ticks until, bool may_pause) {
    if (may_pause && cursor_ >= look_ahead_) {
      look_ahead_ = std::min(2 * look_ahead_, max_history_);
      return false;
    }
    if (cursor_ + 1 == segments_.size()) {
      try {
        segments_.push_back(forecast_after(segments_.back(), until));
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
  /// For each input, the segments of its waveform that start after they were set.
  std::vector<std::deque<WaveSegment>> later_inputs_{plant_.model.inputs.size()};
  bool has_later_inputs_ = false;
  std::vector<PortIndex> recorded_;
  std::optional<OutputWaveforms> waveforms_;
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
