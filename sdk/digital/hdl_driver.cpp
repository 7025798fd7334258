#include "sdk/digital/hdl_driver.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdio>
#include <optional>
#include <utility>

#include "sdk/digital/adaptors.hpp"
#include "sdk/digital/edges.hpp"
#include "sdk/digital/hdl_inputs.hpp"
#include "sdk/digital/hdl_outputs.hpp"
#include "sdk/digital/watchdog.hpp"

namespace tandem::digital {
namespace {

/// A reset turns after the clock edges of its time. One that another module forwards or divides may
/// still be on its way, so the reset waits for so many waves in which nothing happens here.
constexpr int waves_before_reset = 3;

template <typename Edges>
struct Source {
  std::size_t pin;
  Edges edges;
};

class HdlDriver final : public DiscreteSimulator {
 public:
  HdlDriver(const LaunchArguments& arguments, const Welcome& welcome, const hdl::MakeModel& make)
      : welcome_(welcome),
        pins_(read_pins(arguments)),
        inputs_(welcome.description, pins_),
        outputs_(arguments, welcome, pins_),
        start_(arguments.count("start")),
        first_edge_(arguments.count("first_edge")),
        hops_(arguments.count("hops")) {
    const bool waves = !arguments.value("waves").empty();
    model_ = make(
        {welcome.component, pins_, welcome.time_base.exponent(), welcome.stop,
         waves ? std::filesystem::path(welcome.results) / (welcome.component + ".module.vcd") : "",
         [this](const std::string& text) { warn(welcome_, text); }});
    if (const std::string limit = arguments.value("instant_limit"); !limit.empty()) {
      watchdog_.emplace(model_->now, Duration::parse(limit), welcome.component, welcome.time_base);
    }
    for (std::size_t pin = 0; pin < pins_.size(); ++pin) {
      const std::string& name = pins_[pin].name;
      if (pins_[pin].role == hdl::Pin::Role::clock) {
        const ClockShape shape = ClockShape::parse(arguments.all("clock." + name).at(0));
        clocks_.push_back({pin, {shape, welcome.time_base}});
      } else if (pins_[pin].role == hdl::Pin::Role::reset) {
        resets_.push_back({pin, {arguments.all("reset." + name).at(0), welcome.time_base}});
      }
    }
    for (PortIndex port = 0; port < welcome.description.inputs.size(); ++port) {
      const Port& input = welcome.description.inputs[port];
      unwatched_.push_back(welcome.varies[port] && !arguments.lists("quantum", input.name));
      if (unwatched_.back() && clocks_.empty()) {
        report_missing_quantum(welcome, port, model_->has_delays || is_woken(arguments, welcome));
        unwatched_.back() = false;
      }
    }
    find_next_edge();
    has_steady_clock_ = clocks_.size() == 1 && clocks_.front().edges.whole_period() > 0 &&
                        hops_ == 0 && !model_->has_delays;
  }

  void step(Time now, std::span<const PortValue> inputs, Reaction& reaction) override {
    if (now.ticks > now_) {
      now_ = model_->advance(now.ticks);
      microstep_ = 0;
      if (now_ != now.ticks) {
        throw RunError("the simulator had an event that it did not announce");
      }
    }
    inputs_.take(inputs);
    const bool starting = now_ == 0 && steps_at_zero_ < first_edge_;
    if (!starting) {
      inputs_.release_defaults();
    }
    if (now_ > 0 || steps_at_zero_ >= start_) {
      put_levels();
      if (starting) {
        settle();
      } else {
        run_instant(now.microstep, !inputs.empty());
      }
    }
    steps_at_zero_ += now_ == 0 ? 1 : 0;
    conclude(reaction, starting);
  }

  void run_ahead(Ticks until, const FetchInputs& fetch, Reaction& reaction) override {
    until = std::min(until, welcome_.stop + 1);
    while (now_ < until - 1 && (next_edge_ < until || model_->has_delays)) {
      if (has_steady_clock_ && next_edge_ < next_reset_) {
        run_steady_clock(std::min(until, next_reset_));
      } else {
        run_next_instant(until);
      }
      if (outputs_.have_news() || model_->finished || waves_left_ > 0) {
        break;
      }
    }
    if (!model_->failure.empty()) {
      fetch(now_);  // It brings the bus, and so the results, up to the time of the failure.
    }
    conclude(reaction, false);
  }

