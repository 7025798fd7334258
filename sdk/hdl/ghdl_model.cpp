// A design on GHDL. In VHDL a wire takes a delta cycle just as a flip-flop does.
#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <map>

#include "sdk/hdl/ghdl_messages.hpp"
#include "sdk/hdl/vpi_model.hpp"

namespace tandem::hdl {
namespace {

/// A wave is a delta cycle in which an output changes.
class GhdlModel : public VpiModel {
 public:
  GhdlModel(VpiSession& session, const digital::LaunchArguments& arguments, const Setup& setup)
      : VpiModel(session, arguments, setup, Language::vhdl) {
    // VPI would put any number into a signal, so the wrapper tells the range of each scalar.
    const Pin integer{.is_signed = true};
    for (std::size_t pin = 0; pin < pins_.size(); ++pin) {
      if (const vpi::Handle low = wrapper_signal(fmt::format("tandem_low{}", pin))) {
        const vpi::Handle high = wrapper_signal(fmt::format("tandem_high{}", pin));
        pins_[pin].lowest = read_pin(low, integer, Language::vhdl);
        pins_[pin].highest = read_pin(high, integer, Language::vhdl);
      }
    }
  }

  void set_up() override { run_to_output(); }
  void propagate() override { run_to_output(); }
  void commit() override { run_to_output(); }

 private:
  bool design_asked_to_end() const override { return ghdl_was_asked_to_end(); }

  void run_to_output() {
    if (unsettled_ && !finished && !(changed && has_waves)) {
      pauses_at_output_ = true;
      session_.resume_until_quiet();
      pauses_at_output_ = false;
      has_waves = unsettled_ = !session_.is_quiet();
      note_end();
    }
  }
};

/// For entities that are wired to each other. All take one delta cycle in each microstep, so a
/// signal has the delta cycle that it would have in one design.
///
/// What VPI puts takes effect one cycle late. So the wrapper holds the entity in a block whose
/// guard calls `on_update` within each update of the signals, when the outputs are already new. The
/// inputs are conversions of that guard, and ask `arriving_bit` what the others have sent
/// meanwhile.
class DeltaLockstepModel final : public GhdlModel {
 public:
  /// For the foreign functions.
  static inline DeltaLockstepModel* running = nullptr;

  DeltaLockstepModel(VpiSession& session, const digital::LaunchArguments& arguments,
                     const Setup& setup)
      : GhdlModel(session, arguments, setup),
        patience_(arguments.count("lockstep")),
        arriving_(pins_.size()) {
    running = this;
    for (const vpi::Handle scope : design_scopes()) {
      watch_signals(scope);
    }
    for (const digital::Fields& pin : arguments.all("lockstep_input")) {
      from_peers_.push_back(std::stoul(pin.at(0)));
    }
  }

  ~DeltaLockstepModel() override { running = nullptr; }
  DeltaLockstepModel(const DeltaLockstepModel&) = delete;
  DeltaLockstepModel& operator=(const DeltaLockstepModel&) = delete;

  void put(std::size_t pin, double value) override {
    GhdlModel::put(pin, value);
    if (std::ranges::count(from_peers_, pin) > 0) {
      arriving_[pin] = in_update_ ? bits_for(pins_[pin], value) : "";
      peers_are_ahead_ = !in_update_;
    }
    was_put_ = true;
  }

  void set_up() override {
    if (!in_update_) {
      GhdlModel::set_up();
    }
  }

  void settle() override {
    GhdlModel::settle();
    peers_are_ahead_ = false;
  }

  void propagate() override {
    if (!unsettled_ || finished) {
      return;
    }
    if (std::exchange(peers_are_ahead_, false)) {
      run_to_next_update();  // the one in which they have sent it
    }
    const bool is_first = !in_update_;
    has_event_ = std::exchange(was_put_, false);
    run_to_next_update();
    eventless_ = is_first || has_event_ ? 0 : eventless_ + 1;
    has_waves = !finished;
    if (eventless_ >= patience_) {
      leave_lockstep();
    }
  }

