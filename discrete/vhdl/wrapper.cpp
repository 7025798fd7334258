#include "discrete/vhdl/wrapper.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.hpp"

namespace tandem::vhdl {
namespace {

using systemc::DesignPort;
using systemc::Direction;

/// GHDL's VPI has no reals, so these carry one as the 64 bits of IEEE 754. Subnormals become 0.
constexpr std::string_view real_conversions = R"(
  subtype tandem_bits is bit_vector(63 downto 0);
  function tandem_real(bits : tandem_bits) return real is
    variable value : real := 1.0;
    variable exponent : integer := 0;
  begin
    for i in 62 downto 52 loop exponent := 2 * exponent + bit'pos(bits(i)); end loop;
    for i in 51 downto 0 loop value := 2.0 * value + real(bit'pos(bits(i))); end loop;
    if exponent = 0 then return 0.0; end if;
    value := value / 2.0 ** 52 * 2.0 ** (exponent - 1023);
    if bits(63) = '1' then return -value; end if;
    return value;
  end;
  function tandem_bits_of(number : real) return tandem_bits is
    variable bits : tandem_bits := (others => '0');
    variable value : real := abs number;
    variable exponent : integer := 1023;
  begin
    while value >= 2.0 and exponent < 2047 loop
      value := value / 2.0;
      exponent := exponent + 1;
    end loop;
    while value < 1.0 and value > 0.0 loop
      value := value * 2.0;
      exponent := exponent - 1;
    end loop;
    if value = 0.0 or exponent < 1 then return bits; end if;
    if number < 0.0 then bits(63) := '1'; end if;
    for i in 52 to 62 loop
      bits(i) := bit'val(exponent mod 2);
      exponent := exponent / 2;
    end loop;
    value := value - 1.0;
    for i in 51 downto 0 loop
      value := 2.0 * value;
      if value >= 1.0 then
        bits(i) := '1';
        value := value - 1.0;
      end if;
    end loop;
    return bits;
  end;
)";

bool is_logic(const Element& element) {
  return element.type == "std_logic" || element.type == "std_ulogic" || element.type == "bit";
}

bool is_vector(const Element& element) {
  return element.type.ends_with("_vector") || element.type.ends_with("signed");
}

std::string vhdl_literal(const Setting& setting, const Element& generic) {
  if (generic.type == "time" || generic.type == "delay_length") {
    const Ticks femtoseconds = TimeBase(-15).ticks(setting.as_duration());
    if (femtoseconds == never) {
      setting.fail("is too long for a VHDL time");
    }
    return fmt::format("{} fs", femtoseconds);
  }
  if (generic.type == "real") {
    return fmt::format("{:.17e}", setting.as_number());
  }
  if (generic.type == "boolean") {
    return setting.as_number() != 0 ? "true" : "false";
  }
  if (is_logic(generic)) {
    return setting.as_number() != 0 ? "'1'" : "'0'";
  }
  if (generic.type == "string" || is_vector(generic)) {
    if (setting.as_string().find_first_of("\"\n\r") != std::string::npos) {
      setting.fail("the text of a parameter cannot hold a quote or a line break");
    }
    return '"' + setting.as_string() + '"';
  }
  if (setting.is_string() && systemc::is_made_of(setting.as_string(), "")) {
    return setting.as_string();  // a literal of an enumeration
  }
  return std::to_string(setting.as_integer());
}

/// The generics as constants, since the ports' subtypes may use them.
std::string generic_constants(const hdl::HdlSettings& hdl, const Entity& entity) {
  std::vector<Element> generics = entity.generics;
  for (const Setting& parameter : hdl.component.settings.entries_at("parameters")) {
    const auto generic = std::ranges::find_if(generics, [&](const Element& element) {
      return lower_case(element.name) == lower_case(parameter.key());
    });
    if (generic == generics.end()) {
      std::vector<std::string> names;
      std::ranges::transform(generics, std::back_inserter(names), &Element::name);
      parameter.fail("the entity has no such generic" + suggestion(parameter.key(), names));
    }
    generic->initial = vhdl_literal(parameter, *generic);
  }
  std::string text;
  for (const Element& generic : generics) {
    if (generic.initial.empty()) {
      hdl.module.name->fail(
          fmt::format("the generic '{}' ({}:{}) has no default; give it a value in `parameters`",
                      generic.name, generic.where.file, generic.where.line));
    }
    text +=
        fmt::format("  constant {} : {} := {};\n", generic.name, generic.subtype, generic.initial);
  }
  return text;
}

/// Every bit at `level`, as an initial value. Nothing for a type whose own is its 0.
std::string initial_value(const Element& element, char level) {
  if (is_logic(element) || is_vector(element)) {
    return fmt::format(fmt::runtime(is_logic(element) ? " := '{}'" : " := (others => '{}')"),
                       level);
  }
  const bool is_plain = lower_case(element.subtype) == element.type;
  return is_plain && element.type == "integer" ? " := 0" : element.type == "real" ? " := 0.0" : "";
}

class WrapperBody {
 public:
  explicit WrapperBody(const hdl::HdlSettings& hdl) : hdl_(hdl) {}

