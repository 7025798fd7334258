#include "continuous/spice/circuit.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.hpp"
#include "continuous/spice/netlist.hpp"
#include "interfaces/tightening.hpp"

namespace tandem::spice {
namespace {

constexpr double default_steps_per_run = 1000;
constexpr double default_tolerance_per_step = 1e-4;
/// Shorter steps than this share of the longest, or of the run, drown in rounding.
constexpr double least_tolerance_per_step = 1e-8;
constexpr double least_tolerance_per_run = 1e-12;
/// With the default coupling_tolerance this makes a tenth of ngspice's own RELTOL, below which its
/// points are noise.
constexpr double waveform_tolerance_factor = 100;

bool has_name(const std::vector<std::string>& names, const std::string& name) {
  return std::ranges::find(names, name) != names.end();
}

class CircuitReader {
 public:
  CircuitReader(const Component& component, const System& system)
      : component_(component),
        settings_(component.settings),
        stop_(system.time_base.seconds(system.stop)),
        netlist_(load(settings_.at("file"))),
        circuit_{.name = component.name,
                 .file = settings_.at("file").as_path(),
                 .base = system.time_base,
                 .waveform_tolerance = waveform_tolerance_factor * system.coupling_tolerance,
                 .description = {.domain = Domain::continuous,
                                 .can_retreat = false,
                                 .takes_waveforms = true,
                                 .gives_waveforms = true}} {}

  Circuit read() {
    for (const Setting& input : settings_.entries_at("inputs")) {
      add_input(input.key_as_name(), input.as_number(), input);
    }
    for (const Netlist::Source& source : netlist_.sources()) {
      if (source.external && !has_name(circuit_.sources, source.name)) {
        add_input(source.name, source.dc, settings_);
      }
    }
    for (const Setting& parameter : settings_.entries_at("parameters")) {
      set_parameter(parameter);
    }
    read_other_keys();
    for (const Setting& output : settings_.at("outputs").entries()) {
      add_output(output);
    }
    choose_steps();
    choose_tolerances();
    circuit_.events = OutputEvents(component_, circuit_.description, parameters_);
    circuit_.lines = netlist_.lines(closing_lines());
    return std::move(circuit_);
  }

 private:
  static Netlist load(const Setting& file) {
    std::error_code error;
    if (!std::filesystem::is_regular_file(file.as_path(), error)) {
      file.fail(fmt::format("cannot read {}: {}", in_quotes(file.as_string()),
                            error ? error.message() : "it is not a file"));
    }
    return {read_text(file.as_path()), file.as_path()};
  }

  void add_input(const std::string& port, double initial, const Setting& where) {
    const std::string source = lower_case(port);
    std::vector<std::string> known;
    for (const Netlist::Source& other : netlist_.sources()) {
      known.push_back(other.name);
    }
    if (!has_name(known, source)) {
      where.fail(
          "the netlist has no such V or I source outside its subcircuits and included files" +
          suggestion(source, known));
    }
    if (has_name(circuit_.sources, source)) {
      where.fail("this source is already an input; SPICE ignores case");
    }
    netlist_.make_external(source);
    circuit_.sources.push_back(source);
    circuit_.description.inputs.push_back({.name = port,
                                           .unit = source[0] == 'v' ? "V" : "A",
                                           .initial = initial,
                                           .feeds_through = true});
  }

  void set_parameter(const Setting& parameter) {
    const std::vector<std::string> known = netlist_.parameter_names();
    const std::string name = lower_case(parameter.key_as_name());
    if (!has_name(known, name) && !netlist_.includes_files()) {
      parameter.fail("the netlist has no such .param" + suggestion(name, known));
    }
    parameters_[parameter.key()] = parameter.as_number();
    overrides_[name] = parameter.as_number();
  }

  /// `--set` puts a parameter that the file does not list among the component's own keys.
  void read_other_keys() {
    std::vector<std::string> keys{"file",   "inputs", "outputs",         "parameters",
                                  "events", "step",   "event_tolerance", "tolerances"};
    const std::vector<std::string> parameters = netlist_.parameter_names();
    for (const Setting& entry : settings_.entries()) {
      if (!has_name(keys, entry.key()) && has_name(parameters, lower_case(entry.key()))) {
        set_parameter(entry);
        keys.push_back(entry.key());
      }
    }
    keys.insert(keys.end(), parameters.begin(), parameters.end());
    settings_.allow_only(keys);
  }

  /// Names inside subcircuits and included files are checked once ngspice has read them.
  void require_known(const std::string& name, const std::vector<std::string>& known,
                     std::string_view what, const Setting& output) const {
    if (!has_name(known, name) && !netlist_.includes_files() &&
        name.find('.') == std::string::npos) {
      output.fail(fmt::format("the netlist has no {} {}{}", what, in_quotes(name),
                              suggestion(name, known)));
    }
  }

  std::string node_named(std::string_view text, const Setting& output) const {
    std::string name(trim(text));
    if (name == "0" || name == "gnd") {
      return "";
    }
    require_known(name, netlist_.node_candidates(), "node", output);
    return name;
  }

