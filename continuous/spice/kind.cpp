// Kind `spice`: a netlist on libngspice. ngspice shows a point only once it is final, so a crossing
// is not searched for afterwards but approached: steps shrink as it is predicted to come near.
#include "interfaces/kind.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "continuous/input_signals.hpp"
#include "continuous/spice/margin_trend.hpp"
#include "continuous/spice/step_recorder.hpp"
#include "continuous/spice/transient.hpp"
#include "continuous/tick_rounding.hpp"

namespace tandem {
namespace spice {
namespace {

/// Bounds an advance, so that the bus hears of progress.
constexpr int max_transient_steps = 100'000;
/// The same where each step adds to the reply.
constexpr int max_recorded_steps = 1000;

/// ngspice's time may lead the bus's by a few of the shortest steps: the outputs just after a jump
/// of an input are found by taking one.
class SpiceSimulator final : public ContinuousSimulator {
 public:
  /// Values from other plants are there before time moves, and so belong to the operating point.
  SpiceSimulator(Circuit circuit, bool waits_for_inputs) : circuit_(std::move(circuit)) {
    if (!waits_for_inputs) {
      start();
    }
  }

  void set_inputs(std::span<const Input> inputs) override {
    set_waveforms(as_segments(inputs, now_));
  }

  void set_waveforms(std::span<const WaveSegment> segments) override {
    for (const WaveSegment& segment : segments) {
      const double arrival = inputs_[segment.port].value(segment.start);
      const double noise = segment.joint == Joint::jump
                               ? 0
                               : circuit_.waveform_tolerance * inputs_.scale(segment.port, arrival);
      inputs_.set(segment);
      jumped_ |= segment.start == now_ && std::fabs(segment.terms[0] - arrival) > noise;
    }
  }

  void record(std::span<const PortIndex> outputs, double /*tolerance*/, bool one_step) override {
    recorder_.choose(outputs);
    most_steps_ = one_step ? 1 : max_recorded_steps;
  }

  void advance(Ticks until, Stop& stop) override {
    absorb_jump();
    inputs_.forget(now_);
    note(observe(now_), stop);
    const Ticks began = now_;
    recorder_.begin(now_, transient_->values());
    bool pauses = false;
    for (int steps = 1; !stop.state_event && now_ < until && !pauses; ++steps) {
      // A pause must be on a tick. ngspice at most doubles its step, so if each pause took a sliver
      // of a step to get there, the steps would never grow.
      const bool may_pause = steps >= most_steps_;
      transient_->end_on_ticks(may_pause ? std::optional(overshoot()) : std::nullopt);
      const double from = step_toward(until, stop);
      now_ = reached(until) ? until : std::max(now_, nearest_tick(base_, transient_->time()) - 1);
      if (stop.state_event) {
        note_lateness(from, transient_->time());
      }
      pauses = may_pause && (is_on_tick() || !transient_->is_speeding_up());
      if (stop.state_event) {
        move_to_tick(first_tick_from(base_, transient_->time()), now_, until, stop);
      } else if (pauses) {
        move_to_tick(first_tick_from(base_, transient_->time() - 2 * overshoot()), began + 1, until,
                     stop);
      }
    }
    stop.time = now_;
  }

  Ticks give_waveforms(Ticks /*from*/, std::vector<WaveSegment>& segments) override {
    recorder_.give(now_, transient_->values(), segments);
    return now_;
  }

  void read(Ticks, std::span<double> outputs) override {
    absorb_jump();
    std::ranges::copy(observe(now_).outputs, outputs.begin());
  }

  Statistics finish() override {
    statistics_["steps"] = transient_ ? transient_->step_count() : 0;
    if (const double error = recorder_.mean_error(); error > circuit_.waveform_tolerance) {
      statistics_[coupling_error] = error;
    }
    return statistics_;
  }

 private:
  void start() {
    transient_.emplace(circuit_, [this](std::size_t input, double seconds) {
      const Ticks tick = std::max(now_, nearest_tick(base_, seconds));
      return inputs_[input].value(tick, seconds - base_.seconds(tick));
    });
    jumped_ = false;
    reported_ = observe(0);
    reported_.holds.assign(reported_.holds.size(), false);
  }

  double tolerance() const { return transient_->limits().tolerance(transient_->time()); }
  double shortest() const { return transient_->limits().shortest(transient_->time()); }

  Reading observe(Ticks time) const {
    return circuit_.events.judge(base_.seconds(time), transient_->values(), inputs_.values(time));
  }

  void note(Reading reading, Stop& stop) {
    const bool was_event = stop.state_event;
    circuit_.events.report(reported_, reading, stop);
    if (stop.state_event && !was_event) {
      stop.before = circuit_.events.just_before(reported_, reading);
    }
    reported_ = std::move(reading);
  }

  void absorb_jump() {
    if (!transient_) {
      start();
    }
    transient_->end_on_ticks(std::nullopt);
    if (std::exchange(jumped_, false)) {
      transient_->step_over_jump(shortest());
      trend_.clear();
      recorder_.disturb();
      ++statistics_["restarts"];
    }
  }

  bool reached(Ticks time) const {
    return base_.seconds(time) - transient_->time() < shortest() / 16;
  }

  /// The longest step that is not expected to pass a crossing by more than the tolerance.
  double safe_step() const {
    double step = std::max(tolerance(), std::min(recorder_.longest_step(),
                                                 transient_->limits().step(transient_->time())));
    if (reported_.margins.empty()) {
      return step;
    }
    if (!trend_.ready() || transient_->at_corner()) {
      return tolerance() / 2;
    }
    while (step > tolerance() && trend_.crosses_within(2 * step)) {
      step /= 2;
    }
    if (const double ahead = trend_.next_crossing(); ahead < step) {
      const Ticks crossing = first_tick_from(base_, transient_->time() + ahead);
      step = std::clamp(base_.seconds(crossing) - transient_->time(), std::min(step, shortest()),
                        step);
    }
    return step;
  }

