#include "discrete/verilog/wrapper.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace tandem::verilog {
namespace {

using systemc::DesignPort;
using systemc::Direction;

std::string bit_range(const DesignPort& port) {
  return port.width > 1 ? fmt::format("{}[{}:0] ", port.is_signed ? "signed " : "", port.width - 1)
                        : "";
}

/// `wire_of` gives the signal for a port, or nothing to leave it open.
template <typename WireOf>
std::string instance(const hdl::HdlSettings& hdl, WireOf wire_of) {
  std::vector<std::string> overrides;
  for (const Setting& parameter : hdl.component.settings.entries_at("parameters")) {
    overrides.push_back(fmt::format(".{}({})", parameter.key(), verilog_literal(parameter)));
  }
  std::vector<std::string> connections;
  for (const DesignPort& port : hdl.design.ports) {
    std::string wire = wire_of(port);
    if (wire.empty() && port.direction == Direction::input && port.type) {
      wire = port.type == PortType::real ? "0.0" : fmt::format("{}'b0", port.width);
    }
    connections.push_back(fmt::format(".\\{} ({})", port.name, wire));
  }
  return fmt::format("  {0} {1}{0} ({2});\n", hdl.module.name->as_string(),
                     overrides.empty() ? "" : fmt::format("#({}) ", fmt::join(overrides, ", ")),
                     fmt::join(connections, ", "));
}

/// A clock starts low before any process waits, so that this is no edge. Other inputs start at X.
std::string initializer(const DesignPort& port, const systemc::Binding& binding) {
  if (binding.role == systemc::Role::clock || binding.port.type == PortType::event ||
      (binding.role == systemc::Role::input && port.is_clock)) {
    return " = 0";
  }
  return port.direction == Direction::inout && port.type != PortType::real
             ? fmt::format(" = {}'bz", port.width)
             : "";
}

}  // namespace

std::string verilator_wrapper(const hdl::HdlSettings& hdl, bool early_outputs) {
  std::string ports = "input kick";
  std::string body;
  const auto wire_of = [&](const DesignPort& port) -> std::string {
    const bool reads = port.direction == Direction::output;
    const std::optional<std::size_t> pin = hdl.pin_of(port, reads);
    if (!pin) {
      return "";
    }
    const bool is_real = port.type == PortType::real;
    if (!reads && (is_real || port.width == 1)) {
      ports += fmt::format(", input {}p{}", is_real ? "real " : "", *pin);
      return fmt::format("p{}", *pin);
    }
    body += fmt::format("  {}w{};\n", is_real ? "real " : "wire " + bit_range(port), *pin);
    if (reads) {
      ports += fmt::format(", output real p{0}, output real e{0}", *pin);
      body += fmt::format("  assign p{0} = w{0};\n", *pin);
      if (early_outputs) {
        body += fmt::format("  always @(posedge kick or negedge kick) e{0} <= w{0};\n", *pin);
      }
    } else {
      ports += fmt::format(", input signed [63:0] p{}", *pin);
      body += fmt::format("  assign w{0} = p{0};\n", *pin);
    }
    return fmt::format("w{}", *pin);
  };
  const std::string design = instance(hdl, wire_of);
  return fmt::format(
      "/* verilator tracing_off */\nmodule {} ({});\n{}  /* verilator tracing_on */\n{}endmodule\n",
      hdl::wrapper_name, ports, body, design);
}

std::string icarus_wrapper(const hdl::HdlSettings& hdl) {
  std::string body;
  const auto wire_of = [&](const DesignPort& port) -> std::string {
    const std::optional<std::size_t> driver = hdl.pin_of(port, false);
    const std::optional<std::size_t> reader = hdl.pin_of(port, true);
    const bool is_real = port.type == PortType::real;
    if (driver) {
      body += fmt::format("  {}p{}{};\n", is_real ? "real " : "reg " + bit_range(port), *driver,
                          initializer(port, hdl.module.bindings[*driver]));
    }
    if (port.direction == Direction::input || (!reader && port.direction == Direction::output)) {
      return driver ? fmt::format("p{}", *driver) : "";
    }
    std::string net =
        reader ? fmt::format("p{}", *reader) : fmt::format("n{}", &port - hdl.design.ports.data());
    body += fmt::format("  wire {}{};\n", is_real ? "real " : bit_range(port), net);
    if (driver) {
      body += fmt::format("  assign (pull1, pull0) {} = p{};\n", net, *driver);
    } else if (port.direction == Direction::inout && hdl.pull_of(port) != 'z') {
      body += fmt::format("  assign (pull1, pull0) {} = {{{}{{1'b{}}}}};\n", net, port.width,
                          hdl.pull_of(port));
    }
    return net;
  };
  const std::string design = instance(hdl, wire_of);
  return fmt::format(R"(`timescale {}
module {};
  reg asked = 0, done = 0, committing, committed, pending = 0;
  always @(committing) committed <= committing;
  always begin
    wait (asked != done);
    #0 done = asked;
  end
{}{}endmodule
)",
                     usual_timescale(hdl.system.time_base), hdl::wrapper_name, body, design);
}

TimeBase usual_unit(TimeBase time_base) {
  return TimeBase(std::max(-9, time_base.exponent()));
}

std::string usual_timescale(TimeBase time_base) {
  std::string timescale = usual_unit(time_base).tick_text() + "/" + time_base.tick_text();
  std::erase(timescale, ' ');
  return timescale;
}

std::string verilog_literal(const Setting& setting) {
  if (setting.is_string()) {
    if (setting.as_string().find_first_of("\"\\\n\r") != std::string::npos) {
      setting.fail("the text of a parameter cannot hold a quote, a backslash or a line break");
    }
    return '"' + setting.as_string() + '"';
  }
  if (setting.is_integer() && !std::in_range<std::int32_t>(setting.as_integer())) {
    return fmt::format("64'sh{:x}", static_cast<std::uint64_t>(setting.as_integer()));
  }
  return systemc::number_text(setting);
}

}  // namespace tandem::verilog
