#include "discrete/vhdl/wrapper.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.hpp"
#include "discrete/vhdl/subprograms.hpp"

namespace tandem::vhdl {
namespace {

using systemc::DesignPort;
using systemc::Direction;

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

/// In one design, a bit starts with the default of the output that drives it, which is no event.
std::string default_of_source(const hdl::HdlSettings& hdl, std::size_t pin) {
  const Connection& connection = *hdl.connection_to(hdl.module.bindings[pin]);
  const hdl::HdlSettings source(*hdl.system.find(connection.from.component), hdl.system, {"ghdl"});
  std::string name = connection.from.port;
  for (const systemc::Binding& binding : source.module.bindings) {
    name = binding.port.name == connection.from.port ? binding.member : name;
  }
  const Entity entity = find_entity(source.module);
  for (const Element& port : entity.ports) {
    if (lower_case(port.name) == lower_case(name) &&
        (port.initial == "'0'" || port.initial == "'1'")) {
      return " := " + port.initial;
    }
  }
  return "";
}

/// Does `statement`, in which {0} stands for the index, for each bit from the left.
std::string for_each_bit(const Element& element, std::string_view statement) {
  const std::string text = fmt::format(fmt::runtime(statement), is_logic(element) ? "" : "(i)");
  return is_logic(element) ? text : fmt::format("for i in value'range loop {} end loop;", text);
}

/// The port number N has the subtype tandem_typeN.
///
/// GHDL 2.0 loses the default of an output unless the port and its actual can share one signal. So
/// the actual has the port's subtype as it is written, and conversions stand on the block's ports.
class WrapperBody {
 public:
  explicit WrapperBody(const hdl::HdlSettings& hdl) : hdl_(hdl) {}

  /// Returns the association for the port.
  std::string connect(std::size_t number, const Element& element) {
    const DesignPort& port = hdl_.design.ports[number];
    const std::optional<std::size_t> driver = hdl_.pin_of(port, false);
    const std::optional<std::size_t> reader = hdl_.pin_of(port, true);
    if (!driver && !reader && (port.direction == Direction::output || port.has_default)) {
      return element.name + " => open";
    }
    const std::string type = fmt::format("tandem_type{}", number);
    declarations += fmt::format("  subtype {} is {};\n", type, element.subtype);
    if (driver && element.is_discrete) {
      declarations += fmt::format(
          "  signal tandem_low{0} : integer := {1}'pos({1}'low);\n"
          "  signal tandem_high{0} : integer := {1}'pos({1}'high);\n",
          *driver, type);
    }
    if (port.type == PortType::real && (driver || reader)) {
      return connect_real(element, type, reader.value_or(driver.value_or(0)), reader.has_value());
    }
    const bool is_inout = port.direction == Direction::inout;
    const std::string wire = reader || (driver && !is_inout)
                                 ? fmt::format("p{}", reader.value_or(driver.value_or(0)))
                                 : fmt::format("tandem_{}", number);
    // A bit that a connection drives starts at 'U', so that it is neither an edge nor a reset.
    const bool is_connected_bit = driver && port.type == PortType::boolean &&
                                  hdl_.module.bindings[*driver].role != systemc::Role::clock &&
                                  hdl_.module.bindings[*driver].port.type != PortType::event;
    const bool starts_low = port.direction == Direction::input && !is_connected_bit;
    const bool arrives = driver && is_lockstep_input(hdl_, *driver);
    declare(wire,
            element.subtype + (starts_low                     ? initial_value(element, '0')
                               : arrives && is_logic(element) ? default_of_source(hdl_, *driver)
                                                              : ""));
    if (is_inout) {
      return connect_inout(element, type, wire, driver, hdl_.pull_of(port));
    }
    return fmt::format("{} => {}", element.name, arrives ? arrival(element, type, *driver) : wire);
  }

  std::string declarations;
  std::string statements;
  std::vector<std::string> block_ports;
  std::vector<std::string> block_map;

 private:
  void declare(const std::string& name, const std::string& subtype) {
    declarations += fmt::format("  signal {} : {};\n", name, subtype);
  }

  std::string connect_real(const Element& element, const std::string& type, std::size_t pin,
                           bool reads) {
    declare(fmt::format("p{}", pin), "tandem_bits");
    if (is_lockstep_input(hdl_, pin)) {
      return fmt::format("{} => {}", element.name, arrival(element, type, pin));
    }
    declare(fmt::format("tandem_real{}", pin),
            element.subtype + (reads ? "" : initial_value(element, '0')));
    statements += reads ? fmt::format("  p{0} <= tandem_bits_of(tandem_real{0});\n", pin)
                        : fmt::format("  tandem_real{0} <= tandem_real(p{0});\n", pin);
    return fmt::format("{} => tandem_real{}", element.name, pin);
  }

