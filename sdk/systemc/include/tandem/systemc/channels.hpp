// The signals through which a module meets the bus. Internal: programs include tandem/systemc.hpp.
#pragma once

#include <algorithm>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <ostream>
#include <string>
#include <systemc>
#include <type_traits>
#include <utility>
#include <vector>

#define TANDEM_SYSTEMC_API __attribute__((visibility("default")))

namespace tandem::systemc::detail {

class Launch;

enum class Sort { other, boolean, integer, real };

template <typename T, typename... Bases>
constexpr bool derives_from = (std::is_base_of_v<Bases, T> || ...);

/// The fixed-point classes are only declared on request, so they are known by a member.
template <typename T, typename = void>
constexpr bool is_fixed_point = false;
template <typename T>
inline constexpr bool is_fixed_point<T, std::void_t<decltype(std::declval<T>().iwl())>> = true;

template <typename T>
constexpr Sort sort_of() {
  if (std::is_same_v<T, bool> || derives_from<T, sc_dt::sc_logic, sc_dt::sc_bit>) {
    return Sort::boolean;
  }
  if (std::is_integral_v<T> || std::is_enum_v<T> ||
      derives_from<T, sc_dt::sc_int_base, sc_dt::sc_uint_base, sc_dt::sc_signed, sc_dt::sc_unsigned,
                   sc_dt::sc_bv_base, sc_dt::sc_lv_base>) {
    return Sort::integer;
  }
  return std::is_floating_point_v<T> || is_fixed_point<T> ? Sort::real : Sort::other;
}

/// NaN for a value with X or Z bits.
template <typename T>
double to_number(const T& value) {
  constexpr double unknown = std::numeric_limits<double>::quiet_NaN();
  if constexpr (std::is_arithmetic_v<T> || std::is_enum_v<T>) {
    return static_cast<double>(value);
  } else if constexpr (std::is_same_v<T, sc_dt::sc_bit>) {
    return value.to_bool();
  } else if constexpr (std::is_same_v<T, sc_dt::sc_logic>) {
    return value.is_01() ? value.to_bool() : unknown;
  } else if constexpr (derives_from<T, sc_dt::sc_bv_base, sc_dt::sc_lv_base>) {
    return value.is_01() ? sc_dt::sc_unsigned(value).to_double() : unknown;
  } else {
    return value.to_double();
  }
}

/// The same of its bits, read as another type.
template <typename As, typename T>
double to_number_as(const T& value) {
  if constexpr (derives_from<T, sc_dt::sc_lv_base>) {
    if (!value.is_01()) {
      return to_number(value);
    }
  }
  return to_number(As(value));
}

/// Integers from here on are not all exact as doubles.
constexpr double integer_limit = 9007199254740992.0;

/// Returns false if `number` does not fit. Reals are rounded.
template <typename T>
bool from_number(double number, T& value) {
  if constexpr (sort_of<T>() == Sort::boolean) {
    value = number != 0;
    return true;
  } else if constexpr (std::is_floating_point_v<T>) {
    value = static_cast<T>(number);
    return value >= std::numeric_limits<T>::lowest() && value <= std::numeric_limits<T>::max();
  } else if constexpr (is_fixed_point<T>) {
    value = number;
    return !value.overflow_flag();
  } else {
    if (!(number > -integer_limit && number < integer_limit)) {
      return false;
    }
    value = static_cast<T>(static_cast<sc_dt::int64>(number));
    return to_number(value) == number;
  }
}

struct Exchange;

/// A channel as the kernel's adaptor sees it, without its data type.
struct End {
  End(std::string name, Sort sort, Exchange& exchange)
      : port(std::move(name)), sort(sort), exchange(&exchange) {}
  virtual ~End() = default;

  std::string port;
  Sort sort;
  Exchange* exchange;
  bool is_event = false;
};

/// How a module follows an input by other means than calls of read().
enum class Watch : std::uint8_t { none, reference, event };

struct InputEnd : End {
  using End::End;
  /// Makes `number` readable at once. With `announce`, a change or an event also wakes the
  /// processes that wait for it, in the next delta cycle. Returns false if it does not fit.
  virtual bool put(double number, bool announce) = 0;

