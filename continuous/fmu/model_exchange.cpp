// An FMU whose equations Tandem integrates. Between its events the FMU is a function of time,
// states and inputs, so the solver's polynomials serve reads and retreats. What cannot be undone
// is done only once the bus has accepted the past: an advance pauses one tick before an event of
// the FMU, and at the end of a step that the FMU wants to be told about.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "continuous/fmu/change_search.hpp"
#include "continuous/fmu/event_clock.hpp"
#include "continuous/fmu/model.hpp"
#include "continuous/fmu/pile_up.hpp"
#include "continuous/fmu/solution.hpp"

namespace tandem::fmi {
namespace {

class ModelExchange final : public ContinuousSimulator {
 public:
  explicit ModelExchange(Setup setup) : model_(std::move(setup)) {}

  void set_inputs(std::span<const Input> inputs) override {
    const InputSignals old = model_.inputs();
    bool jump = false;
    for (const Input& input : inputs) {
      jump |= model_.inputs().set(here_.time, input);
    }
    const std::vector<double> values = model_.inputs().values(here_.time);
    if (model_.running()) {
      place(here_.time, old);
      if (model_.is_event(values, jump)) {
        begin_event();
      } else if (model_.inputs().any_smooth()) {
        solution_.inputs_refined(here_.time);
      }
    }
    model_.write_inputs(values, here_.time);
    inputs_changed_ = true;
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
    resume(stop);
    if (!stop.state_event && until > here_.time) {
      integrate(until, stop);
    }
    stop.time = here_.time;
  }

  void read(Ticks time, std::span<double> outputs) override {
    if (last_event_ && time < here_.time) {
      std::ranges::copy(before_event_, outputs.begin());
    } else if (time == here_.time && !inputs_changed_) {
      std::ranges::copy(here_.reading.outputs, outputs.begin());
    } else {
      place(time, model_.inputs());
      std::ranges::copy(model_.read(time).outputs, outputs.begin());
    }
  }

  void retreat(Ticks time) override {
    // The FMU stays one tick ahead, past its event, which the next advance reports again.
    taken_back_ = last_event_.has_value();
    if (!taken_back_) {
      here_ = {time, sample(time)};
    }
  }

  Statistics finish() override {
    place(here_.time, model_.inputs());
    model_.finish(here_.time);
    statistics_.merge(solution_.statistics());
    return statistics_;
  }

 private:
  void put(double seconds, std::span<const double> states, const std::vector<double>& inputs) {
    model_.instance().set_time(seconds);
    model_.instance().set_states(states);
    model_.write_inputs(inputs, here_.time);
    model_.moved();
  }

  void place(Ticks time, const InputSignals& inputs) {
    if (model_.running()) {
      put(clock_.at(time), solution_.states_at(time), inputs.values(time));
    }
  }

  void get_derivatives(Ticks origin, double seconds, std::span<const double> states,
                       std::span<double> rates) {
    try {
      put(clock_.bounded(base_.seconds(origin) + seconds), states,
          model_.inputs().values(origin, seconds));
      model_.instance().get_derivatives(rates);
    } catch (const Refusal& refusal) {
      refusal_ = refusal.what();
      std::ranges::fill(rates, std::nan(""));
    }
  }

  /// The event indicators follow the margins of the user's conditions.
  void add_indicators(Reading& reading) {
    model_.instance().get_indicators(indicators_);
    for (const double indicator : indicators_) {
      reading.margins.push_back({indicator});
    }
  }

  Reading sample(Ticks time) {
    place(time, model_.inputs());
    Reading reading = model_.read(time);
    add_indicators(reading);
    return reading;
  }

  std::optional<std::size_t> crossed_indicator(const Reading& a, const Reading& b) const {
    const std::size_t first = a.margins.size() - indicators_.size();
    for (std::size_t i = first; i < a.margins.size(); ++i) {
      if ((a.margins[i].value > 0) != (b.margins[i].value > 0)) {
        return i - first;
      }
    }
    return std::nullopt;
  }

  bool differ(const Reading& a, const Reading& b) const {
    return a.holds != b.holds || crossed_indicator(a, b) || setup_.events.is_state_event(a, b);
  }

  /// Tells the FMU, which is placed at the current time, that there is no going back.
  void complete_step() {
    if (setup_.can.needs_completed_step && completed_ < here_.time) {
      completed_ = here_.time;
      const Request request = model_.instance().completed_step();
      model_.moved();
      if (request.terminate) {
        model_.end();
      } else if (request.event) {
        model_.begin_event();
      }
    }
  }

  void begin_event() {
    complete_step();
    model_.begin_event();
  }

  /// Does what waited for the bus to accept the last advance, and what new inputs cause.
  void resume(Stop& stop) {
    const bool step_ended = solution_.reach() == here_.time;
    if (model_.running() && (inputs_changed_ || (step_ended && setup_.can.needs_completed_step))) {
      if (crossed_indicator(here_.reading, sample(here_.time))) {
        begin_event();
      } else if (step_ended) {
        complete_step();
      }
      inputs_changed_ = true;
    }
    if (std::exchange(inputs_changed_, false)) {
      settle(stop);
    }
    if (model_.running()) {
      solution_.accept(here_.time);
    }
  }