  void commit() override {}

  double get(std::size_t pin) override {
    const auto real = reals_.find(pin);
    return real != reals_.end() ? real->second : GhdlModel::get(pin);
  }

  /// A real that has not been assigned has the lowest value.
  void on_real(std::size_t pin, double value) {
    reals_[pin] = value == std::numeric_limits<double>::lowest() ? 0 : value;
  }

  void on_update() {
    std::ranges::fill(arriving_, "");
    if (std::exchange(awaits_update_, false)) {
      on_output();
      in_update_ = true;
      session_.pause();
      in_update_ = false;
    }
  }

  /// Bit 0 is the least significant. -1 if nothing arrives.
  int arriving_bit(std::size_t pin, std::size_t bit) const {
    const std::string& bits = arriving_.at(pin);
    return bits.empty() ? -1 : bit < bits.size() && bits[bits.size() - 1 - bit] == '1' ? 1 : 0;
  }

 private:
  void watch_signals(vpi::Handle scope) {
    for (const vpi::Handle signal : vpi::related(vpi::net, scope)) {
      vpi::call_back<&DeltaLockstepModel::on_event>(this, vpi::Reason::value_change, signal);
    }
    for (const vpi::Handle inner : vpi::related(vpi::internal_scope, scope)) {
      watch_signals(inner);
    }
  }

  void on_event() { has_event_ = true; }

  /// A change of `tandem_tick` makes sure that there is one, and that it evaluates the guard.
  void run_to_next_update() {
    if (!finished) {
      write_pin(tick_, {}, Language::vhdl, (level_ = !level_) ? 1 : 0);
      awaits_update_ = true;
      session_.resume();
      note_end();
    }
  }

  /// The tick keeps the cycles going, so GHDL cannot tell when the design has come to rest. That is
  /// judged by its events, of which VPI does not show all.
  void leave_lockstep() {
    has_event_ = false;
    settle();
    if (has_event_ && !std::exchange(warned_, true)) {
      warn_(fmt::format(
          "at {}, and perhaps later, a change took more than {} delta cycles through signals that "
          "VPI does not show, such as records. Its order among the delta cycles of the other "
          "entities is lost; to keep it, make one component of them",
          time_text(), patience_));
    }
  }

  unsigned patience_;  ///< how many cycles in a row with no event count as rest
  unsigned eventless_ = 0;
  std::vector<std::size_t> from_peers_;
  std::vector<std::string> arriving_;    ///< by pin, for the current update
  std::map<std::size_t, double> reals_;  ///< the outputs of that type, by pin
  vpi::Handle tick_ = wrapper_signal("tandem_tick");
  bool level_ = false;
  bool awaits_update_ = false;
  bool in_update_ = false;
  bool peers_are_ahead_ = false;  ///< their values came while this one was at rest
  bool was_put_ = false;
  bool has_event_ = false;
  bool warned_ = false;
};

}  // namespace

MakeModel prepare_ghdl(VpiSession& session, const digital::LaunchArguments& arguments) {
  return [&](const Setup& setup) -> std::unique_ptr<Model> {
    if (arguments.count("lockstep") > 0) {
      return std::make_unique<DeltaLockstepModel>(session, arguments, setup);
    }
    return std::make_unique<GhdlModel>(session, arguments, setup);
  };
}

extern "C" __attribute__((visibility("default"))) void tandem_update() {
  if (DeltaLockstepModel::running != nullptr) {
    DeltaLockstepModel::running->on_update();
  }
}

extern "C" __attribute__((visibility("default"))) int tandem_leaving(int pin, double value) {
  if (DeltaLockstepModel::running != nullptr) {
    DeltaLockstepModel::running->on_real(pin, value);
  }
  return 0;
}

extern "C" __attribute__((visibility("default"))) int tandem_arriving(int pin, int bit) {
  return DeltaLockstepModel::running != nullptr
             ? DeltaLockstepModel::running->arriving_bit(pin, bit)
             : -1;
}

}  // namespace tandem::hdl