  /// The wire holds only the design's drivers and the pull. What the connection brings is added on
  /// the way back in; a transaction on the wire has that done again.
  std::string connect_inout(const Element& element, const std::string& type,
                            const std::string& wire, std::optional<std::size_t> driver, char pull) {
    const char level = pull == 'z' ? 'Z' : pull == '1' ? 'H' : 'L';
    const std::string idle =
        is_logic(element) ? fmt::format("'{}'", level) : fmt::format("(others => '{}')", level);
    if (!driver) {
      statements += pull != 'z' ? fmt::format("  {} <= {};\n", wire, idle) : "";
      return fmt::format("{} => {}", element.name, wire);
    }
    declare(fmt::format("p{}", *driver),
            type + (is_logic(element) ? " := 'Z'" : " := (others => 'Z')"));
    statements +=
        fmt::format("  process (p{}) begin {} <= {}; end process;\n", *driver, wire, idle);
    declarations += fmt::format(
        R"(  function tandem_own{0}(own : {1}) return {1} is begin return own; end;
  impure function tandem_seen{0}(own : {1}) return {1} is
    variable value : {1} := p{0};
  begin
    {2}
    return value;
  end;
)",
        *driver, type, for_each_bit(element, "value{0} := tandem_resolved(own{0}, value{0});"));
    block_ports.push_back(fmt::format("tandem_line{} : inout {}", *driver, element.subtype));
    block_map.push_back(
        fmt::format("tandem_own{0}(tandem_line{0}) => tandem_seen{0}({1})", *driver, wire));
    return fmt::format("{} => tandem_line{}", element.name, *driver);
  }

  /// A conversion of the block's guard: what arrives in this very update, or else the pin.
  std::string arrival(const Element& element, const std::string& type, std::size_t pin) {
    const bool is_real = element.type == "real";
    if (!is_real && !is_logic(element) && !element.is_discrete && !element.is_array) {
      hdl_.module.name->fail(fmt::format(
          "port '{}' is wired to another entity, so its type '{}' must be known; add the package "
          "that declares it to `sources`",
          element.name, element.type));
    }
    const std::string take =
        element.is_discrete
            ? fmt::format("value := {}'val(tandem_number(pin));", type)
            : for_each_bit(element,
                           "place := place - 1; if tandem_arriving(pin, place) = 1 then "
                           "value{0} := '1'; else value{0} := '0'; end if;");
    declarations += fmt::format(
        R"(  impure function tandem_input{0}(anything : boolean) return {1} is
    constant pin : integer := {0};
    variable value : {2} := p{0};
    variable place : integer := {3};
  begin
    if tandem_arriving(pin, 0) >= 0 then {4} end if;
    return {5};
  end;
)",
        pin, type, is_real ? "tandem_bits" : type,
        is_real || element.is_array ? "value'length" : "1", take,
        is_real ? "tandem_real(value)" : "value");
    return fmt::format("tandem_input{}(guard)", pin);
  }

  const hdl::HdlSettings& hdl_;
};

/// It is evaluated after the signals that it names have been updated. The bits of a real are a
/// cycle late, so the real itself is handed over.
std::string guard_expression(const hdl::HdlSettings& hdl) {
  std::string reals;
  std::string others = "tandem_tick = '1'";
  for (std::size_t pin = 0; pin < hdl.module.bindings.size(); ++pin) {
    const systemc::Binding& binding = hdl.module.bindings[pin];
    const bool is_output = binding.role == systemc::Role::output;
    if (is_output && binding.own_type() == PortType::real) {
      reals += fmt::format("tandem_leaving({0}, tandem_real{0}) = 1 or ", pin);
    } else if (is_output || is_lockstep_input(hdl, pin)) {
      others += fmt::format(" or p{0} = p{0}", pin);
    }
  }
  return fmt::format("(tandem_guard({}{}))", reals, others);
}

}  // namespace

bool is_in_lockstep(const hdl::HdlSettings& hdl) {
  return std::ranges::any_of(hdl.system.connections, [&](const Connection& connection) {
    const Component* from = hdl.system.find(connection.from.component);
    const Component* to = hdl.system.find(connection.to.component);
    return from != nullptr && to != nullptr && from->kind == to->kind &&
           (from->name == hdl.component.name || to->name == hdl.component.name);
  });
}

bool is_lockstep_input(const hdl::HdlSettings& hdl, std::size_t pin) {
  const systemc::Binding& binding = hdl.module.bindings[pin];
  const Component* source = hdl.source_of(binding);
  return source != nullptr && source->kind == hdl.component.kind &&
         hdl.port_of(binding).direction == Direction::input;
}

std::string wrap(const hdl::HdlSettings& hdl, const Entity& entity) {
  WrapperBody body(hdl);
  std::vector<std::string> generics;
  std::vector<std::string> ports;
  for (const Element& generic : entity.generics) {
    generics.push_back(fmt::format("{0} => {0}", generic.name));
  }
  for (std::size_t i = 0; i < entity.ports.size(); ++i) {
    ports.push_back(body.connect(i, entity.ports[i]));
  }
  const auto map = [](std::string_view kind, const std::vector<std::string>& associations) {
    return associations.empty() ? ""
                                : fmt::format(" {} map ({})", kind, fmt::join(associations, ", "));
  };
  const std::string block =
      fmt::format("  tandem_block : block {}\n{}", is_in_lockstep(hdl) ? guard_expression(hdl) : "",
                  body.block_ports.empty()
                      ? ""
                      : fmt::format("    port ({});{};\n", fmt::join(body.block_ports, "; "),
                                    map("port", body.block_map)));
  const std::string instance =
      fmt::format("    {0} : entity work.{0}{1}{2}{3};\n", entity.name,
                  entity.architecture.empty() ? "" : "(" + entity.architecture + ")",
                  map("generic", generics), map("port", ports));
  return fmt::format(
      "library ieee;\n{0}entity {1} is end;\narchitecture wrapper of {1} is{2}{3}{4}"
      "  signal tandem_tick : bit;\n{5}{6}begin\n{7}{8}  begin\n{9}  end block;\nend;\n",
      entity.context, hdl::wrapper_name, real_conversions, lockstep_subprograms, inout_resolution,
      generic_constants(hdl, entity), body.declarations, body.statements, block, instance);
}

}  // namespace tandem::vhdl