  Statistics finish(Ticks time) override {
    model_->finish(time);
    require_success();
    outputs_.finish();
    return {};
  }

 private:
  void run_steady_clock(Ticks until) {
    auto& [pin, edges] = clocks_.front();
    now_ = model_->run_clock({pin, !edges.is_high(), edges.next(), edges.following() - edges.next(),
                              edges.whole_period()},
                             until);
    edges.pass_until(now_);
    find_next_edge();
    sample();
  }

  void run_next_instant(Ticks until) {
    now_ = model_->advance(std::min(next_edge_, until - 1));
    put_clock_edges();
    if (hops_ > 0) {
      run_waves_alone();
    } else {
      complete_instant();
    }
  }

  void put_levels() {
    if (inputs_.waiting_levels().empty() && powered_) {
      return;
    }
    if (powered_) {
      test_sensitivity();
    }
    inputs_.put_levels(*model_);
    if (!std::exchange(powered_, true)) {
      for (const auto& reset : resets_) {
        model_->put(reset.pin, reset.edges.level() ? 1 : 0);
      }
      model_->power_on();
    }
    if (has_clock_edge() || inputs_.has_waiting_pulses()) {
      model_->set_up();
    }
  }

  bool has_clock_edge() const {
    return std::ranges::any_of(clocks_, [&](auto& clock) { return clock.edges.next() == now_; });
  }

  /// An output that follows a continuous input with no clock edge has missed its time.
  void test_sensitivity() {
    for (const PortValue& input : inputs_.waiting_levels()) {
      if (unwatched_[input.port] && !model_->has_delays && waves_left_ == 0) {
        inputs_.put(*model_, input);
        model_->settle();
        if (outputs_.sample(*model_, now_)) {
          unwatched_[input.port] = false;
          report_missing_quantum(welcome_, input.port, true);
        }
      }
    }
  }

  void find_next_edge() {
    next_reset_ = never;
    for (const auto& reset : resets_) {
      next_reset_ = std::min(next_reset_, reset.edges.next());
    }
    next_edge_ = next_reset_;
    for (const auto& clock : clocks_) {
      next_edge_ = std::min(next_edge_, clock.edges.next());
    }
  }

  void put_clock_edges() {
    next_edge_ = next_reset_;
    for (auto& [pin, edges] : clocks_) {
      if (edges.next() == now_) {
        model_->put_bit(pin, edges.pass());
      }
      next_edge_ = std::min(next_edge_, edges.next());
    }
  }

  void run_instant(std::uint32_t microstep, bool has_inputs) {
    const bool begins = waves_left_ == 0;
    const bool on_own_edge = next_edge_ == now_;
    put_clock_edges();
    inputs_.raise_pulses(*model_);
    if (hops_ == 0) {
      complete_instant();
      return;
    }
    // A wave lasts for as many microsteps as a change needs to pass through all the modules.
    const bool wave_is_over = microstep / hops_ != microstep_ / hops_ || microstep <= microstep_;
    microstep_ = microstep;
    if (begins || has_inputs) {
      waves_left_ = waves_before_reset;
    }
    if (!propagate()) {
      return;
    }
    // The last module of a chain is first reached in the last microstep of the wave.
    const bool is_last = microstep > 0 && microstep % hops_ == 0 && !on_own_edge &&
                         std::ranges::none_of(pins_, &hdl::Pin::feeds_module);
    if (begins ? is_last : wave_is_over) {
      next_wave();
    }
  }

  /// Returns whether the instant goes on. A reset has to wait for a clock that may yet arrive.
  bool propagate() {
    model_->propagate();
    sample();
    if (!model_->has_waves && now_ != next_reset_) {
      complete_instant();
    }
    return waves_left_ > 0;
  }

  void next_wave() {
    model_->commit();
    sample();
    if (!model_->has_waves) {
      --waves_left_;
    }
    if (waves_left_ == 0 || (!model_->has_waves && now_ != next_reset_)) {
      complete_instant();
    }
  }

