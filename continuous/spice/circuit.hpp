// A component of kind `spice`, checked against its netlist. ngspice is not needed for this.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

#include "continuous/output_events.hpp"
#include "model/system/system.hpp"

namespace tandem::spice {

/// ngspice's own limit on steps is this much above Tandem's, which therefore decides.
constexpr double step_headroom = 1.02;

/// An output: one of ngspice's vectors less another. Ground has the empty name.
struct Meter {
  std::string plus;
  std::string minus;
  SourceLocation where;
};

struct Circuit {
  std::string name;
  std::filesystem::path file;
  std::vector<std::string> lines;    ///< for ngspice, with the analysis
  std::vector<std::string> sources;  ///< behind the inputs
  std::vector<Meter> meters;
  TimeBase base;
  double max_step = 0;   ///< in seconds
  double tolerance = 0;  ///< on the time of an event, in seconds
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
