// The solver's polynomials serve reads and retreats. What cannot be undone is done only once the
// bus has accepted the past: an advance pauses one tick before an event of the equations, and at
// the end of a step that they want to be told about.
#include "continuous/equations/equation_solver.hpp"

#include <fmt/core.h>

#include <functional>
#include <utility>

#include "base/zeno_detector.hpp"
#include "continuous/equations/change_search.hpp"
#include "continuous/equations/solution.hpp"
#include "continuous/input_signals.hpp"
#include "interfaces/waveform_fit.hpp"

namespace tandem {
namespace {

/// Held to shorter steps than it needs, CVODE stays at a low order and its errors add up.
constexpr Ticks solver_step_in_samples = 20;
constexpr int most_steps_per_advance = 256;
/// Of an advance that may be repeated. CVODE needs about 30 to get up to speed after a restart.
constexpr int most_tentative_steps = 64;
constexpr int least_tentative_steps = 8;

class EquationSolver final : public ContinuousSimulator {
 public:
  explicit EquationSolver(std::unique_ptr<EquationSystem> system) : system_(std::move(system)) {}

  void set_inputs(std::span<const Input> inputs) override {
    set_waveforms(as_segments(inputs, here_.time));
  }

  void set_waveforms(std::span<const WaveSegment> segments) override {
    place(here_.time);
    bool jump = false;
    for (WaveSegment segment : segments) {
      segment = segment.from(std::max(segment.start, here_.time), base_);
      const bool changes = inputs_.set(segment) && segment.start == here_.time;
      jump = jump || (changes && segment.joint == Joint::jump);
      inputs_changed_ = inputs_changed_ || changes;
      if (started_ && (changes || inputs_.vary(segment.start - 1, segment.start + 1))) {
        solution_.cut(segment.start, false);
      }
    }
    inputs_.values(here_.time, 0, values_);
    if (mode_ == Mode::running && system_->is_event(values_, jump)) {
      complete_steps();
      begin_event();
    }
    if (mode_ != Mode::ended) {
      system_->set_inputs(inputs_.values(here_.time));
    }
  }

  void record(std::span<const PortIndex> outputs, double tolerance, bool /*one_step*/) override {
    recorded_.assign(outputs.begin(), outputs.end());
    if (!fit_) {
      fit_.emplace(base_, tolerance);
    }
  }

  void advance(Ticks until, Stop& stop) override {
    if (taken_back_) {
      stop.time = until;
      if (until >= here_.time) {
        stop = *last_event_;
        taken_back_ = false;
      }
      return;
    }
    last_event_.reset();
    began_ = here_.time;
    resume(stop);
    if (!stop.state_event && until > here_.time) {
      integrate(until, stop);
    }
    stop.time = here_.time;
  }

  /// One fit for each step of the solver, within which the outputs are smooth.
  Ticks give_waveforms(Ticks from, std::vector<WaveSegment>& segments) override {
    if (last_event_) {
      const std::vector<double>& arrival =
          last_event_->state_event ? last_event_->before : here_.reading.outputs;
      for (const PortIndex port : recorded_) {
        const double start = before_event_[port];
        segments.push_back(
            {port, from, {start, (arrival[port] - start) / base_.seconds(1)}, Joint::corner});
      }
      corner_ = here_.time;
      return here_.time;
    }
    std::vector<double> samples;
    for (Ticks start = from, end = 0; start < here_.time; start = end) {
      end = std::min(here_.time, solution_.step_end_after(start));
      for (fit_->start(recorded_, start, end, traits_.step); !fit_->wanted().empty();
           fit_->take(samples)) {
        const std::size_t width = traits_.description.outputs.size();
        samples.resize(width * fit_->wanted().size());
        for (std::size_t i = 0; i < fit_->wanted().size(); ++i) {
          place(fit_->wanted()[i]);
          system_->get_outputs(std::span(samples).subspan(i * width, width));
        }
      }
      const std::size_t first = segments.size();
      fit_->finish(segments);
      for (std::size_t i = 0;
           i < recorded_.size() && (start == corner_ || inputs_.has_corner_at(start)); ++i) {
        segments[first + i].joint = Joint::corner;
      }
    }
    return here_.time;
  }

  void read(Ticks time, std::span<double> outputs) override {
    if (last_event_ && time < here_.time) {
      std::ranges::copy(before_event_, outputs.begin());
    } else if (time == here_.time && !inputs_changed_) {
      std::ranges::copy(here_.reading.outputs, outputs.begin());
    } else {
      std::ranges::copy(sample(time).outputs, outputs.begin());
    }
  }

