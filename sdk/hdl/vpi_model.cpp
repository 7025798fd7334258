#include "sdk/hdl/vpi_model.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/diagnostic.hpp"

namespace tandem::hdl {

vpi::Handle wrapper_signal(const std::string& name) {
  return vpi::vpi_handle_by_name(("tandem_top." + name).c_str(), nullptr);
}

VpiModel::VpiModel(VpiSession& session, const digital::LaunchArguments& arguments,
                   const Setup& setup, Language language)
    : session_(session),
      pins_(setup.pins),
      warn_(setup.warn),
      language_(language),
      time_base_(setup.tick_exponent),
      stop_(setup.stop),
      values_(pins_.size(), unknown) {
  has_delays = arguments.count("delays") > 0;
  match_precision();
  for (std::size_t pin = 0; pin < pins_.size(); ++pin) {
    find_signal(pin);
  }
  for (const digital::Fields& pair : arguments.all("shared_line")) {
    const std::size_t output = std::stoul(pair.at(1));
    shared_lines_.push_back({std::stoul(pair.at(0)), output, pins_.at(output).pull});
  }
  if (!setup.waves_file.empty()) {
    waves_.emplace(setup.waves_file, setup.component, time_base_.tick_text());
  }
  session_.before_end = [this] {
    stale_ = true;
    read_outputs();
    if (waves_) {
      waves_->dump(now);
    }
  };
}

VpiModel::~VpiModel() {
  session_.before_end = nullptr;
}

void VpiModel::match_precision() {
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

void VpiModel::find_signal(std::size_t pin) {
  const vpi::Handle signal = signals_.emplace_back(wrapper_signal(fmt::format("p{}", pin)));
  const int width = signal == nullptr ? 0 : vpi::vpi_get(vpi::size, signal);
  if (width == 0 || (language_ == Language::vhdl && vpi::bits_of(signal) == nullptr)) {
    throw InputError(
        fmt::format("the simulator's VPI cannot reach the type of port '{}'", pins_[pin].name));
  }
  pins_[pin].width = width;
  if (pins_[pin].role == Pin::Role::output) {
    vpi::call_back<&VpiModel::on_output>(this, vpi::Reason::value_change, signal);
  }
}

void VpiModel::put(std::size_t pin, double value) {
  if (!powered_) {
    first_values_.emplace_back(pin, value);
  } else if (!finished) {
    write_pin(signals_[pin], pins_[pin], language_, value);
    unsettled_ = true;
    for (SharedLine& line : shared_lines_) {
      line.received = line.input == pin ? value : line.received;
    }
  }
}

double VpiModel::get(std::size_t pin) {
  read_outputs();
  return values_[pin];
}

/// Every process must be waiting before an input leaves X, or it would miss that edge.
void VpiModel::power_on() {
  settle();
  powered_ = true;
  for (const auto& [pin, value] : first_values_) {
    put(pin, value);
  }
}

void VpiModel::settle() {
  while (unsettled_ && !session_.has_ended()) {
    session_.resume_until_quiet();
    unsettled_ = !session_.is_quiet();
  }
  has_waves = false;
  note_end();
}

std::int64_t VpiModel::advance(std::int64_t limit) {
  if (finished) {
    return limit;
  }
  leave_instant();
  session_.resume_until_next_time(static_cast<std::uint64_t>(limit) * units_per_tick_);
  note_end();
  unsettled_ = true;
  if (!session_.has_ended()) {
    now = to_ticks(vpi::now());
  }
  return now;
}

std::int64_t VpiModel::next_event() {
  const std::optional<std::uint64_t> next = session_.peek_next_time();
  return next ? to_ticks(*next) : never;
}

void VpiModel::finish(std::int64_t time) {
  // The design has no event of its own before `time`, so the `final` blocks can run then.
  if (time > now && !finished && (!has_delays || next_event() > time)) {
    advance(time);
  } else if (!finished) {
    leave_instant();
  }
  warn_of_contention();
  run_is_over_ = true;
  session_.end_simulation();
  note_end();
  if (waves_) {
    waves_->close();
  }
}

void VpiModel::note_end() {
  if (!session_.has_ended()) {
    return;
  }
  finished = true;
  has_waves = false;
  const bool is_clean = session_.exit_status() == 0 && (run_is_over_ || design_asked_to_end());
  if (failure.empty() && !is_clean) {
    failure = "the simulator has stopped, for the reason that it printed";
  }
}

void VpiModel::on_output() {
  changed = stale_ = true;
  if (std::exchange(pauses_at_output_, false)) {
    session_.pause();
  }
}

std::string VpiModel::time_text() const {
  return time_base_.decimal(now) + " s";
}

std::int64_t VpiModel::to_ticks(std::uint64_t time) const {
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

void VpiModel::read_outputs() {
  for (std::size_t pin = 0; stale_ && !session_.has_ended() && pin < pins_.size(); ++pin) {
    if (pins_[pin].role == Pin::Role::output) {
      values_[pin] = read_pin(signals_[pin], pins_[pin], language_);
    }
  }
  stale_ = false;
}

void VpiModel::leave_instant() {
  if (waves_) {
    waves_->dump(now);
  }
  for (SharedLine& line : shared_lines_) {
    watch(line);
  }
}

void VpiModel::watch(SharedLine& line) const {
  const std::string own = driven_bits(signals_[line.output], pins_[line.output], language_);
  const std::string other =
      std::isnan(line.received) ? "" : bits_for(pins_[line.input], line.received);
  for (std::size_t bit = 0; bit < own.size(); ++bit) {
    if (own[bit] == 'l' || own[bit] == 'h') {
      line.pull = own[bit] == 'h' ? '1' : '0';
    } else if (own[bit] == 'z') {
      line.has_floated = true;
    } else if (!other.empty() && own[bit] == (other[bit] == '1' ? '0' : '1')) {
      line.first_opposed.emplace(other[bit], now);
    }
  }
}

/// A level that was received is known to have been driven if it is not the pull's. With no pull, it
/// may be left over from an earlier time, which the run has warned of if the line ever floated.
void VpiModel::warn_of_contention() const {
  for (const SharedLine& line : shared_lines_) {
    Ticks first = never;
    for (const auto& [level, time] : line.first_opposed) {
      if (line.pull != 'z' ? level != line.pull
                           : !line.has_floated && pins_[line.input].is_fed_by_module) {
        first = std::min(first, time);
      }
    }
    if (first != never) {
      warn_(fmt::format(
          "at {} s, and perhaps later, the design drives port '{}' against its connection. On one "
          "wire that would be X; here each side reads what it drives itself",
          time_base_.decimal(first), pins_[line.output].name));
    }
  }
}

}  // namespace tandem::hdl
