// An FMU that brings its own solver. Where it can save its state, any time within a step is reached
// by stepping again from the step's start: that locates events, and serves reads and retreats.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/metronome.hpp"
#include "continuous/fmu/drift_watch.hpp"
#include "continuous/fmu/model.hpp"
#include "continuous/fmu/restore_check.hpp"
#include "continuous/fmu/step_control.hpp"
#include "continuous/tick_rounding.hpp"

namespace tandem::fmi {
namespace {

/// Bounds the saved states that are kept at a time.
constexpr std::size_t max_steps_per_advance = 128;
/// In an iterated loop, at least. With fewer, the error of a signal at rest would stay as large as
/// the tolerance, and keep the loop's windows short.
constexpr Ticks steps_per_window = 16;
/// A step this short, relative to the time, is lost in rounding and is not asked of the FMU.
constexpr double shortest_relative_step = 1e-14;

/// An output that depends directly on an input shows a new value only after a step. One of this
/// share of the usual serves for that.
constexpr double sliver_share = 1e-6;
/// After a jump the usual step says nothing of how quick the FMU is.
constexpr double longest_sliver_seconds = 1e-9;

bool is_stop(const Request& request) {
  return request.time || request.event || request.terminate;
}

class CoSimulation final : public ContinuousSimulator {
 public:
  explicit CoSimulation(Setup setup) : model_(std::move(setup)) {}

  void set_inputs(std::span<const Input> inputs) override {
    set_waveforms(as_segments(inputs, here_.time));
  }

  void set_waveforms(std::span<const WaveSegment> segments) override {
    return_here();
    history_.clear();
    for (const WaveSegment& segment : segments) {
      if (inputs_.set(segment) && segment.joint == Joint::jump) {
        jump_pending_ = true;
        here_.control.disturb();
      }
    }
    apply_jumps();
  }

  void record(std::span<const PortIndex> outputs, double /*tolerance*/, bool one_step) override {
    here_.control.record(outputs);
    one_step_ = one_step;
  }

  void advance(Ticks until, Stop& stop) override {
    return_here();
    history_.clear();
    segments_.clear();
    inputs_.forget(here_.time);
    settle(stop);
    before_sliver_.reset();
    oldest_clock_ = here_.clock;
    longest_ = is_iterated_ ? (until - here_.time) / steps_per_window + 1 : max_ticks;
    if (!stop.state_event && until > here_.time) {
      for (std::size_t steps = 0; steps < max_steps_per_advance; ++steps) {
        if (!step(until, stop) || here_.time == until || stop.state_event || one_step_) {
          break;
        }
      }
    }
    stop.time = here_.time;
  }

  Ticks give_waveforms(Ticks /*from*/, std::vector<WaveSegment>& segments) override {
    std::ranges::stable_sort(segments_, {}, &WaveSegment::port);
    segments.insert(segments.end(), segments_.begin(), segments_.end());
    return here_.time;
  }

  void read(Ticks time, std::span<double> outputs) override {
    if (time == here_.time) {
      std::ranges::copy((history_.empty() ? observe(time) : here_.reading).outputs,
                        outputs.begin());
      return;
    }
    const Point& start = *last_point_until(time);
    if (start.time == time) {
      std::ranges::copy(start.reading.outputs, outputs.begin());
      return;
    }
    if (!here_.snapshot) {
      here_.snapshot = model_.save();
    }
    displaced_ = true;
    std::ranges::copy(step_again(start, time).reading.outputs, outputs.begin());
  }

  void retreat(Ticks time) override {
    const auto start = last_point_until(time);
    is_iterated_ = is_iterated_ || (time == history_.front().time && inputs_.follow_plants());
    here_ = step_again(*start, time);
    history_.erase(start + 1, history_.end());
    displaced_ = false;
  }

  Statistics finish() override {
    return_here();
    model_.finish(here_.time);
    if (here_.control.worst_error() > 0) {
      statistics_[coupling_error] = here_.control.worst_error();
    }
    statistics_["steps"] = static_cast<double>(step_count_);
    statistics_["do_step_calls"] = static_cast<double>(calls_);
    return statistics_;
  }

