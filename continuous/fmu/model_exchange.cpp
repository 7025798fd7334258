// A model-exchange FMU as equations that a solver of Tandem's calls.
#include <fmt/core.h>

#include <cmath>

#include "continuous/fmu/event_clock.hpp"
#include "continuous/fmu/model.hpp"

namespace tandem::fmi {
namespace {

class ModelExchange final : public EquationSystem {
 public:
  explicit ModelExchange(Setup setup) : model_(std::move(setup)) {
    for (const Port& port : setup_.description.inputs) {
      inputs_.push_back(port.initial);
    }
  }

  const Traits& traits() const override { return traits_; }

  void place(Ticks time, double offset, std::span<const double> states) override {
    time_ = time;
    refusal_.clear();
    if (model_.running()) {
      attempt([&] {
        model_.instance().set_time(offset == 0 ? clock_.at(time)
                                               : clock_.bounded(base_.seconds(time) + offset));
        model_.instance().set_states(states);
      });
      model_.moved();
    }
    is_trial_ = offset != 0;
  }

  void set_inputs(std::span<const double> values) override {
    inputs_.assign(values.begin(), values.end());
    attempt([&] { model_.write_inputs(inputs_, time_); });
  }

  void get_outputs(std::span<double> outputs) override {
    attempt([&] { model_.get_signals(outputs); });
    if (!is_trial_) {
      require_no_refusal();
    }
  }

  std::string get_derivatives(std::span<double> rates) override {
    attempt([&] { model_.instance().get_derivatives(rates); });
    return refusal_;
  }

  void observe(Reading& reading) override {
    require_no_refusal();
    const Reading own = model_.read(time_, inputs_);
    reading.outputs.insert(reading.outputs.end(), own.outputs.begin(), own.outputs.end());
    reading.holds.insert(reading.holds.end(), own.holds.begin(), own.holds.end());
    reading.margins.insert(reading.margins.end(), own.margins.begin(), own.margins.end());
    if (model_.running()) {
      model_.instance().get_indicators(indicators_);
    }
    for (const double indicator : indicators_) {
      reading.margins.push_back({indicator});
      reading.sides.push_back(indicator > 0);
    }
  }

  Ticks limit_step(Ticks to) override { return std::min(to, std::max(setup_.stop, time_ + 1)); }
  Ticks next_time_event() const override { return clock_.next_event(); }

  bool complete_step() override {
    if (!setup_.can.needs_completed_step || !model_.running()) {
      return false;
    }
    const Request request = model_.instance().completed_step();
    model_.moved();
    if (request.terminate) {
      model_.end();
    }
    return request.terminate || request.event;
  }

  bool is_event(std::span<const double> inputs, bool jump) const override {
    return model_.is_event(inputs, jump);
  }
  void begin_event() override { model_.begin_event(); }

  Update update() override {
    require_no_refusal();
    Update update;
    for (int round = 0;; ++round) {
      model_.write_inputs(inputs_, time_);
      const Request request = model_.update(time_);
      update.states_changed |= request.states_changed;
      if (model_.ended() || !clock_.schedule(time_, request.time)) {
        break;
      }
      if (round == max_event_rounds) {
        throw RunError(fmt::format("Zeno behaviour: the FMU's time events do not get past {} s",
                                   base_.decimal(time_)));
      }
      model_.instance().set_time(clock_.at(time_));
      model_.begin_event();
    }
    update.ended = model_.ended();
    return update;
  }

  /// The states are fetched after every event, whichever round of it changed them.
  void get_states(std::vector<double>& states, std::vector<double>& atol) override {
    if (!state_count_) {
      state_count_ = model_.instance().state_count();
      indicators_.resize(model_.instance().indicator_count());
    }
    states.resize(states.size() + *state_count_);
    atol.resize(states.size(), 1);
    model_.instance().get_states(std::span(states).last(*state_count_));
    model_.instance().get_nominals(std::span(atol).last(*state_count_));
    for (double& nominal : std::span(atol).last(*state_count_)) {
      nominal =
          setup_.atol.value_or(default_atol) * (std::isnormal(nominal) ? std::abs(nominal) : 1);
    }
  }

  std::string state_text(std::size_t state) const override {
    return fmt::format("the FMU's state number {}", state + 1);
  }
  std::string side_text(std::size_t side) const override {
    return fmt::format("the FMU's event indicator {}", side + 1);
  }
  void finish() override { model_.finish(time_); }

 private:
  /// An FMU may refuse a solver's trial point, which is no error until it is one of the solution.
  template <typename Action>
  void attempt(Action action) {
    try {
      if (refusal_.empty()) {
        action();
      }
    } catch (const Refusal& refusal) {
      refusal_ = refusal.what();
    }
  }

  void require_no_refusal() const {
    if (!refusal_.empty()) {
      throw Refusal(refusal_);
    }
  }

  Model model_;
  const Setup& setup_ = model_.setup();
  const TimeBase base_ = setup_.base;
  const Traits traits_{setup_.description, base_, setup_.rtol.value_or(default_rtol),
                       base_.ticks(setup_.step), setup_.can.needs_completed_step};
  EventClock clock_{base_, setup_.stop};
  Ticks time_ = 0;
  bool is_trial_ = false;
  std::vector<double> inputs_;
  std::optional<std::size_t> state_count_;  ///< known from the first event on
  std::vector<double> indicators_;
  std::string refusal_;
};

}  // namespace

std::unique_ptr<EquationSystem> make_model_exchange(Setup setup) {
  return std::make_unique<ModelExchange>(std::move(setup));
}

}  // namespace tandem::fmi