  /// While no other module is due, there is nobody to wait for until an output changes.
  void run_waves_alone() {
    microstep_ = 0;
    waves_left_ = waves_before_reset;
    while (waves_left_ > 0 && !outputs_.have_news() && propagate() && !outputs_.have_news()) {
      next_wave();
    }
  }

  /// A reset turns after a clock edge of the same time, as if a flip-flop drove it.
  void complete_instant() {
    waves_left_ = 0;
    settle();
    while (inputs_.lower_pulses(*model_)) {
      settle();
      inputs_.raise_pulses(*model_);
      settle();
    }
    if (now_ == next_reset_) {
      for (auto& [pin, edges] : resets_) {
        if (edges.next() == now_) {
          model_->put_bit(pin, edges.pass());
        }
      }
      find_next_edge();
      settle();
    }
  }

  void settle() {
    model_->settle();
    sample();
  }

  void sample() {
    if (model_->changed) {
      outputs_.sample(*model_, now_);
    }
  }

  void require_success() const {
    if (!model_->failure.empty()) {
      throw RunError(
          fmt::format("{} (at {} s)", model_->failure, welcome_.time_base.decimal(now_)));
    }
  }

  void conclude(Reaction& reaction, bool starting) {
    require_success();
    const bool goes_on = starting || waves_left_ > 0;
    outputs_.report(reaction.outputs, now_, !goes_on);
    reaction.time = now_;
    reaction.stop = model_->finished && !goes_on;
    if (goes_on) {
      reaction.next = now_;
    } else if (!reaction.stop) {
      reaction.next = model_->has_delays ? std::min(next_edge_, model_->next_event()) : next_edge_;
    }
  }

  Welcome welcome_;
  std::vector<hdl::Pin> pins_;
  HdlInputs inputs_;
  HdlOutputs outputs_;
  std::unique_ptr<hdl::Model> model_;
  std::optional<Watchdog> watchdog_;
  // At time 0, the step in which the design gets its first inputs, and that of the first edges.
  unsigned start_;
  unsigned first_edge_;
  /// The microsteps of one wave; 0 if this module is wired to no other.
  unsigned hops_;

  std::vector<Source<ClockEdges>> clocks_;
  std::vector<Source<ResetEdges>> resets_;
  Ticks next_edge_ = never;  ///< of a clock or a reset
  Ticks next_reset_ = never;
  bool has_steady_clock_ = false;  ///< and nothing else makes an instant, but for resets
  std::vector<bool> unwatched_;    ///< continuous, with no quantum, and not yet warned of

  Ticks now_ = 0;
  std::uint32_t microstep_ = 0;
  unsigned steps_at_zero_ = 0;
  int waves_left_ = 0;  ///< 0 once the instant is complete
  bool powered_ = false;
};

}  // namespace

int drive(const LaunchArguments& arguments, const hdl::MakeModel& make_model) {
  // A program that is killed because another failed must not take what it has printed with it.
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
  const auto make_driver = [&](const Welcome& welcome) {
    Description description = welcome.description;
    description.domain = Domain::discrete;
    // Nothing tells when a design reads an input, so it needs a continuous one at every instant.
    description.runs_ahead = std::ranges::count(welcome.varies, true) == 0;
    return LocalSimulator{description, std::make_unique<HdlDriver>(arguments, welcome, make_model)};
  };
  const auto create = [&](Welcome welcome) {
    if (!welcome_has_ports(welcome)) {  // as in `tandem conform`, which takes what it is offered
      welcome.description = ports_of(read_pins(arguments));
      welcome.varies.assign(welcome.description.inputs.size(), false);
    }
    try {
      return adapt(arguments, welcome, make_driver);
    } catch (const InputError& error) {
      throw InputError(arguments.value("where") + ": " + error.what());
    }
  };
  try {
    return static_cast<int>(participate(BusAddress::from_environment(), create));
  } catch (const InputError& error) {
    fmt::print(stderr, "{}\n", error.what());
    return static_cast<int>(ExitStatus::bad_input);
  }
}

}  // namespace tandem::digital
