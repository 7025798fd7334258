// A component of kind `spice`, checked against its netlist. ngspice is not needed for this.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "continuous/output_events.hpp"
#include "continuous/spice/ammeter.hpp"
#include "continuous/spice/control_script.hpp"
#include "continuous/spice/step_limits.hpp"
#include "model/system/system.hpp"

namespace tandem::spice {

/// An output: one of ngspice's vectors less another, where ground has the empty name. Or the level
/// of the digital node `plus`.
struct Meter {
  std::string plus;
  std::string minus;
  bool is_digital = false;
  SourceLocation where;
};

/// A port on an XSPICE digital node.
struct DigitalPort {
  std::string node;
  std::string bridge;  ///< the analog node of the bridge that is added for it
  bool is_input = false;
  SourceLocation where;
};

struct Circuit {
  std::string name;
  std::filesystem::path file;
  Deck deck;
  ControlScript script;
  std::vector<std::string> commands;  ///< Tandem's own, to follow the script
  std::vector<std::string> sources;   ///< behind the inputs
  std::vector<Meter> meters;
  std::vector<DigitalPort> digital_ports;
  TimeBase base;
  StepSettings steps;
  std::uint64_t seed = 0;
  /// ngspice's tolerances. These are its defaults.
  std::map<std::string, double> tolerances{
      {"reltol", 1e-3}, {"vntol", 1e-6}, {"abstol", 1e-12}, {"chgtol", 1e-14}};
  /// On a signal between two steps, relative to its size.
  double waveform_tolerance = 0;
  Description description;
  OutputEvents events;
};

/// Throws InputError.
Circuit read_circuit(const Component& component, const System& system);

/// `Kind::tighten`: the step, and the tolerances of ngspice and of events.
std::string tighten(Component& component, const System& system);

}  // namespace tandem::spice
