// Elaborates a program's modules against the ports that the bus expects, and hands over to it.
#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cstdio>
#include <cstdlib>
#include <tandem/systemc/generated.hpp>

#include "sdk/systemc/kernel.hpp"
#include "sdk/systemc/reset_source.hpp"
#include "sdk/systemc/rounded_clock.hpp"

namespace tandem::systemc {
namespace {

using sc_core::sc_report_handler;
using sc_core::sc_time;

/// SystemC prints its banner before sc_main starts. A program that is killed because another
/// failed must not take what it has printed with it.
__attribute__((constructor)) void prepare_standard_streams() {
  setenv("SYSTEMC_DISABLE_COPYRIGHT_MESSAGE", "1", 0);
  std::setvbuf(stdout, nullptr, _IOLBF, 0);
}

void configure_reports() {
  sc_report_handler::set_actions(sc_core::SC_FATAL, sc_core::SC_LOG | sc_core::SC_THROW);
  sc_report_handler::set_actions("/OSCI/SystemC", sc_core::SC_INFO, sc_core::SC_DO_NOTHING);
  sc_report_handler::set_actions(sc_core::SC_ID_NO_SC_START_ACTIVITY_, sc_core::SC_DO_NOTHING);
  sc_report_handler::set_actions(sc_core::SC_ID_DEFAULT_TIME_UNIT_CHANGED_, sc_core::SC_DO_NOTHING);
}

/// Gives the kernel the run's resolution, unless the program has fixed one or goes on to set one.
void offer_resolution(TimeBase time_base) {
  try {
    const int power = time_base.exponent() + 15;
    const double multiples[] = {1, 10, 100};
    sc_core::sc_set_time_resolution(multiples[power % 3], sc_core::sc_time_unit(power / 3));
    sc_report_handler::set_actions(sc_core::SC_ID_SET_TIME_RESOLUTION_, sc_core::SC_DO_NOTHING);
  } catch (const sc_core::sc_report&) {
    sc_report_handler::clear_cached_report();  // The Kernel converts between the two.
  }
}

bool can_carry(detail::Sort sort, PortType type) {
  return type == PortType::event || (type == PortType::boolean && sort == detail::Sort::boolean) ||
         (type == PortType::integer && sort == detail::Sort::integer) ||
         (type == PortType::real && sort == detail::Sort::real);
}

template <typename End>
std::vector<Port> ports_of(const std::vector<std::unique_ptr<End>>& ends) {
  std::vector<Port> ports;
  for (const auto& end : ends) {
    const PortType whole =
        end->sort == detail::Sort::boolean ? PortType::boolean : PortType::integer;
    ports.push_back({end->port, end->sort == detail::Sort::real ? PortType::real : whole});
  }
  return ports;
}

/// Puts the program's channels in the order of `ports`, with which they must agree.
template <typename End>
void match_ports(std::vector<std::unique_ptr<End>>& ends, const std::vector<Port>& ports,
                 std::string_view direction) {
  std::vector<std::unique_ptr<End>> ordered(ports.size());
  std::vector<PortIndex> places;
  for (const auto& end : ends) {
    const auto index = find_port(ports, end->port);
    if (!index) {
      throw InputError(fmt::format("the program has an {} {} that the system file does not list{}",
                                   direction, in_quotes(end->port),
                                   suggestion(end->port, port_names(ports))));
    }
    if (std::ranges::count(places, *index) > 0) {
      throw InputError(fmt::format("the program makes the {} '{}' twice", direction, end->port));
    }
    if (!can_carry(end->sort, ports[*index].type)) {
      throw InputError(
          fmt::format("the {} '{}' is listed as \"{}\", but has another type in the "
                      "program",
                      direction, end->port, to_string(ports[*index].type)));
    }
    end->is_event = ports[*index].type == PortType::event;
    places.push_back(*index);
  }
  for (PortIndex index = 0; index < ports.size(); ++index) {
    if (std::ranges::count(places, index) == 0) {
      throw InputError(fmt::format("the program has no {} '{}'", direction, ports[index].name));
    }
  }
  for (std::size_t i = 0; i < ends.size(); ++i) {
    ordered[places[i]] = std::move(ends[i]);
  }
  ends = std::move(ordered);
}

}  // namespace

struct Bus::State {
  detail::Exchange exchange;
  std::vector<std::unique_ptr<sc_core::sc_clock>> clocks;
  std::vector<std::unique_ptr<ResetSource>> resets;
  digital::LaunchArguments arguments;
  std::optional<Welcome> welcome;
  std::unique_ptr<Waves> waves;

  std::string argument(const std::string& key) const { return arguments.value(key); }

  sc_core::sc_clock& add_clock(const digital::ClockShape& shape) {
    const TimeBase resolution = kernel_resolution();
    if (shape.high < resolution.duration(1) || shape.period < shape.high + resolution.duration(1) ||
        resolution.ticks(shape.period) == never) {
      throw InputError(fmt::format("a clock cannot have a period of {} at a time resolution of {}",
                                   shape.period.text(), resolution.tick_text()));
    }
    return *clocks.emplace_back(std::make_unique<RoundedClock>(
        sc_core::sc_gen_unique_name("bus_clock"), shape, resolution));
  }

  LocalSimulator connect() {
    if (welcome->description.inputs.empty() && welcome->description.outputs.empty()) {
      // A bus with no system file, as in `tandem conform`, takes the ports that it is offered.
      welcome->description.inputs = ports_of(exchange.inputs);
      welcome->description.outputs = ports_of(exchange.outputs);
      welcome->varies.assign(exchange.inputs.size(), false);
    }
    return digital::adapt(arguments, *welcome, [this](const Welcome& own) { return start(own); });
  }

