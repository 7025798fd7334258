#include "continuous/spice/circuit.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "base/text.hpp"
#include "continuous/spice/card.hpp"
#include "continuous/spice/netlist.hpp"
#include "interfaces/tightening.hpp"

namespace tandem::spice {
namespace {

/// `tighten` leaves this key, since the step of a netlist is known only once ngspice has read it.
const char* const refinement_key = "__refinement";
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
        netlist_(load(settings_.at("file"))),
        circuit_{.name = component.name,
                 .file = settings_.at("file").as_path(),
                 .base = system.time_base,
                 .steps = {.stop = system.time_base.seconds(std::max<Ticks>(system.stop, 1))},
                 .seed = system.seed,
                 .waveform_tolerance = waveform_tolerance_factor * system.coupling_tolerance,
                 .description = {.domain = Domain::continuous,
                                 .can_retreat = false,
                                 .takes_waveforms = true,
                                 .gives_waveforms = true}} {}

  Circuit read() {
    for (const Setting& input : settings_.entries_at("inputs")) {
      if (input.is_bool() && !has_name(source_names(), lower_case(input.key_as_name()))) {
        add_digital_input(input);
      } else {
        add_input(input.key_as_name(), input.as_number(), input);
      }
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
    read_script();
    choose_steps();
    choose_tolerances();
    circuit_.events = OutputEvents(component_, circuit_.description, parameters_);
    circuit_.deck = insert_ammeters(netlist_.lines(), circuit_.file, ammeters_);
    std::ranges::move(added_, std::back_inserter(circuit_.deck.lines));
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

  std::vector<std::string> source_names() const {
    std::vector<std::string> names;
    for (const Netlist::Source& source : netlist_.sources()) {
      names.push_back(source.name);
    }
    return names;
  }

  /// For a node that Tandem adds to the circuit, and the elements on it.
  std::string new_name() { return fmt::format("{}{}", added_node_prefix, added_nodes_++); }

  void add_digital_input(const Setting& input) {
    const std::string node = lower_case(input.key());
    require_known(node, netlist_.node_candidates(), "source or digital node", input);
    if (std::ranges::count(circuit_.digital_ports, node, &DigitalPort::node) > 0) {
      input.fail("this node is already an input; SPICE ignores case");
    }
    circuit_.digital_ports.push_back({node, new_name(), true, input.where()});
    circuit_.sources.push_back("v" + circuit_.digital_ports.back().bridge);
    circuit_.description.inputs.push_back({.name = input.key(),
                                           .type = PortType::boolean,
                                           .initial = input.as_number(),
                                           .feeds_through = true});
  }

  void add_input(const std::string& port, double initial, const Setting& where) {
    const std::string source = lower_case(port);
    const std::vector<std::string> known = source_names();
    if (!has_name(known, source)) {
      where.fail(
          "the netlist has no such V or I source outside its subcircuits and included files" +
          (has_name(netlist_.node_candidates(), source) ? "; for a digital node, give true or false"
                                                        : suggestion(source, known)));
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
    overridden_.push_back(name);
    added_.push_back(
        fmt::format(".param {}={}", name, parameter.as_number()));  // the last one wins
  }

  /// `--set` puts a parameter that the file does not list among the component's own keys.
  void read_other_keys() {
    std::vector<std::string> keys{"file",   "inputs", "outputs",         "parameters",
                                  "events", "step",   "event_tolerance", "tolerances"};
    const std::vector<std::string> parameters = netlist_.parameter_names();
    for (const Setting& entry : settings_.entries()) {
      if (entry.key() == refinement_key) {
        circuit_.steps.refinement = std::max(1.0, entry.as_number());
        keys.push_back(entry.key());
      } else if (!has_name(keys, entry.key()) && has_name(parameters, lower_case(entry.key()))) {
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

  /// The name of ngspice's vector for a current.
  std::string current_named(const std::string& element, std::string terminal,
                            const Setting& output) {
    require_known(element, netlist_.element_names(), "element", output);
    std::vector<std::string> path{""};
    const bool is_own = has_name(netlist_.element_names(), element);
    for (const char c : element) {
      if (c == '.' && !is_own) {
        path.emplace_back();
      } else {
        path.back() += c;
      }
    }
    // To ngspice, r1 in the subcircuit x1 is r.x1.r1.
    if (path.size() > 2 && path[0].size() == 1 && path[0] != "x") {
      path.erase(path.begin());
    }
    if (terminal.empty() && path.back().find_first_of("vl") == 0) {
      return fmt::format("{}{}#branch", path.size() > 1 ? path.back().substr(0, 1) + "." : "",
                         fmt::join(path, "."));
    }
    ammeters_.push_back({std::move(path), std::move(terminal), new_name(), output.where()});
    return ammeters_.back().vector();
  }

  void add_output(const Setting& output) {
    const std::string text = lower_case(trim(output.as_string()));
    const std::size_t comma = std::min(text.find(','), text.size() - 1);
    const bool is_call =
        text.find_first_of("vid") == 0 && text.find('(') == 1 && text.find(')') == text.size() - 1;
    const std::string first(is_call ? trim(text.substr(2, comma - 2)) : "");
    const std::string second(is_call ? trim(text.substr(comma + 1, text.size() - comma - 2)) : "");
    if (first.empty() || (text[0] == 'd' && !second.empty())) {
      output.fail(
          "write \"v(node)\", \"v(node, node)\", \"i(element)\", \"i(element, terminal)\" or "
          "\"d(digital node)\"");
    }
    if (find_port(circuit_.description.inputs, output.key_as_name())) {
      output.fail("an input already has this name");
    }
    Meter meter{.is_digital = text[0] == 'd', .where = output.where()};
    Port port{.name = output.key(), .type = PortType::continuous};
    if (text[0] == 'v') {
      meter.plus = node_named(first, output);
      meter.minus = second.empty() ? "" : node_named(second, output);
      port.unit = "V";
    } else if (text[0] == 'i') {
      meter.plus = current_named(first, second, output);
      port.unit = "A";
    } else {
      require_known(first, netlist_.node_candidates(), "node", output);
      meter.plus = first;
      port.type = PortType::boolean;
      circuit_.digital_ports.push_back({first, new_name(), false, output.where()});
    }
    circuit_.meters.push_back(std::move(meter));
    circuit_.description.outputs.push_back(std::move(port));
  }

  void read_script() {
    std::vector<std::string> taken = circuit_.sources;
    taken.insert(taken.end(), overridden_.begin(), overridden_.end());
    circuit_.script = read_control_script(netlist_.directives(), taken);
    circuit_.description.notes = circuit_.script.warnings;
    if (const std::optional<SourceLocation>& note = netlist_.first_note()) {
      circuit_.description.notes.push_back(
          fmt::format("warning: {}:{}: this text after .end is left out, though ngspice would take "
                      "it for an element; move it up, or start it with '*'",
                      note->file, note->line));
    }
  }

  void choose_steps() {
    StepSettings& steps = circuit_.steps;
    if (const Setting* step = settings_.find("step")) {
      steps.step = step->as_positive_duration().seconds();
    }
    if (const Setting* tolerance = settings_.find("event_tolerance")) {
      steps.event_tolerance = tolerance->as_positive_duration().seconds();
      steps.tolerance_where = tolerance->where();
    }
    if (steps.step || !(netlist_.directives().has_transient || circuit_.script.transient)) {
      const StepLimits checked(steps, std::nullopt);
    }
  }

  void read_options(const std::vector<std::string>& words) {
    for (std::size_t i = 1; i + 1 < words.size(); ++i) {
      const std::optional<double> value = parse_number(words[i + 1]);
      if (words[i] == "=" && value && circuit_.tolerances.contains(words[i - 1])) {
        circuit_.tolerances[words[i - 1]] = *value;
      }
    }
  }

  void choose_tolerances() {
    read_options(netlist_.directives().option_words);
    read_options(circuit_.script.option_words);
    std::vector<std::string> names;
    for (const auto& [name, value] : circuit_.tolerances) {
      names.push_back(name);
    }
    for (const Setting& entry : settings_.entries_at("tolerances")) {
      if (!has_name(names, entry.key())) {
        entry.fail("ngspice has no such tolerance" + suggestion(entry.key(), names));
      }
      if (entry.as_number() <= 0) {
        entry.fail("a tolerance must be positive");
      }
      circuit_.tolerances[entry.key()] = entry.as_number();
      circuit_.commands.push_back(fmt::format("option {}={}", entry.key(), entry.as_number()));
    }
  }

  const Component& component_;
  const Setting& settings_;
  Netlist netlist_;
  Circuit circuit_;
  std::map<std::string, double> parameters_;  ///< as the user spells them
  std::vector<std::string> overridden_;
  std::vector<std::string> added_;  ///< cards
  std::vector<Ammeter> ammeters_;
  int added_nodes_ = 0;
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
  settings.put({refinement_key, circuit.steps.refinement * step_tightening, settings.where()});
  return "";
}

}  // namespace tandem::spice