 private:
  struct Point {
    StepControl control;
    Ticks time = 0;
    double clock = 0;  ///< the FMU's communication point, which lags if it has a fixed step
    std::optional<double> next_event;  ///< the time of the FMU's next time event
    Reading reading;
    Request request;  ///< from the step that led here
    std::optional<Model::Snapshot> snapshot;
    bool end_reported = false;
  };

  std::vector<Point>::iterator last_point_until(Ticks time) {
    return std::ranges::upper_bound(history_, time, {}, &Point::time) - 1;
  }

  /// Undoes the stepping that served a read.
  void return_here() {
    if (std::exchange(displaced_, false)) {
      model_.restore(*here_.snapshot);
      if (here_.request.terminate) {
        model_.end();
      }
    }
  }

  /// An FMU that cannot vary its step takes new inputs only at its communication points.
  bool takes_inputs_at(Ticks time) const {
    return setup_.can.varies_step || steps_[steps_.last_by(time)] == time;
  }

  /// The FMU rounds in its own time.
  double shortest_step(double clock) const {
    return shortest_relative_step * (std::abs(setup_.start_time) + clock);
  }

  /// At least a tick, or an FMU could take its start for the time event at its end.
  double sliver_of(double step, double clock) const {
    return std::max({sliver_share * step, base_.seconds(1), 2 * shortest_step(clock)});
  }

  Reading observe(Ticks time) { return model_.read(time, inputs_.values(time)); }

  /// Inputs that go on smoothly wait for the next step.
  void apply_jumps() {
    if (!takes_inputs_at(here_.time) ||
        (model_.running() && !jump_pending_ && !setup_.can.has_event_mode)) {
      return;
    }
    const std::vector<double> inputs = inputs_.values(here_.time);
    const bool jumped = std::exchange(jump_pending_, false);
    if (model_.is_event(inputs, jumped)) {
      model_.begin_event();
    }
    if (model_.running() && !jumped) {
      return;
    }
    here_.snapshot.reset();
    if (model_.running() && feeds_through_ && !setup_.description.on_grid) {
      show_feed_through(inputs);
    } else {
      model_.write_inputs(inputs, here_.time);
    }
  }

  /// An algebraic loop does this many times at one instant, and needs the same answer each time.
  void show_feed_through(const std::vector<double>& inputs) {
    if (before_sliver_) {
      model_.restore(*before_sliver_->snapshot);
      here_.clock = before_sliver_->clock;
      here_.request = before_sliver_->request;
    } else if (setup_.can.saves_state) {
      before_sliver_ = here_;
      before_sliver_->snapshot = model_.save();
    }
    oldest_clock_ = history_.empty() ? here_.clock : oldest_clock_;
    const double sliver = sliver_of(
        std::min(setup_.step.seconds(), longest_sliver_seconds / sliver_share), here_.clock);
    if (model_.write_inputs(inputs, here_.time) &&
        here_.clock + sliver < base_.seconds(setup_.stop)) {
      do_step(here_, here_.clock + sliver);
      if (drift_.watches_any()) {
        note_drift(drift_.take_sliver(here_.reading.outputs, observe(here_.time).outputs));
      }
    }
  }

  void note_drift(std::optional<PortIndex> port) {
    if (port && setup_.quantum != setup_.step) {
      model_.keep_to_grid();
      quanta_ = steps_ = Metronome(base_, {}, setup_.step);
      fmt::print(stderr,
                 "warning: {}: the FMU declares {} discrete, but changes it in every step, however "
                 "short. Its outputs are taken every {} and held in between, with no estimate of "
                 "the error; set a shorter `step`, and compare\n",
                 setup_.name, in_quotes(setup_.description.outputs[*port].name),
                 setup_.step.text());
    }
  }

  Ticks next_event_tick(const Point& point) const {
    return point.next_event ? nearest_tick(base_, *point.next_event) : never;
  }

  /// An FMU with a fixed step meets a time event at the next communication point that it can be at.
  std::optional<double> reachable(double event) const {
    if (setup_.quantum.is_zero()) {
      return event;
    }
    const Ticks tick = nearest_tick(base_, event);
    if (tick > setup_.stop) {
      return std::nullopt;
    }
    const Ticks before = std::max(tick - 1, here_.time);
    return (setup_.quantum * (quanta_.last_by(before) + 1)).seconds();
  }

