// The VPI module that puts Icarus Verilog and GHDL on the bus. The launch arguments come in the
// environment variables TANDEM_LAUNCH_0, TANDEM_LAUNCH_1 and so on.
#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>
#include <optional>
#include <utility>

#include "sdk/digital/hdl_driver.hpp"
#include "sdk/digital/hdl_outputs.hpp"
#include "sdk/hdl/vpi_pins.hpp"
#include "sdk/hdl/vpi_session.hpp"
#include "sdk/hdl/vpi_waves.hpp"

namespace tandem::hdl {
namespace {

constexpr const char* top_name = "tandem_top";

/// VPI gives a system task no context of its own.
Model* running_model = nullptr;

vpi::Handle wrapper_signal(const std::string& name) {
  return vpi::vpi_handle_by_name(fmt::format("{}.{}", top_name, name).c_str(), nullptr);
}

/// What the two simulators share. They differ in how an instant is cut into waves.
class VpiModel : public Model {
 public:
  VpiModel(VpiSession& session, const digital::LaunchArguments& arguments, const Setup& setup,
           Language language)
      : session_(session),
        language_(language),
        pins_(setup.pins),
        time_base_(setup.tick_exponent),
        stop_(setup.stop),
        may_finish_(arguments.count("may_finish") > 0),
        values_(pins_.size(), unknown) {
    running_model = this;
    has_delays = arguments.count("delays") > 0;
    match_precision();
    for (std::size_t pin = 0; pin < pins_.size(); ++pin) {
      signals_.push_back(wrapper_signal(fmt::format("p{}", pin)));
      const int width = signals_.back() == nullptr ? 0 : vpi::vpi_get(vpi::size, signals_.back());
      if (width == 0 || (language == Language::vhdl && vpi::bits_of(signals_.back()) == nullptr)) {
        throw InputError(
            fmt::format("the simulator's VPI cannot reach the type of port '{}'", pins_[pin].name));
      }
      setup.pins[pin].width = width;
      if (pins_[pin].role == Pin::Role::output) {
        vpi::call_back<&VpiModel::on_output>(this, vpi::Reason::value_change, signals_.back());
      }
    }
    if (!setup.waves_file.empty()) {
      waves_.emplace(setup.waves_file, setup.component, time_base_.tick_text());
    }
    session_.before_end = [this] {
      stale_ = true;
      read_outputs();
      dump_waves();
    };
  }

  ~VpiModel() override { session_.before_end = nullptr; }
  VpiModel(const VpiModel&) = delete;
  VpiModel& operator=(const VpiModel&) = delete;

  void put(std::size_t pin, double value) override {
    if (!powered_) {
      first_values_.emplace_back(pin, value);
    } else if (!finished) {
      write_pin(signals_[pin], pins_[pin], language_, value);
      unsettled_ = true;
    }
  }

  void put_bit(std::size_t pin, bool value) override { put(pin, value ? 1 : 0); }

  double get(std::size_t pin) override {
    read_outputs();
    return values_[pin];
  }

  /// Every process must be waiting before an input leaves X, or it would miss that edge.
  void power_on() override {
    settle();
    powered_ = true;
    for (const auto& [pin, value] : first_values_) {
      put(pin, value);
    }
  }

  void settle() override {
    while (unsettled_ && !session_.has_ended()) {
      session_.resume_until_quiet();
      unsettled_ = !session_.is_quiet();
    }
    waves = Waves::none;
    note_end();
  }

  std::int64_t advance(std::int64_t limit) override {
    if (finished) {
      return limit;
    }
    dump_waves();
    session_.resume_until_next_time(static_cast<std::uint64_t>(limit) * units_per_tick_);
    note_end();
    unsettled_ = true;
    return now_ = session_.has_ended() ? now_ : to_ticks(vpi::now());
  }

  std::int64_t next_event() override {
    const std::optional<std::uint64_t> next = session_.peek_next_time();
    return next ? to_ticks(*next) : never;
  }