  void retreat(Ticks time) override {
    // The equations stay one tick ahead, past their event, which the next advance reports again.
    taken_back_ = last_event_.has_value();
    if (!taken_back_) {
      is_repeated_ = is_repeated_ || (time == began_ && inputs_.follow_plants());
      here_ = {time, sample(time)};
    }
  }

  Statistics finish() override {
    place(here_.time);
    system_->finish();
    statistics_.merge(solution_.statistics());
    return statistics_;
  }

 private:
  enum class Mode { event, running, ended };

  void place(Ticks time) {
    if (mode_ == Mode::running) {
      system_->place(time, 0, solution_.states_at(time));
      inputs_.values(time, 0, values_);
      system_->set_inputs(values_);
    }
  }

  void get_derivatives(Ticks from, double seconds, std::span<const double> states,
                       std::span<double> rates) {
    system_->place(from, seconds, states);
    inputs_.values(from, seconds, values_);
    system_->set_inputs(values_);
    if (std::string refusal = system_->get_derivatives(rates); !refusal.empty()) {
      refusal_ = std::move(refusal);
      std::ranges::fill(rates, std::nan(""));
    }
  }

  Reading observe() {
    Reading reading;
    system_->observe(reading);
    return reading;
  }

  Reading sample(Ticks time) {
    place(time);
    return observe();
  }

  bool differ(const Reading& a, const Reading& b) const {
    return a.holds != b.holds || a.sides != b.sides || changes_.is_state_event(a, b);
  }

  /// Tells the equations of every step up to the current time, and leaves them there. Returns
  /// whether they want an event.
  bool complete_steps() {
    if (!traits_.needs_completed_step || completed_ >= here_.time) {
      return false;
    }
    const bool belated = solution_.step_end_after(completed_) < here_.time;
    const std::vector<double> assumed = belated ? rates_here() : std::vector<double>();
    const double length = base_.seconds(here_.time - completed_);
    bool event = false;
    while (completed_ < here_.time) {
      completed_ = std::min(here_.time, solution_.step_end_after(completed_));
      place(completed_);
      event = system_->complete_step() || event;
    }
    if (belated) {
      check_history(assumed, length);
    }
    return event;
  }

  std::vector<double> rates_here() {
    std::vector<double> rates(solution_.states_at(here_.time).size());
    get_derivatives(here_.time, 0, solution_.states_at(here_.time), rates);
    return rates;
  }

  /// A delay that is shorter than the advance has read a history that lacked these steps.
  void check_history(const std::vector<double>& assumed, double length) {
    const std::vector<double> rates = rates_here();
    const std::vector<double>& states = solution_.states_at(here_.time);
    for (std::size_t i = 0; i < rates.size(); ++i) {
      const double error = std::fabs(rates[i] - assumed[i]) * length /
                           (atol_[i] / traits_.rtol + std::fabs(states[i]));
      if (error > traits_.rtol) {
        tentative_steps_ = std::max(least_tentative_steps, tentative_steps_ / 2);
        statistics_[coupling_error] = std::max(statistics_[coupling_error], error);
      }
    }
  }

  void begin_event() {
    system_->begin_event();
    mode_ = Mode::event;
  }

  /// Does what waited for the bus to accept the last advance, and what new inputs cause.
  void resume(Stop& stop) {
    if (mode_ == Mode::running) {
      const bool crossed = inputs_changed_ && sample(here_.time).sides != here_.reading.sides;
      const bool step_ended = solution_.step_end_after(completed_) <= here_.time;
      if ((crossed || step_ended) && (complete_steps() || crossed)) {
        begin_event();
      }
    }
    if (std::exchange(inputs_changed_, false) || mode_ == Mode::event) {
      settle(stop);
    }
    if (mode_ == Mode::running) {
      const Ticks oldest = traits_.needs_completed_step ? completed_ : here_.time;
      solution_.accept(oldest);
      inputs_.forget(oldest);
    }
  }

  /// Returns whether the states changed.
  bool settle(Stop& stop) {
    const Reading arrival = sample(here_.time);
    if (mode_ != Mode::event) {
      changes_.report_instant(here_.reading, arrival, arrival, stop);
      return false;
    }
    const EquationSystem::Update update = system_->update();
    mode_ = update.ended ? Mode::ended : Mode::running;
    stop.fired = update.fired;
    stop.ends_run = update.ended;
    stop.state_event = update.ended || !update.fired.empty();
    if (!update.ended) {
      std::vector<double> states;
      atol_.clear();
      system_->get_states(states, atol_);
      solution_.start(here_.time, std::move(states), atol_);
      started_ = true;
      completed_ = corner_ = here_.time;
    }
    changes_.report_instant(here_.reading, arrival, observe(), stop);
    return update.states_changed;
  }