  void settle(Stop& stop) {
    apply_jumps();
    if (std::exchange(here_.request.event, false) || next_event_tick(here_) <= here_.time) {
      model_.begin_event();
    }
    const Reading arrival = observe(here_.time);
    if (model_.running()) {
      setup_.events.report_instant(here_.reading, arrival, arrival, stop);
      return;
    }
    here_.snapshot.reset();
    here_.control.disturb();
    const Request request = model_.update(here_.time);
    here_.next_event = request.time > here_.clock ? reachable(*request.time) : std::nullopt;
    here_.request.terminate = model_.ended();
    stop.ends_run = model_.ended() && !std::exchange(here_.end_reported, true);
    stop.state_event |= stop.ends_run;
    setup_.events.report_instant(here_.reading, arrival, observe(here_.time), stop);
  }

  /// The communication point that stands for `time`.
  double clock_at(Ticks time) const {
    return setup_.quantum.is_zero() ? base_.seconds(time)
                                    : (setup_.quantum * quanta_.last_by(time)).seconds();
  }

  /// One call, unless it would be lost in rounding or the FMU has asked to stop.
  void do_step(Point& point, double clock) {
    if (clock - point.clock <= shortest_step(clock) || is_stop(point.request)) {
      return;
    }
    double size = setup_.can.varies_step ? clock - point.clock : setup_.step.seconds();
    while (point.clock + size > base_.seconds(setup_.stop) && clock <= base_.seconds(setup_.stop)) {
      size -=
          std::nextafter(clock, HUGE_VAL) - clock;  // the sum was rounded up, past the stop time
    }
    ++calls_;
    point.request = model_.instance().do_step(
        point.clock, size, !setup_.can.saves_state || point.clock <= oldest_clock_);
    model_.moved();
    point.clock = point.request.time.value_or(clock);
    if (point.request.terminate) {
      model_.end();
    }
  }

  /// Writes the inputs for the part from `time` on of a step between the other two times. An FMU
  /// with steps of its own samples them; any other gets their means, or lines with those means.
  void write_step_inputs(Ticks time, Ticks from, Ticks to) {
    inputs_.values(time, 0, held_);
    const bool varying = to > from && inputs_.vary(from, to);
    std::size_t port = 0;
    for (const Values& input : setup_.inputs) {
      for (std::size_t i = 0; i < input.numbers.size(); ++i, ++port) {
        if (!input.variable.continuous) {
          continue;
        }
        const Waveform& course = inputs_[port];
        const double rise =
            varying && setup_.can.interpolates_inputs ? course.arrival(to) - course.value(from) : 0;
        const double rate = rise == 0 ? 0 : rise / base_.seconds(to - from);
        if (varying && !setup_.description.on_grid) {
          held_[port] = course.mean(from, to) - rise / 2 + rate * base_.seconds(time - from);
        }
        if (setup_.can.interpolates_inputs) {
          rates_.emplace_back(input.variable.reference, rate);
        }
      }
    }
    model_.write_inputs(held_, time);
    for (const auto& [reference, rate] : std::exchange(rates_, {})) {
      model_.instance().set_input_rate(reference, rate);
    }
  }

  /// Takes the FMU, which is at `from`, to `time`, or as far as it will go. That is part of a step
  /// from `step_start` to `step_end`.
  Point move(const Point& from, Ticks time, Ticks step_start, Ticks step_end) {
    Point to{from.control, time, from.clock, from.next_event};
    const double clock = time == next_event_tick(from) ? *from.next_event : clock_at(time);
    if (clock - from.clock > shortest_step(clock)) {
      if (takes_inputs_at(from.time)) {
        write_step_inputs(from.time, step_start, step_end);
      }
      if (feeds_through_ && !setup_.description.on_grid && inputs_.vary(from.time, time)) {
        do_step(to, clock - sliver_of(clock - from.clock, clock));
        model_.write_inputs(inputs_.values(time - 1, base_.seconds(1)), time);
      }
      do_step(to, clock);
    }
    if (is_stop(to.request)) {
      to.time =
          to.clock == clock ? time : std::clamp(first_tick_from(base_, to.clock), from.time, time);
    }
    to.reading = observe(to.time);
    return to;
  }