  /// Returns whether the FMU's states changed.
  bool settle(Stop& stop) {
    const bool event = !model_.running();
    bool states_changed = false;
    for (int round = 0;; ++round) {
      const Request request = model_.settle(here_.time, here_.reading, stop);
      states_changed |= request.states_changed;
      if (!event || model_.ended() || !clock_.schedule(here_.time, request.time)) {
        break;
      }
      if (round == max_event_rounds) {
        throw RunError(fmt::format("Zeno behaviour: the FMU's time events do not get past {} s",
                                   base_.decimal(here_.time)));
      }
      model_.instance().set_time(clock_.at(here_.time));
      model_.begin_event();
    }
    if (event && !model_.ended()) {
      adopt_states();
    }
    if (!model_.ended()) {
      add_indicators(here_.reading);
    }
    return states_changed;
  }

  /// The states are fetched after every event, whichever round of it changed them.
  void adopt_states() {
    if (!state_count_) {
      state_count_ = model_.instance().state_count();
      indicators_.resize(model_.instance().indicator_count());
    }
    std::vector<double> states(*state_count_);
    std::vector<double> nominals(*state_count_, 1);
    model_.instance().get_states(states);
    model_.instance().get_nominals(nominals);
    solution_.start(here_.time, std::move(states), std::move(nominals));
  }

  /// Makes the solution reach past the current time. False if that fails, after some progress.
  bool extend(Ticks start, Ticks until) {
    const Ticks bound =
        std::min({clock_.next_event(), setup_.stop, model_.inputs().any_smooth() ? until : never});
    refusal_.clear();
    try {
      solution_.extend(here_.time, bound, pile_up_.last_gap());
      return true;
    } catch (const StepFailure& failure) {
      if (here_.time > start) {
        return false;
      }
      const std::string state =
          failure.state ? fmt::format(" for the FMU's state number {}", *failure.state + 1) : "";
      throw RunError(!refusal_.empty()
                         ? refusal_
                         : fmt::format("the solver failed at {} s{}: {}", base_.decimal(here_.time),
                                       state, failure.what()));
    }
  }

  void integrate(Ticks until, Stop& stop) {
    const Ticks start = here_.time;
    // With estimated inputs the whole advance may be taken back, so it is completed as one step.
    const bool one_step = setup_.can.needs_completed_step && !model_.inputs().any_smooth();
    while (here_.time < until && !stop.state_event) {
      const bool step_ended = here_.time > start && solution_.reach() == here_.time;
      if ((step_ended && (one_step || solution_.is_full())) || !extend(start, until)) {
        return;
      }
      Probe next = search_.scan(here_, std::min(until, solution_.reach()));
      const auto indicator = crossed_indicator(here_.reading, next.reading);
      if (!indicator && next.time < clock_.next_event()) {
        setup_.events.report(here_.reading, next.reading, stop);
        if (stop.state_event) {
          stop.before = setup_.events.just_before(here_.reading, next.reading);
        }
        here_ = std::move(next);
      } else if (next.time > start + 1) {
        here_ = {next.time - 1, sample(next.time - 1)};
        return;
      } else {
        handle_event(indicator, stop);
        return;
      }
    }
  }

  /// Takes the one tick to an event of the FMU.
  void handle_event(std::optional<std::size_t> indicator, Stop& stop) {
    before_event_ = here_.reading.outputs;
    place(++here_.time, model_.inputs());
    begin_event();
    const bool states_changed = settle(stop);
    stop.time = here_.time;
    last_event_ = stop;
    ++statistics_[indicator ? "state_events" : "time_events"];
    if (indicator && pile_up_.add(here_.time, states_changed)) {
      throw RunError(
          fmt::format("Zeno behaviour: the events of the FMU's event indicator {} pile "
                      "up at {} s",
                      *indicator + 1, base_.decimal(here_.time)));
    }
  }

  Model model_;
  const Setup& setup_ = model_.setup();
  const TimeBase base_ = setup_.base;
  ChangeSearch search_{[this](Ticks time) { return sample(time); },
                       [this](const Reading& a, const Reading& b) { return differ(a, b); },
                       base_.ticks(setup_.step)};
  PileUp pile_up_{setup_.stop};
  EventClock clock_{base_, setup_.stop};
  Solution solution_{setup_, std::bind_front(&ModelExchange::get_derivatives, this)};

  Probe here_;  ///< its reading is the one last reported
  bool inputs_changed_ = true;
  Ticks completed_ = 0;
  std::optional<std::size_t> state_count_;  ///< known from the first event on
  std::vector<double> indicators_;
  std::string refusal_;  ///< why the FMU last gave no derivatives

  std::optional<Stop> last_event_;  ///< if the last advance ended in an event of the FMU
  std::vector<double> before_event_;
  bool taken_back_ = false;

  Statistics statistics_;
};

}  // namespace

std::unique_ptr<ContinuousSimulator> make_model_exchange(Setup setup) {
  return std::make_unique<ModelExchange>(std::move(setup));
}

}  // namespace tandem::fmi