  LocalSimulator start(const Welcome& own) {
    Description description = own.description;
    match_ports(exchange.inputs, description.inputs, "input");
    match_ports(exchange.outputs, description.outputs, "output");
    for (PortIndex port = 0; port < exchange.inputs.size(); ++port) {
      exchange.inputs[port]->varies = own.varies[port];
    }
    for (PortIndex port = 0; port < exchange.outputs.size(); ++port) {
      exchange.outputs[port]->index = port;
    }
    auto kernel = std::make_unique<Kernel>(exchange, own, arguments, std::move(waves));
    description.domain = Domain::discrete;
    description.runs_ahead = kernel->runs_freely();
    return {description, std::move(kernel)};
  }

  [[noreturn]] void fail_elaboration(const sc_core::sc_report& report) const {
    if (std::string_view(report.get_msg_type()) != sc_core::SC_ID_COMPLETE_BINDING_) {
      throw RunError(explain(report));
    }
    throw InputError(std::string(report.get_msg()) +
                     "; Tandem leaves open only the signal ports that it finds in `sources`, so "
                     "list this one among `inputs`, `outputs`, `clocks` or `sockets`");
  }
};

Bus::Bus() : state_(std::make_unique<State>()) {}

Bus::~Bus() = default;

detail::Exchange& Bus::exchange() {
  return state_->exchange;
}

sc_core::sc_clock& Bus::clock(const std::string& period) {
  const Duration exact = Duration::parse(period);
  return state_->add_clock({exact, {}, Duration(exact.numerator(), 2 * exact.denominator())});
}

double Bus::parameter(const std::string& name) const {
  if (!state_->welcome) {
    throw InputError(fmt::format("the parameter {} is not known before Bus::run has joined the run",
                                 in_quotes(name)));
  }
  std::vector<std::string> known;
  for (const auto& [key, value] : state_->welcome->parameters) {
    if (key == name) {
      return value;
    }
    known.push_back(key);
  }
  throw InputError(
      fmt::format("the component has no parameter {}{}", in_quotes(name), suggestion(name, known)));
}

int Bus::run(const std::function<void()>& elaborate) {
  configure_reports();
  if (const char* step = std::getenv("TANDEM_FIRST_EDGE")) {
    state_->arguments.add(std::string("first_edge=") + step);
  }
  const auto create = [&](const Welcome& welcome) {
    state_->welcome = welcome;
    offer_resolution(welcome.time_base);
    try {
      try {
        if (elaborate) {
          elaborate();
        }
        return state_->connect();
      } catch (const sc_core::sc_report& report) {
        state_->fail_elaboration(report);
      }
    } catch (const InputError& error) {
      const std::string where = state_->argument("where");
      throw InputError(where.empty() ? error.what() : where + ": " + error.what());
    }
  };
  try {
    return static_cast<int>(participate(BusAddress::from_environment(), create));
  } catch (const InputError& error) {
    fmt::print(stderr, "{}\n", error.what());
    return static_cast<int>(ExitStatus::bad_input);
  }
}

namespace detail {

Launch::Launch(Bus& bus, int argc, char** argv) : bus_(&bus) {
  for (const std::string_view argument : std::span(argv, argc).subspan(1)) {
    bus.state_->arguments.add(argument);
  }
}

std::string Launch::value(const std::string& key) const {
  return bus_->state_->argument(key);
}

std::vector<digital::Fields> Launch::all(const std::string& key) const {
  return bus_->state_->arguments.all(key);
}

sc_core::sc_clock& Launch::clock(const std::string& port) const {
  return bus_->state_->add_clock(
      digital::ClockShape::parse(bus_->state_->arguments.all("clock." + port).at(0)));
}

bool Launch::drive_reset(const std::string& port, std::function<void(bool)> write) const {
  const digital::ResetEdges edges(bus_->state_->arguments.all("reset." + port).at(0),
                                  kernel_resolution());
  bus_->state_->resets.push_back(std::make_unique<ResetSource>(
      sc_core::sc_gen_unique_name("bus_reset"), edges, std::move(write)));
  return edges.level();
}

std::string Launch::waves_file() const {
  const Welcome& welcome = bus_->state_->welcome.value();
  if (value("waves").empty()) {
    return {};
  }
  return (std::filesystem::path(welcome.results) / (welcome.component + ".module.vcd")).string();
}

void Launch::record(const sc_core::sc_object& module) const {
  if (const std::string file = waves_file(); !file.empty()) {
    bus_->state_->waves =
        std::make_unique<Waves>(file, module, bus_->state_->welcome.value().time_base);
  }
}

double Launch::number(const std::string& parameter) const {
  const std::string text = value("parameter." + parameter);
  double number = 0;
  if (std::from_chars(text.data(), text.data() + text.size(), number).ptr !=
      text.data() + text.size()) {
    refuse(parameter, "is a duration, but the module's member is no sc_time");
  }
  return number;
}

sc_time Launch::duration(const std::string& parameter) const {
  const Ticks ticks = kernel_resolution().ticks(Duration::parse(value("parameter." + parameter)));
  if (ticks == never) {
    refuse(parameter, "is too long for the time resolution");
  }
  return sc_time::from_value(ticks);
}

void Launch::refuse(const std::string& parameter, const std::string& cause) const {
  throw InputError(
      fmt::format("the parameter {} = {} {}", parameter, value("parameter." + parameter), cause));
}

}  // namespace detail
}  // namespace tandem::systemc