  Point step_again(const Point& from, Ticks time) {
    model_.restore(*from.snapshot);
    return time == from.time ? from : move(from, time, from.time, time);
  }

  /// One communication step. False if it met trouble, after earlier steps of this advance.
  bool step(Ticks until, Stop& stop) {
    if (setup_.can.saves_state && !here_.snapshot) {
      here_.snapshot = model_.save();
    }
    Point from = here_;
    const Ticks next = steps_[steps_.last_by(from.time) + 1];
    std::optional<Point> to =
        attempt(from, std::min({until, next, std::max(from.time + 1, next_event_tick(from))}));
    if (!to) {
      return false;
    }
    if (restore_check_.is_due(model_.restores()) && !is_stop(to->request)) {
      to = repeat_step(from, *to);
    }
    if (setup_.events.is_state_event(from.reading, to->reading) && !to->request.terminate) {
      if (setup_.can.saves_state) {
        to = locate(from, std::move(*to), stop);
      } else if (!to->request.time) {
        double& bound = statistics_["event_lateness_bound_s"];
        bound = std::max(bound, base_.seconds(to->time - from.time));
      }
    }
    if (stop.state_event || !stop.before.empty()) {
      drop_segments(to->time);
    }
    if (has_stairs() && to->clock != from.clock &&
        !same_values(from.reading.outputs, to->reading.outputs)) {
      stop.state_event = true;
      stop.before = from.reading.outputs;
    }
    note_drift(drift_.take_step(from.reading.outputs, to->reading.outputs, to->time - from.time));
    count_step(from.time, to->time);
    here_ = std::move(*to);
    here_.reading = from.reading;
    if (setup_.can.saves_state) {
      history_.push_back(std::move(from));
    }
    here_.request.time.reset();
    settle(stop);
    return true;
  }

  void drop_segments(Ticks from) {
    std::erase_if(segments_, [from](const WaveSegment& segment) { return segment.start >= from; });
  }

  /// Another plant must not take the stairs of a fixed step for a smooth signal.
  bool has_stairs() const { return setup_.output_connected && setup_.quantum == setup_.step; }

  /// A step toward `time` that the step control lets stand.
  Point controlled_step(Point& from, Ticks time) {
    const bool controlled = from.control.applies(inputs_, from.time, time);
    for (;; model_.restore(*from.snapshot)) {
      const Ticks end = controlled ? from.control.propose(inputs_, from.time,
                                                          std::min(time, from.time + longest_))
                                   : time;
      const Ticks split =
          from.time + std::llround(golden_section * static_cast<double>(end - from.time));
      Point to = move(from, controlled && split > from.time ? split : end, from.time, end);
      std::optional<Point> middle;
      if (controlled && to.time == split && split > from.time && !to.request.event &&
          !to.request.terminate) {
        middle = std::move(to);
        to = move(*middle, end, from.time, end);
      }
      points_.assign({{from.time, from.reading.outputs}});
      for (const Point* point : {middle ? &*middle : &to, &to}) {
        if (point->time > points_.back().time) {
          points_.push_back({point->time, (has_stairs() ? from : *point).reading.outputs});
        }
      }
      if (has_stairs()) {
        to.control.disturb();
      }
      if (points_.size() == 1 ||
          to.control.take(inputs_, points_, controlled && from.snapshot, segments_)) {
        return to;
      }
      from.control = to.control;
    }
  }

  Point repeat_step(Point& from, const Point& first) {
    model_.restore(*from.snapshot);
    drop_segments(from.time);
    Point again = controlled_step(from, first.time);
    if (const auto port =
            again.time != first.time
                ? std::nullopt
                : restore_check_.judge(model_.restores(), from.reading.outputs,
                                       first.reading.outputs, again.reading.outputs)) {
      fmt::print(
          stderr,
          "warning: {}: the FMU does not restore its state: the step from {} s gave {} = {}, "
          "and {} when it was repeated. The results may be far off; set trust_saved_state = "
          "false\n",
          setup_.name, base_.decimal(from.time), setup_.description.outputs[*port].name,
          first.reading.outputs[*port], again.reading.outputs[*port]);
    }
    return again;
  }