  /// Returns the actual for the port.
  std::string connect(const DesignPort& port, const Element& element) {
    const std::optional<std::size_t> driver = hdl_.pin_of(port, false);
    const std::optional<std::size_t> reader = hdl_.pin_of(port, true);
    const char pull = hdl_.pull_of(port);
    const bool is_inout = port.direction == Direction::inout;
    if (!driver && !reader && (port.direction == Direction::output || port.has_default)) {
      return "open";
    }
    const bool is_direct = port.type != PortType::real && (reader || (driver && !is_inout));
    std::string wire = is_direct ? fmt::format("p{}", reader.value_or(driver.value_or(0)))
                                 : fmt::format("tandem_{}", &port - hdl_.design.ports.data());
    // A bit that a connection drives starts at 'U', so that it is neither an edge nor a reset.
    const bool is_connected_bit = driver && port.type == PortType::boolean &&
                                  hdl_.module.bindings[*driver].role != systemc::Role::clock &&
                                  hdl_.module.bindings[*driver].port.type != PortType::event;
    const bool starts_low = port.direction == Direction::input && !is_connected_bit;
    declare(wire, element.subtype + (starts_low ? initial_value(element, '0') : ""));
    if (port.type == PortType::real && (driver || reader)) {
      const std::string bits = fmt::format("p{}", reader.value_or(driver.value_or(0)));
      declare(bits, "tandem_bits");
      statements +=
          reader ? fmt::format("  {0} <= tandem_bits_of({1}) when {1} /= real'left else {0};\n",
                               bits, wire)
                 : fmt::format("  {} <= tandem_real({});\n", wire, bits);
    } else if (is_inout && (driver || pull != 'z')) {
      const std::string weak = driver ? fmt::format("p{}", *driver) : wire + "_pull";
      declare(weak, element.subtype + initial_value(element, pull == 'z'   ? 'Z'
                                                             : pull == '1' ? 'H'
                                                                           : 'L'));
      statements += fmt::format("  {} <= {};\n", wire, weak);
    }
    return wire;
  }

  std::string declarations;
  std::string statements;

 private:
  void declare(const std::string& name, const std::string& subtype) {
    declarations += fmt::format("  signal {} : {};\n", name, subtype);
  }

  const hdl::HdlSettings& hdl_;
};

}  // namespace

std::string wrap(const hdl::HdlSettings& hdl, const Entity& entity) {
  WrapperBody body(hdl);
  std::vector<std::string> generics;
  std::vector<std::string> ports;
  for (const Element& generic : entity.generics) {
    generics.push_back(fmt::format("{0} => {0}", generic.name));
  }
  for (std::size_t i = 0; i < entity.ports.size(); ++i) {
    ports.push_back(fmt::format("{} => {}", entity.ports[i].name,
                                body.connect(hdl.design.ports[i], entity.ports[i])));
  }
  const auto map = [](std::string_view kind, const std::vector<std::string>& associations) {
    return associations.empty() ? ""
                                : fmt::format(" {} map ({})", kind, fmt::join(associations, ", "));
  };
  return fmt::format(
      "{0}entity {1} is end;\narchitecture wrapper of {1} is{2}{3}{4}begin\n{5}"
      "  {6} : entity work.{6}{7}{8};\nend;\n",
      entity.context, hdl::wrapper_name, real_conversions, generic_constants(hdl, entity),
      body.declarations, body.statements, hdl.module.name->as_string(), map("generic", generics),
      map("port", ports));
}

}  // namespace tandem::vhdl
