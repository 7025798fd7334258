// An FMU that brings its own solver. Where it can save its state, any time within a step is reached
// by stepping again from the step's start: that locates events, and serves reads and retreats.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "continuous/fmu/model.hpp"
#include "continuous/tick_rounding.hpp"

namespace tandem::fmi {
namespace {

/// Bounds the saved states that are kept at a time.
constexpr std::size_t max_steps_per_advance = 32;
/// A step this short, relative to the time, is lost in rounding and is not asked of the FMU.
constexpr double shortest_relative_step = 1e-14;

/// How many whole periods end at or before `time`, each end rounded to its tick.
std::int64_t periods_until(const TimeBase& base, const Duration& period, Ticks time) {
  auto count = static_cast<std::int64_t>(base.seconds(time) / period.seconds());
  while (count > 0 && base.ticks(period * count) > time) {
    --count;
  }
  while (base.ticks(period * (count + 1)) <= time) {
    ++count;
  }
  return count;
}

class CoSimulation final : public ContinuousSimulator {
 public:
  explicit CoSimulation(Setup setup) : model_(std::move(setup)) {}

  void set_inputs(std::span<const Input> inputs) override {
    return_here();
    history_.clear();
    here_.snapshot.reset();
    for (const Input& input : inputs) {
      jump_pending_ |= model_.inputs().set(here_.time, input);
    }
    apply_inputs();
  }

  void advance(Ticks until, Stop& stop) override {
    return_here();
    history_.clear();
    settle(stop);
    if (!stop.state_event && until > here_.time) {
      for (std::size_t steps = 0; steps < max_steps_per_advance; ++steps) {
        if (!step(until, stop) || here_.time == until || stop.state_event) {
          break;
        }
      }
    }
    stop.time = here_.time;
  }

  void read(Ticks time, std::span<double> outputs) override {
    if (time == here_.time) {
      std::ranges::copy((history_.empty() ? model_.read(time) : here_.reading).outputs,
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
    here_ = step_again(*start, time);
    history_.erase(start + 1, history_.end());
    displaced_ = false;
  }

  Statistics finish() override {
    return_here();
    model_.finish(here_.time);
    return statistics_;
  }

 private:
  struct Point {
    Ticks time = 0;
    double clock = 0;  ///< the FMU's communication point, which lags if it has a fixed step
    Reading reading;
    Request request;  ///< from the step that led here
    std::optional<Model::Snapshot> snapshot;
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
    return setup_.can.varies_step ||
           base_.ticks(setup_.step * periods_until(base_, setup_.step, time)) == time;
  }

  void apply_inputs() {
    if (!takes_inputs_at(here_.time)) {
      return;
    }
    const std::vector<double> inputs = model_.inputs().values(here_.time);
    if (model_.is_event(inputs, std::exchange(jump_pending_, false))) {
      model_.begin_event();
    }
    model_.write_inputs(inputs, here_.time);
  }

  void settle(Stop& stop) {
    apply_inputs();
    if (std::exchange(here_.request.event, false)) {
      model_.begin_event();
    }
    if (!model_.running()) {
      here_.snapshot.reset();
    }
    here_.request.terminate |= model_.settle(here_.time, here_.reading, stop).terminate;
  }

  /// The communication point that stands for `time`.
  double clock_at(Ticks time) const {
    return setup_.quantum.is_zero()
               ? base_.seconds(time)
               : (setup_.quantum * periods_until(base_, setup_.quantum, time)).seconds();
  }

  /// Takes the FMU, which is at `from`, to `time`, or as far as it will go.
  Point move(const Point& from, Ticks time) {
    Point to{time, from.clock};
    const double clock = clock_at(time);
    if (clock - from.clock > shortest_relative_step * clock) {
      send_input_rates(from.time);
      ++statistics_["do_step_calls"];
      to.request = model_.instance().do_step(
          from.clock, setup_.can.varies_step ? clock - from.clock : setup_.step.seconds());
      model_.moved();
      to.clock = to.request.time.value_or(clock);
      if (to.request.time) {
        to.time = std::clamp(first_tick_from(base_, to.clock), from.time, time);
      }
      if (to.request.terminate) {
        model_.end();
      }
    }
    if (takes_inputs_at(to.time) && !jump_pending_) {
      model_.write_inputs(model_.inputs().values(to.time), to.time);
    }
    to.reading = model_.read(to.time);
    return to;
  }

  void send_input_rates(Ticks time) {
    for (std::size_t i = 0; setup_.can.interpolates_inputs && i < setup_.inputs.size(); ++i) {
      if (setup_.inputs[i].variable.continuous) {
        model_.instance().set_input_rate(setup_.inputs[i].variable.reference,
                                         model_.inputs().rate(i, time));
      }
    }
  }

  Point step_again(const Point& from, Ticks time) {
    model_.restore(*from.snapshot);
    return time == from.time ? from : move(from, time);
  }

  /// One communication step. False if it met trouble, after earlier steps of this advance.
  bool step(Ticks until, Stop& stop) {
    if (setup_.can.saves_state && !here_.snapshot) {
      here_.snapshot = model_.save();
    }
    const Point from = here_;
    const Ticks next =
        base_.ticks(setup_.step * (periods_until(base_, setup_.step, from.time) + 1));
    std::optional<Point> to = attempt(from, std::min(until, next));
    if (!to) {
      return false;
    }
    if (setup_.can.saves_state) {
      history_.push_back(from);
    }
    if (setup_.events.is_state_event(from.reading, to->reading) && !to->request.terminate) {
      if (setup_.can.saves_state) {
        to = locate(from, std::move(*to), stop);
      } else if (!to->request.time) {
        double& bound = statistics_["event_lateness_bound_s"];
        bound = std::max(bound, base_.seconds(to->time - from.time));
      }
    }
    // Another plant would take the stairs of a fixed step for a smooth signal.
    if (setup_.output_connected && setup_.quantum == setup_.step && to->clock != from.clock &&
        !same_values(from.reading.outputs, to->reading.outputs)) {
      stop.state_event = true;
      stop.before = from.reading.outputs;
    }
    count_step(from.time, to->time);
    here_ = std::move(*to);
    here_.reading = from.reading;
    settle(stop);
    return true;
  }

  /// Halves a step that the FMU refuses, as long as its state can be put back.
  std::optional<Point> attempt(const Point& from, Ticks time) {
    for (;; time = from.time + (time - from.time) / 2) {
      try {
        return move(from, time);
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
      const Ticks own = std::min(end, nearest_tick(base_, seconds));
      if (own > late.time) {
        late = step_again(from, own);
      }
    }
    return late;
  }

  void count_step(Ticks from, Ticks to) {
    ++statistics_["steps"];
    steps_in_place_ = to == from ? steps_in_place_ + 1 : 0;
    if (steps_in_place_ > max_event_rounds) {
      throw RunError(fmt::format("Zeno behaviour: the FMU returned early {} times at {} s",
                                 max_event_rounds, base_.decimal(to)));
    }
  }

  Model model_;
  const Setup& setup_ = model_.setup();
  const TimeBase base_ = setup_.base;
  Point here_;                  ///< its reading is the one last reported
  std::vector<Point> history_;  ///< the starts of the last advance's steps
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