  /// Halves a step that the FMU refuses, as long as its state can be put back.
  std::optional<Point> attempt(Point& from, Ticks time) {
    for (;; time = from.time + (time - from.time) / 2) {
      try {
        return controlled_step(from, time);
      } catch (const Refusal&) {
        if (!from.snapshot || (history_.empty() && time - from.time <= 1)) {
          throw;
        }
      }
      model_.restore(*from.snapshot);
      if (!history_.empty()) {
        return std::nullopt;
      }
    }
  }

  /// Takes the FMU to the first tick of a state event between two points.
  Point locate(const Point& from, Point late, Stop& stop) {
    const Ticks end = late.time;
    Point early = from;
    // A jump that the FMU itself stopped for, or a stair, is at the very end.
    Ticks guess = end - 1;
    for (; late.time - early.time > 1; guess = early.time + (late.time - early.time) / 2) {
      Point probe = step_again(from, guess);
      const bool happened =
          probe.time < guess || setup_.events.is_state_event(from.reading, probe.reading);
      (happened ? late : early) = std::move(probe);
    }
    stop.before = early.reading.outputs;
    late = step_again(from, late.time);
    // An FMU with an undeclared fixed step rounds a time just short of its grid up to it.
    if (setup_.own_time) {
      double seconds = 0;
      model_.instance().get(Type::float64, *setup_.own_time, {&seconds, 1});
      const Ticks own = std::min(end, nearest_tick(base_, seconds - setup_.start_time));
      if (own > late.time) {
        late = step_again(from, own);
      }
    }
    return late;
  }

  void count_step(Ticks from, Ticks to) {
    ++step_count_;
    steps_in_place_ = to == from ? steps_in_place_ + 1 : 0;
    if (steps_in_place_ > max_event_rounds) {
      throw RunError(fmt::format("Zeno behaviour: the FMU returned early {} times at {} s",
                                 max_event_rounds, base_.decimal(to)));
    }
  }

  Model model_;
  const Setup& setup_ = model_.setup();
  const TimeBase base_ = setup_.base;
  const bool feeds_through_ = std::ranges::any_of(setup_.description.inputs, &Port::feeds_through);
  Metronome steps_{base_, {}, setup_.step};
  Metronome quanta_{base_, {}, setup_.quantum.is_zero() ? setup_.step : setup_.quantum};
  InputSignals inputs_{setup_.description.inputs, base_};
  DriftWatch drift_{setup_.description};
  std::vector<double> held_;
  std::vector<StepControl::Outputs> points_;  ///< of the step that is being judged
  std::vector<std::pair<Reference, double>> rates_;
  std::vector<WaveSegment> segments_;  ///< of the last advance
  bool one_step_ = false;
  std::uint64_t step_count_ = 0;
  std::uint64_t calls_ = 0;
  RestoreCheck restore_check_{setup_.coupling_tolerance};
  Point here_{StepControl(setup_)};  ///< its reading is the one last reported
  std::vector<Point> history_;       ///< the starts of the last advance's steps
  std::optional<Point> before_sliver_;
  double oldest_clock_ = 0;    ///< of the saved states that may yet be restored
  bool is_iterated_ = false;   ///< an advance has been repeated with other inputs
  Ticks longest_ = max_ticks;  ///< of the controlled steps of this advance
  bool displaced_ = false;
  bool jump_pending_ = false;
  int steps_in_place_ = 0;
  Statistics statistics_;
};

}  // namespace

std::unique_ptr<ContinuousSimulator> make_co_simulation(Setup setup) {
  if (!setup.can.saves_state && !setup.events.empty()) {
    fmt::print(stderr,
               "{}: note: the FMU cannot save its state, so conditions on its outputs are seen up "
               "to one step ({}) late\n",
               setup.name, setup.step.text());
  }
  return std::make_unique<CoSimulation>(std::move(setup));
}

}  // namespace tandem::fmi