  void add_output(const Setting& output) {
    const std::string text = lower_case(trim(output.as_string()));
    const bool voltage = text.starts_with("v(");
    if (!(voltage || text.starts_with("i(")) || text.find(')') != text.size() - 1 ||
        text.size() < 4) {
      output.fail("write \"v(node)\", \"v(node, node)\" or \"i(element)\"");
    }
    if (find_port(circuit_.description.inputs, output.key_as_name())) {
      output.fail("an input already has this name");
    }
    const std::string inside(trim(std::string_view(text).substr(2, text.size() - 3)));
    Meter meter{.where = output.where()};
    if (voltage) {
      const std::size_t comma = inside.find(',');
      meter.plus = node_named(inside.substr(0, comma), output);
      meter.minus = comma == std::string::npos ? "" : node_named(inside.substr(comma + 1), output);
    } else {
      require_known(inside, netlist_.element_names(), "element", output);
      if (inside.find_first_of("vlehb") != 0) {
        output.fail(
            "currents are known in voltage sources and inductors; put a 0 V source in "
            "series with " +
            in_quotes(inside));
      }
      meter.plus = inside + "#branch";
    }
    circuit_.meters.push_back(std::move(meter));
    circuit_.description.outputs.push_back(
        {.name = output.key(), .type = PortType::continuous, .unit = voltage ? "V" : "A"});
  }

  void choose_steps() {
    const Setting* step = settings_.find("step");
    circuit_.max_step = step != nullptr ? std::min(stop_, step->as_positive_duration().seconds())
                                        : std::min(stop_ / default_steps_per_run,
                                                   netlist_.max_step().value_or(stop_));
    const double least =
        std::max(circuit_.max_step * least_tolerance_per_step, stop_ * least_tolerance_per_run);
    circuit_.tolerance = std::max(least, circuit_.max_step * default_tolerance_per_step);
    if (const Setting* tolerance = settings_.find("event_tolerance")) {
      circuit_.tolerance = std::min(circuit_.max_step, tolerance->as_positive_duration().seconds());
      if (circuit_.tolerance < least) {
        tolerance->fail(fmt::format("with this step and stop time the least is {:.3g} s", least));
      }
    }
  }

  void choose_tolerances() {
    std::vector<std::string> names;
    for (auto& [name, value] : circuit_.tolerances) {
      names.push_back(name);
      value = netlist_.options().contains(name) ? netlist_.options().at(name) : value;
    }
    for (const Setting& entry : settings_.entries_at("tolerances")) {
      if (!has_name(names, entry.key())) {
        entry.fail("ngspice has no such tolerance" + suggestion(entry.key(), names));
      }
      if (entry.as_number() <= 0) {
        entry.fail("a tolerance must be positive");
      }
      circuit_.tolerances[entry.key()] = entry.as_number();
    }
  }

  /// A later .param or .options wins. With `.save none` ngspice keeps only its latest point.
  std::vector<std::string> closing_lines() const {
    std::vector<std::string> lines{".save none"};
    for (const auto& [name, value] : overrides_) {
      lines.push_back(fmt::format(".param {}={}", name, value));
    }
    for (const Setting& entry : settings_.entries_at("tolerances")) {
      lines.push_back(fmt::format(".options {}={}", entry.key(), entry.as_number()));
    }
    lines.push_back(fmt::format(".tran {0} {1} 0 {0}{2}", circuit_.max_step * step_headroom,
                                2 * stop_, netlist_.uses_initial_conditions() ? " uic" : ""));
    return lines;
  }

  const Component& component_;
  const Setting& settings_;
  double stop_;
  Netlist netlist_;
  Circuit circuit_;
  std::map<std::string, double> parameters_;  ///< as the user spells them
  std::map<std::string, double> overrides_;
};

}  // namespace

Circuit read_circuit(const Component& component, const System& system) {
  return CircuitReader(component, system).read();
}

std::string tighten(Component& component, const System& system) {
  const Circuit circuit = read_circuit(component, system);
  Setting& settings = component.settings;
  Setting tolerances("tolerances", Setting::Table{}, settings.where());
  for (const auto& [name, value] : circuit.tolerances) {
    tighten_tolerance(tolerances, name, value);
  }
  // Its product with reltol is the floor of the error in a charge. Below that floor, ngspice cannot
  // start a circuit from rest.
  tolerances.put({"chgtol", circuit.tolerances.at("chgtol") * tolerance_tightening, {}});
  settings.put(std::move(tolerances));
  settings.put({"step", circuit.max_step / step_tightening, settings.where()});
  if (settings.find("event_tolerance") != nullptr) {
    const double least = system.time_base.seconds(system.stop) * least_tolerance_per_run;
    // The margin keeps rounding from taking it below what the shorter step allows.
    settings.put({"event_tolerance", 1.001 * std::max(least, circuit.tolerance / step_tightening),
                  settings.where()});
  }
  return "";
}

}  // namespace tandem::spice