  /// ngspice takes an input for a straight line within each step, and knows nothing of its corners.
  Ticks input_bound(Ticks until) const {
    Ticks bound = std::max(now_, nearest_tick(base_, transient_->time()));
    do {
      bound = inputs_.reach(bound, 2, circuit_.waveform_tolerance);
    } while (bound < until && reached(bound));
    return std::min(bound, until);
  }

  /// Whether an input has a corner here. ngspice then gets a breakpoint, as it does from a PWL
  /// source, without which a fast node would ring.
  bool pass_input_corner() {
    const Ticks tick = nearest_tick(base_, transient_->time());
    if (!inputs_.follow_plants() || tick <= last_corner_ ||
        inputs_.next_start(std::max(last_corner_, now_ - 1), Joint::corner) > tick) {
      return false;
    }
    last_corner_ = tick;
    transient_->mark_corner();
    return true;
  }

  /// XSPICE sees an event a step late if it comes just after a point, as one would by rounding
  /// where a clock's edge and a stop coincide. So a step aims a little past its stop.
  double overshoot() const { return transient_->has_event_nodes() ? shortest() / 32 : 0; }

  /// Returns the earliest time at which a state event that the step shows may have happened.
  double step_toward(Ticks until, Stop& stop) {
    double earliest = transient_->time();
    if (!reached(until)) {
      const double left = base_.seconds(input_bound(until)) - transient_->time();
      double safe = safe_step();
      if (pass_input_corner()) {
        // The step after a breakpoint is of first order: it errs by the square of its share.
        safe = std::min(safe, std::max(shortest(), left * std::sqrt(circuit_.waveform_tolerance)));
      }
      // Two even steps rather than a long one and a sliver, after which ngspice starts slowly.
      transient_->step(left <= safe * (1 + 1e-9) ? left + overshoot() : std::min(safe, left / 2));
    }
    const double seconds = reached(until) ? base_.seconds(until) : on_tick(transient_->time());
    const Ticks tick = reached(until) ? until : nearest_tick(base_, seconds);
    recorder_.add(tick, transient_->values(), transient_->at_corner());
    const std::vector<double> inputs = inputs_.values(tick, seconds - base_.seconds(tick));
    if (transient_->level_change() && transient_->time() > earliest &&
        !circuit_.events.is_state_event(
            reported_, circuit_.events.judge(seconds, with_reported_levels(), inputs))) {
      earliest = *transient_->level_change();
    }
    note(circuit_.events.judge(seconds, transient_->values(), inputs), stop);
    if (transient_->time() > trend_time_) {
      trend_time_ = transient_->time();
      trend_.add(trend_time_, reported_.margins);
    }
    return earliest;
  }

  /// The outputs as they would be if no digital node had changed.
  std::vector<double> with_reported_levels() const {
    std::vector<double> values = transient_->values();
    for (std::size_t i = 0; i < values.size(); ++i) {
      values[i] = circuit_.meters[i].is_digital ? reported_.outputs[i] : values[i];
    }
    return values;
  }

  /// A time that is a tick but for rounding, as that tick: conditions on `t` are then exact.
  double on_tick(double seconds) const {
    const double tick = base_.seconds(nearest_tick(base_, seconds));
    return std::abs(tick - seconds) <= 1e-15 * seconds ? tick : seconds;
  }

  bool is_on_tick() const {
    const double time = transient_->time();
    return std::abs(base_.seconds(nearest_tick(base_, time)) - time) < shortest() / 16;
  }

  void move_to_tick(Ticks wanted, Ticks earliest, Ticks until, Stop& stop) {
    const Ticks tick = std::clamp(wanted, earliest, until);
    while (!reached(tick)) {
      step_toward(tick, stop);
    }
    now_ = tick;
    note(observe(now_), stop);
    // On a steep edge, the signals have moved on since the step that showed the event.
    for (std::size_t i = 0; i < circuit_.meters.size() && !stop.before.empty(); ++i) {
      stop.before[i] = circuit_.meters[i].is_digital ? stop.before[i] : reported_.outputs[i];
    }
  }

  /// An event lies within the step that showed it.
  void note_lateness(double from, double to) {
    double& bound = statistics_["event_lateness_bound_s"];
    const double allowed = tolerance() * (1 + 1e-3);
    if (to - from > allowed && bound <= allowed) {
      fmt::print(
          stderr,
          "{}: warning: the event at {:.9g} s came without notice, and may be {:.3g} s late; "
          "a shorter 'step' bounds this\n",
          circuit_.name, to, to - from);
    }
    bound = std::max(bound, to - from);
  }

  const Circuit circuit_;
  const TimeBase base_ = circuit_.base;
  Ticks now_ = 0;
  InputSignals inputs_{circuit_.description.inputs, base_};
  std::optional<Transient> transient_;
  StepRecorder recorder_{circuit_};
  int most_steps_ = max_transient_steps;
  bool jumped_ = false;
  Ticks last_corner_ = 0;
  Reading reported_;
  MarginTrend trend_;
  double trend_time_ = -1;
  Statistics statistics_;
};

}  // namespace
}  // namespace spice

Kind spice_kind() {
  return {.describe =
              [](const Component& component, const System& system) {
                return spice::read_circuit(component, system).description;
              },
          .create = [](const Component& component, const System& system) -> Simulator {
            return std::make_unique<spice::SpiceSimulator>(spice::read_circuit(component, system),
                                                           !component.varying_inputs.empty());
          },
          .tighten = spice::tighten,
          .locates_watches = true};
}

}  // namespace tandem