  /// Makes the solution reach past the current time. False if that fails, after some progress.
  bool extend(Ticks until) {
    if (solution_.reach() > here_.time) {
      return true;
    }
    solution_.cut(here_.time, inputs_.has_corner_at(here_.time));
    place(here_.time);
    const Ticks bound = system_->limit_step(
        std::min({system_->next_time_event(), inputs_.next_start(here_.time),
                  inputs_.follow_plants() ? until : never,
                  here_.time + std::min(longest_step_, max_ticks - here_.time)}));
    refusal_.clear();
    try {
      solution_.extend(here_.time, bound, resets_.last_gap());
      return true;
    } catch (const StepFailure& failure) {
      if (here_.time > began_) {
        return false;
      }
      const std::string state = failure.state ? " for " + system_->state_text(*failure.state) : "";
      throw RunError(!refusal_.empty()
                         ? refusal_
                         : fmt::format("the solver failed at {} s{}: {}", base_.decimal(here_.time),
                                       state, failure.what()));
    }
  }

  void integrate(Ticks until, Stop& stop) {
    // An advance that is repeated with other inputs restarts the solver, and would never get past
    // its first tiny step. So there the steps are completed belatedly, once the bus has moved on.
    const int most_steps = !traits_.needs_completed_step ? most_steps_per_advance
                           : is_repeated_                ? tentative_steps_
                                                         : 1;
    for (int steps = 0; here_.time < until && !stop.state_event && steps < most_steps; ++steps) {
      if (!extend(until)) {
        return;
      }
      ChangeSearch::Probe next =
          search_.scan(here_, std::min(until, solution_.step_end_after(here_.time)));
      const bool crossed = here_.reading.sides != next.reading.sides;
      if (!crossed && next.time < system_->next_time_event()) {
        changes_.report(here_.reading, next.reading, stop);
        if (stop.state_event) {
          stop.before = changes_.just_before(here_.reading, next.reading);
        }
        here_ = std::move(next);
      } else if (next.time > began_ + 1) {
        here_ = {next.time - 1, sample(next.time - 1)};
        return;
      } else {
        handle_event(next.reading, stop);
        return;
      }
    }
  }

  /// Takes the one tick to an event of the equations.
  void handle_event(const Reading& there, Stop& stop) {
    const std::size_t side =
        std::ranges::mismatch(here_.reading.sides, there.sides).in2 - there.sides.begin();
    const bool crossed = side < there.sides.size();
    const std::string culprit = crossed ? system_->side_text(side) : "";
    before_event_ = here_.reading.outputs;
    place(++here_.time);
    complete_steps();
    begin_event();
    const bool states_changed = settle(stop);
    stop.time = here_.time;
    last_event_ = stop;
    ++statistics_[crossed ? "state_events" : "time_events"];
    if (crossed && (states_changed ? resets_ : switches_).add(here_.time)) {
      throw RunError(fmt::format("Zeno behaviour: the events of {} pile up at {} s", culprit,
                                 base_.decimal(here_.time)));
    }
  }

  const std::unique_ptr<EquationSystem> system_;
  const EquationSystem::Traits& traits_ = system_->traits();
  const TimeBase base_ = traits_.base;
  const Ticks longest_step_ =
      std::min(traits_.step, max_ticks / solver_step_in_samples) * solver_step_in_samples;
  const OutputChanges changes_{traits_.description.outputs};
  InputSignals inputs_{traits_.description.inputs, base_};
  ChangeSearch search_{[this](Ticks time) { return sample(time); },
                       [this](const Reading& a, const Reading& b) { return differ(a, b); },
                       traits_.step};
  Solution solution_{base_, traits_.rtol, base_.seconds(longest_step_),
                     std::bind_front(&EquationSolver::get_derivatives, this)};
  ZenoDetector resets_{base_};
  ZenoDetector switches_{base_};

  Mode mode_ = Mode::event;
  bool started_ = false;
  ChangeSearch::Probe here_;  ///< its reading is the one last reported
  Ticks began_ = 0;           ///< of the last advance
  bool inputs_changed_ = true;
  Ticks completed_ = 0;
  bool is_repeated_ = false;
  int tentative_steps_ = most_tentative_steps;
  std::vector<double> values_;
  std::vector<double> atol_;
  std::string refusal_;  ///< why the equations last gave no derivatives

  std::optional<Stop> last_event_;  ///< if the last advance ended in an event of the equations
  std::vector<double> before_event_;
  bool taken_back_ = false;

  std::vector<PortIndex> recorded_;
  std::optional<WaveformFit> fit_;
  Ticks corner_ = 0;
  Statistics statistics_;
};

}  // namespace

std::unique_ptr<ContinuousSimulator> make_equation_solver(std::unique_ptr<EquationSystem> system) {
  return std::make_unique<EquationSolver>(std::move(system));
}

}  // namespace tandem