  void finish(std::int64_t time) override {
    // The design has no event of its own before `time`, so the `final` blocks can run then.
    if (time > now_ && !finished && (!has_delays || next_event() > time)) {
      advance(time);
    }
    may_finish_ = true;
    session_.end_simulation();
    note_end();
    if (waves_) {
      waves_->close();
    }
  }

 protected:
  void note_end() {
    if (!session_.has_ended()) {
      return;
    }
    finished = true;
    waves = Waves::none;
    if (failure.empty() && (session_.exit_status() != 0 || !may_finish_)) {
      failure = "the simulator has stopped, for the reason that it printed";
    }
  }

  VpiSession& session_;
  bool unsettled_ = true;
  bool pauses_at_output_ = false;

 private:
  void match_precision() {
    const int precision = vpi::vpi_get(vpi::time_precision, nullptr);
    const TimeBase units(std::clamp(precision, -15, 0));
    units_per_tick_ = static_cast<std::uint64_t>(units.per_second() / time_base_.per_second());
    precision_ = units.tick_text();
    if (units_per_tick_ == 0 || Wide{stop_ + 1} * units_per_tick_ >= never) {
      throw InputError(fmt::format(
          "at its time precision of {}, the simulator cannot {}; choose another precision, in "
          "`timescale or with GHDL's flag --time-resolution",
          precision_, units_per_tick_ == 0 ? "count the run's ticks" : "reach the stop time"));
    }
  }

  std::int64_t to_ticks(std::uint64_t time) const {
    if (time > static_cast<std::uint64_t>(stop_) * units_per_tick_) {
      return never;
    }
    if (time % units_per_tick_ != 0) {
      throw RunError(
          fmt::format("the design has an event between two of the run's ticks of {}; set "
                      "resolution = \"{}\" in [system]",
                      time_base_.tick_text(), precision_));
    }
    return static_cast<std::int64_t>(time / units_per_tick_);
  }

  void on_output() {
    changed = stale_ = true;
    if (std::exchange(pauses_at_output_, false)) {
      session_.pause();
    }
  }

  void read_outputs() {
    for (std::size_t pin = 0; stale_ && !session_.has_ended() && pin < pins_.size(); ++pin) {
      if (pins_[pin].role == Pin::Role::output) {
        values_[pin] = read_pin(signals_[pin], pins_[pin], language_);
      }
    }
    stale_ = false;
  }

  void dump_waves() {
    if (waves_) {
      waves_->dump(now_);
    }
  }

  Language language_;
  const std::vector<Pin>& pins_;
  TimeBase time_base_;
  Ticks stop_;
  bool may_finish_;
  std::uint64_t units_per_tick_ = 1;
  std::string precision_;
  std::vector<vpi::Handle> signals_;
  std::vector<double> values_;
  bool stale_ = true;
  bool powered_ = false;
  std::vector<std::pair<std::size_t, double>> first_values_;
  Ticks now_ = 0;
  std::optional<VpiWaves> waves_;
};

/// The wrapper answers each change of `asked` by one of `done` once the active region is empty, and
/// each change of `committing` by one of `committed` as the last of the nonblocking assignments.
class IcarusModel final : public VpiModel {
 public:
  IcarusModel(VpiSession& session, const digital::LaunchArguments& arguments, const Setup& setup)
      : VpiModel(session, arguments, setup, Language::verilog) {
    for (const char* answer : {"done", "committed"}) {
      vpi::call_back<&IcarusModel::on_answer>(this, vpi::Reason::value_change,
                                              wrapper_signal(answer));
    }
  }

  void set_up() override { ask(asked_); }
  void propagate() override { ask(asked_); }
  void commit() override { ask(committing_); }

 private:
  struct Question {
    vpi::Handle signal;
    bool level = false;
  };

