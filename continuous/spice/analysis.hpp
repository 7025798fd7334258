// Loads a circuit into ngspice and sets up the transient analysis that its netlist asks for. What
// the netlist says is read from ngspice's own listing, in which files, subcircuits, parameters and
// .if cards are already worked out.
#pragma once

#include <string>

#include "continuous/spice/circuit.hpp"
#include "continuous/spice/library.hpp"

namespace tandem::spice {

struct Analysis {
  std::string command;  ///< starts it
  StepLimits limits;
  bool uses_initial_conditions = false;
  bool has_event_nodes = false;
};

/// Throws InputError. Warnings go to standard error.
Analysis prepare_analysis(const Circuit& circuit, Library& library);

/// Throws InputError with ngspice's messages.
[[noreturn]] void refuse_circuit(const Circuit& circuit, Library& library);

}  // namespace tandem::spice