  /// A continuous output drives it, or may do so.
  bool varies = true;
  mutable Watch watched = Watch::none;
};

struct OutputEnd : End {
  using End::End;
  virtual double get() const = 0;

  std::uint32_t index = 0;
  bool written = false;
};

/// What the channels and the kernel's adaptor share. Users' programs have its layout compiled in,
/// so a member that is no longer needed keeps its place.
struct Exchange {
  std::vector<std::unique_ptr<InputEnd>> inputs;
  std::vector<std::unique_ptr<OutputEnd>> outputs;
  bool unused_flag = false;
  bool started = false;
  /// While set, the varying inputs are out of date, and `refresh` must precede a look at one.
  bool stale = false;
  std::function<void()> refresh;
  std::function<void()> unused_hook;
  /// Since the last report: whether any output may have news, and the events fired.
  bool touched = false;
  std::vector<std::pair<const OutputEnd*, double>> fired;
};

template <typename T, typename As, typename Signal = sc_core::sc_signal<T>>
class InputChannel final : public Signal, public InputEnd {
  static_assert(sort_of<T>() != Sort::other, "a port carries a boolean, an integer or a real");

 public:
  InputChannel(const std::string& name, Exchange& exchange)
      : Signal(("input_" + name).c_str()), InputEnd(name, sort_of<As>(), exchange) {}

  bool put(double number, bool announce) override {
    As meant{};
    if (!from_number(number, meant)) {
      return false;
    }
    const T value(meant);
    if (announce && (is_event || !(value == this->m_cur_val))) {
      this->request_update();
    }
    this->m_cur_val = value;
    this->m_new_val = value;
    return true;
  }

  /// Whoever reads during elaboration may keep the reference, as sc_trace does. A later read
  /// counts as a copy: nothing tells the two apart, and every module that samples makes one.
  const T& read() const override {
    look(exchange->started ? Watch::none : Watch::reference);
    return this->m_cur_val;
  }
  const T& get_data_ref() const override {
    look(Watch::reference);
    return this->m_cur_val;
  }
  const sc_core::sc_event& value_changed_event() const override {
    look(Watch::event);
    return Signal::value_changed_event();
  }
  bool event() const override {
    look(Watch::reference);
    return Signal::event();
  }
  void print(std::ostream& stream) const override {
    look(Watch::none);
    Signal::print(stream);
  }
  void dump(std::ostream& stream) const override {
    look(Watch::none);
    Signal::dump(stream);
  }

 private:
  void update() override { Signal::do_update(); }

  void look(Watch watch) const {
    if (varies) {
      if (exchange->stale) {
        exchange->refresh();
      }
      watched = std::max(watched, watch);
    }
  }
};

template <typename T, typename As, typename Signal = sc_core::sc_signal<T>>
class OutputChannel final : public Signal, public OutputEnd {
  static_assert(sort_of<T>() != Sort::other, "a port carries a boolean, an integer or a real");

 public:
  OutputChannel(const std::string& name, Exchange& exchange)
      : Signal(("output_" + name).c_str()), OutputEnd(name, sort_of<As>(), exchange) {}

  double get() const override { return to_number_as<As>(this->m_cur_val); }

  void write(const T& value) override {
    Signal::write(value);
    if (!is_event) {
      if (!written) {
        written = true;
        touch();
      }
    } else if (exchange->started) {  // initialize() is no occurrence
      this->request_update();
      fire(to_number_as<As>(value));
    }
  }

 private:
  void update() override {
    const T earlier = this->m_cur_val;
    Signal::update();
    const bool changed = !(this->m_cur_val == earlier);
    if (changed && !is_event) {
      touch();
    } else if (!changed && is_event && exchange->started) {
      Signal::do_update();  // as an sc_buffer does
    }
  }

  void fire(double number) {
    exchange->fired.emplace_back(this, number);
    touch();
  }

  void touch() {
    exchange->touched = true;
    sc_core::sc_pause();
  }
};

}  // namespace tandem::systemc::detail