  void ask(Question& question) {
    if (!finished) {
      question.level = !question.level;
      write_pin(question.signal, {}, Language::verilog, question.level ? 1 : 0);
      unsettled_ = waiting_ = true;
      waves = Waves::unknown;
      session_.resume();
      note_end();
    }
  }

  void on_answer() {
    if (std::exchange(waiting_, false)) {
      session_.pause();
    }
  }

  Question asked_{wrapper_signal("asked")};
  Question committing_{wrapper_signal("committing")};
  bool waiting_ = false;
};

/// In VHDL a wire takes a delta cycle just as a flip-flop does. A wave is a delta cycle in which an
/// output changes.
class GhdlModel final : public VpiModel {
 public:
  GhdlModel(VpiSession& session, const digital::LaunchArguments& arguments, const Setup& setup)
      : VpiModel(session, arguments, setup, Language::vhdl) {}

  void set_up() override { propagate(); }
  void commit() override { propagate(); }

  void propagate() override {
    if (unsettled_ && !finished && !(changed && waves == Waves::some)) {
      pauses_at_output_ = true;
      session_.resume_until_quiet();
      pauses_at_output_ = false;
      unsettled_ = !session_.is_quiet();
      waves = unsettled_ ? Waves::some : Waves::none;
      note_end();
    }
  }
};

/// Tandem puts a call of these beside each $finish, and each $stop, $error and $fatal.
void register_system_tasks() {
  const auto finish = [](char*) {
    running_model->finished = true;
    return 0;
  };
  const auto fail = [](char*) {
    const vpi::Handle call = vpi::vpi_handle(vpi::system_task_call, nullptr);
    running_model->finished = true;
    if (running_model->failure.empty()) {
      running_model->failure =
          fmt::format("{}:{}: stopped by $stop, $error, $fatal or an assertion",
                      vpi::vpi_get_str(vpi::file, call), vpi::vpi_get(vpi::line_number, call));
    }
    return 0;
  };
  for (const vpi::SystemTask& task : {vpi::SystemTask{.name = "$tandem_finish", .call = finish},
                                      vpi::SystemTask{.name = "$tandem_fail", .call = fail}}) {
    vpi::vpi_register_systf(&task);
  }
}

/// Before Icarus gives its nets their first values, so that this is no edge. Other inputs start at
/// X.
struct ClockStart {
  std::vector<Pin> pins;

  void make_low() const {
    for (std::size_t number = 0; number < pins.size(); ++number) {
      if (const Pin& pin = pins[number];
          pin.role == Pin::Role::clock ||
          (pin.role == Pin::Role::input && (pin.is_clock || pin.is_event))) {
        write_pin(wrapper_signal(fmt::format("p{}", number)), pin, Language::verilog, 0);
      }
    }
  }
};

void start_up() {
  digital::LaunchArguments arguments;
  for (int i = 0; const char* next = std::getenv(fmt::format("TANDEM_LAUNCH_{}", i).c_str()); ++i) {
    arguments.add(next);
  }
  const bool is_ghdl = arguments.value("simulator") == "ghdl";
  if (!is_ghdl) {
    register_system_tasks();
    static ClockStart clocks{digital::read_pins(arguments)};
    vpi::call_back<&ClockStart::make_low>(&clocks, vpi::Reason::end_of_compile);
  }
  // It must outlive every static object, since it goes on while the process exits.
  static VpiSession* session = nullptr;
  session = new VpiSession([arguments, is_ghdl] {
    return digital::drive(arguments, [&](const Setup& setup) -> std::unique_ptr<Model> {
      if (is_ghdl) {
        return std::make_unique<GhdlModel>(*session, arguments, setup);
      }
      return std::make_unique<IcarusModel>(*session, arguments, setup);
    });
  });
}

}  // namespace
}  // namespace tandem::hdl

extern "C" {
__attribute__((visibility("default"))) void (*vlog_startup_routines[])() = {tandem::hdl::start_up,
                                                                            nullptr};
}
