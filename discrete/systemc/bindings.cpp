#include "discrete/systemc/bindings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <utility>

#include "discrete/systemc/module.hpp"

namespace tandem::systemc {
namespace {

AnalogRange read_converter(const Setting& entry) {
  constexpr int most_bits = 52;
  const Setting& range = entry.at("range");
  const std::vector<Setting>& ends = range.items();
  if (ends.size() != 2 || !(ends[0].as_number() < ends[1].as_number()) ||
      !std::isfinite(ends[1].as_number() - ends[0].as_number())) {
    range.fail("must be [LOW, HIGH], with LOW below HIGH");
  }
  const Setting& bits = entry.at("bits");
  if (bits.as_integer() < 1 || bits.as_integer() > most_bits) {
    bits.fail(fmt::format("must be from 1 to {}", most_bits));
  }
  AnalogRange converter{ends[0].as_number(), ends[1].as_number(),
                        static_cast<int>(bits.as_integer())};
  if (const Setting* is_signed = entry.find("signed")) {
    converter.is_signed = is_signed->as_bool();
  }
  return converter;
}

double read_quantum(const Setting& quantum, const Binding& binding) {
  if (quantum.is_string() && binding.converter) {
    quantum.as_choice({"lsb"});
    return std::ldexp(binding.converter->high - binding.converter->low, -binding.converter->bits);
  }
  if (!quantum.is_number() || quantum.as_number() <= 0) {
    quantum.fail("must be a positive number, or \"lsb\" for an input with `range` and `bits`");
  }
  return quantum.as_number();
}

void read_attachment(const Setting& entry, Binding& binding) {
  const Setting* socket = entry.find("socket");
  const Arguments ways = {"port", "address", "socket"};
  if (std::ranges::count_if(ways, [&](auto& key) { return entry.find(key) != nullptr; }) > 1) {
    entry.fail("give only one of `port`, `address` and `socket`");
  }
  if (socket == nullptr && entry.find("address") == nullptr) {
    return;
  }
  binding.attachment = socket != nullptr ? Attachment::socket : Attachment::address;
  if (!std::exchange(binding.has_type, true)) {
    binding.port.type = socket != nullptr ? PortType::event : PortType::integer;
  }
  if (socket != nullptr) {
    binding.member = socket->as_string();
    if (binding.port.type != PortType::event) {
      socket->fail("only an event can go to a socket");
    }
  }
}

Binding read_port(const Setting& entry, Role role) {
  constexpr PortType types[] = {PortType::event, PortType::boolean, PortType::integer,
                                PortType::real};
  Binding binding{role, {.name = entry.key_as_name()}, entry.key(), &entry};
  const Setting* type = entry.is_table() ? entry.find("type") : &entry;
  binding.has_type = type != nullptr;
  if (type != nullptr) {
    binding.port.type = types[type->as_choice({"event", "bool", "int", "real"})];
  }
  if (!entry.is_table()) {
    return binding;
  }
  Arguments keys = {"type", "port", "range", "bits", "signed", "address"};
  append(keys, role == Role::input ? Arguments{"initial", "quantum", "socket"} : Arguments{});
  append(keys, entry.find("address") != nullptr ? Arguments{"size"} : Arguments{});
  entry.allow_only(keys);
  if (const Setting* initial = entry.find("initial")) {
    binding.port.initial = initial->as_number();
  }
  if (const Setting* member = entry.find("port")) {
    binding.member = member->as_string();
  }
  read_attachment(entry, binding);
  if (const Setting* is_signed = entry.find("signed")) {
    binding.is_signed = is_signed->as_bool();
    if (binding.has_type && binding.port.type != PortType::integer &&
        binding.attachment != Attachment::address && entry.find("range") == nullptr) {
      is_signed->fail("only an integer port can be `signed`");
    }
  }
  if (entry.find("range") != nullptr || entry.find("bits") != nullptr) {
    if (binding.port.type == PortType::event || binding.port.type == PortType::boolean) {
      entry.fail("only an integer port can have `range` and `bits`");
    }
    binding.converter = read_converter(entry);
    binding.port.type = PortType::real;
    binding.has_type = true;
  }
  if (const Setting* quantum = entry.find("quantum")) {
    if (binding.port.type != PortType::real) {
      quantum->fail("only a real input, or one with `range` and `bits`, can have a quantum");
    }
    binding.quantum = read_quantum(*quantum, binding);
    binding.has_type = true;
  }
  return binding;
}

Duration read_time(const Setting* setting, TimeBase time_base) {
  const Duration time = setting != nullptr ? setting->as_duration() : Duration();
  if (time_base.ticks(time) == never) {
    setting->fail(fmt::format("{} is too long for the run's resolution of {}", time.text(),
                              time_base.tick_text()));
  }
  return time;
}

/// PERIOD,PHASE,HIGH
std::string read_clock(const Setting& entry, TimeBase time_base) {
  const Duration period = read_period(entry.is_table() ? entry.at("period") : entry, time_base, 2);
  Duration phase;
  Duration high(period.numerator(), 2 * period.denominator());
  if (entry.is_table()) {
    entry.allow_only({"period", "phase", "duty"});
    phase = read_time(entry.find("phase"), time_base);
  }
  if (const Setting* duty = entry.is_table() ? entry.find("duty") : nullptr) {
    constexpr std::int64_t parts = 1'000'000'000;
    if (duty->as_number() <= 0 || duty->as_number() >= 1) {
      duty->fail("must lie between 0 and 1");
    }
    const Duration scaled = period * std::llround(duty->as_number() * parts);
    high = Duration(scaled.numerator(), (Duration(scaled.denominator(), 1) * parts).numerator());
    if (high < time_base.duration(1) || period < high + time_base.duration(1)) {
      duty->fail("leaves the clock high or low for less than the run's resolution of " +
                 time_base.tick_text());
    }
  }
  return fmt::format("{},{},{}", period.text(), phase.text(), high.text());
}

/// LEVEL,TIME,TIME...: the level at the start, and the times at which it turns.
std::string read_reset(const Setting& entry, TimeBase time_base) {
  if (!entry.is_table()) {
    return "1," + read_period(entry, time_base, 1).text();
  }
  entry.allow_only({"active", "until", "again"});
  const Setting* active = entry.find("active");
  Duration last = read_period(entry.at("until"), time_base, 1);
  std::string text =
      fmt::format("{},{}", active != nullptr ? active->as_choice({"low", "high"}) : 1, last.text());
  for (const Setting& pulse : one_or_more(entry.find("again"))) {
    pulse.allow_only({"from", "until"});
    for (const Setting* edge : {&pulse.at("from"), &pulse.at("until")}) {
      const Duration time = read_time(edge, time_base);
      if (time_base.ticks(time) <= time_base.ticks(last)) {
        edge->fail("must be later than " + last.text());
      }
      last = time;
      text += "," + time.text();
    }
  }
  return text;
}

}  // namespace

std::string_view to_string(Role role) {
  constexpr std::string_view names[] = {"input", "output", "clock", "reset"};
  return names[static_cast<int>(role)];
}

std::vector<Binding> read_bindings(const Setting& settings, TimeBase time_base) {
  std::vector<Binding> bindings;
  for (const Role role : {Role::input, Role::output, Role::clock, Role::reset}) {
    for (const Setting& entry : settings.entries_at(std::string(to_string(role)) + "s")) {
      if (role == Role::input || role == Role::output) {
        bindings.push_back(read_port(entry, role));
      } else {
        bindings.push_back({role, {entry.key(), PortType::boolean}, entry.key(), &entry});
        bindings.back().times =
            role == Role::clock ? read_clock(entry, time_base) : read_reset(entry, time_base);
      }
      if (!is_member_name(bindings.back().member)) {
        entry.fail(in_quotes(bindings.back().member) + " is not the name of a port");
      }
    }
  }
  return bindings;
}

std::vector<Expression> quantum_conditions(const std::string& component, const Setting& settings,
                                           TimeBase time_base) {
  // The sine is zero at each multiple. With a test on either side of zero, the later of the two
  // wakes the module beyond the multiple, whichever way the input moves and however it is rounded.
  constexpr double beyond_rounding = 1e-9;
  const auto apply = [](Op op, Expression left, double right) {
    return Expression{op, 0, {}, {std::move(left), Expression::number(right)}};
  };
  std::vector<Expression> conditions;
  for (const Binding& binding : read_bindings(settings, time_base)) {
    if (binding.quantum > 0) {
      const Expression input = Expression::name(component + "." + binding.port.name);
      const double origin = binding.converter ? binding.converter->low : 0;
      const Expression angle = apply(Op::multiply, apply(Op::subtract, input, origin),
                                     std::numbers::pi / binding.quantum);
      const Expression sine{Op::sin, 0, {}, {angle}};
      conditions.push_back(apply(Op::greater_equal, sine, beyond_rounding));
      conditions.push_back(apply(Op::less_equal, sine, -beyond_rounding));
    }
  }
  return conditions;
}

bool is_member_name(std::string name) {
  for (std::size_t at = 0; (at = name.find("->", at)) != std::string::npos;) {
    name.replace(at, 2, ".");
  }
  return is_made_of(name, "[].");
}

std::span<const Setting> one_or_more(const Setting* setting) {
  if (setting == nullptr) {
    return {};
  }
  return setting->is_array() ? std::span(setting->items()) : std::span(setting, 1);
}

Duration read_period(const Setting& setting, TimeBase time_base, Ticks least) {
  if (const Duration period = setting.as_positive_duration(); period < time_base.duration(least)) {
    setting.fail(
        fmt::format("{} is too short for the run's resolution of {}; set a finer "
                    "`resolution` in [system]",
                    period.text(), time_base.tick_text()));
  }
  return read_time(&setting, time_base);
}

}  // namespace tandem::systemc
