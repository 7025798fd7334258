// The keys `inputs`, `outputs`, `clocks` and `resets`: what is tied to each port of a module.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "model/expression/expression.hpp"
#include "model/system/port.hpp"
#include "model/system/setting.hpp"

namespace tandem::systemc {

enum class Role { input, output, clock, reset };

std::string_view to_string(Role role);

/// How a port of the component reaches the module.
enum class Attachment {
  port,
  address,  ///< as a register that its initiator sockets reach
  socket,   ///< as a write to its target socket `member`
};

/// An ADC on an input, or a DAC on an output.
struct AnalogRange {
  double low = 0;
  double high = 0;
  int bits = 0;
  std::optional<bool> is_signed;  ///< by default, as the port is
};

struct Binding {
  Role role = Role::input;
  Port port;           ///< as the bus has it
  std::string member;  ///< the module's own name for it, such as "leds[0]"
  const Setting* setting = nullptr;
  bool has_type = true;  ///< if not, the type is to be taken from the module
  std::optional<AnalogRange> converter;
  std::optional<bool> is_signed;  ///< how to read its bits, where the file says
  double quantum = 0;
  std::string times;  ///< of a clock or a reset, as its launch argument gives them
  Attachment attachment = Attachment::port;

  PortType own_type() const { return converter ? PortType::integer : port.type; }
};

std::vector<Binding> read_bindings(const Setting& settings, TimeBase time_base);

/// A module with a `quantum` has this hidden event input after all others. It only wakes it.
constexpr std::string_view quantum_input = "__quantum";

/// Conditions on the component's inputs, by their full names. One of them changes as soon as an
/// input has passed a multiple of its quantum.
std::vector<Expression> quantum_conditions(const std::string& component, const Setting& settings,
                                           TimeBase time_base);

/// Whether the text names a member in C++, such as "leds[0]" or "core->bus".
bool is_member_name(std::string name);

/// Where a list is expected, its only item will do. Null stands for none.
std::span<const Setting> one_or_more(const Setting* setting);

/// A duration of at least `least` ticks, and within the range of the time base.
Duration read_period(const Setting& setting, TimeBase time_base, Ticks least);

}  // namespace tandem::systemc
