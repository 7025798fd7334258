// What a component shows to the rest of a system: its ports, and how it keeps time.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/time.hpp"

namespace tandem {

/// A port's position among its component's inputs, or among its outputs.
using PortIndex = std::uint32_t;

/// Every value travels as a double, so integers are exact up to 2^53.
enum class PortType {
  event,       ///< happens at an instant, and may carry a value
  boolean,     ///< a signal that holds its value between instants
  integer,     ///< likewise
  real,        ///< likewise; as an input it also takes a continuous output
  continuous,  ///< an output that varies between instants
};

struct Port {
  std::string name;
  PortType type = PortType::real;
  std::string unit;  ///< as UDUNITS reads it; empty if none is declared
  /// An input's value until it is first driven; a hidden output's until it is first reported.
  double initial = 0;
  /// For a discrete component's signal input: it is read, but a change does not wake the component.
  bool passive = false;
  /// For an output: a state or variable that properties can name, left out of the result files.
  bool hidden = false;
  /// For a continuous component's input: some output changes at once when this input does.
  bool feeds_through = false;

  bool operator==(const Port&) const = default;
};

enum class Domain { discrete, continuous };

/// What of a plant's equations Tandem can get at, to put them into one solver with others.
enum class Equations { hidden, callable, symbolic };

/// Where a component's simulator may run.
enum class Hosting {
  own_process,
  with_others,  ///< also in the bus's process, though it loads foreign code
  anywhere,     ///< it has no foreign code and no global state
};

struct Description {
  Domain domain = Domain::discrete;
  std::vector<Port> inputs;
  std::vector<Port> outputs;
  /// Continuous: it can go back to, and be read at, any time within its last advance.
  bool can_retreat = true;
  /// Discrete: it can run through many instants on its own (DiscreteSimulator::run_ahead).
  bool runs_ahead = false;
  /// Remarks that `validate` prints. `run` prints those that start with "warning".
  std::vector<std::string> notes;

  // Continuous: how it can be coupled to other plants.
  bool takes_waveforms = false;
  bool gives_waveforms = false;
  Ticks step = 0;        ///< its own communication step, if it has one
  bool on_grid = false;  ///< it may not compute anything between multiples of `step`
  double atol = 0;       ///< of its solver, if that is known
  Equations equations = Equations::hidden;
  Hosting hosting = Hosting::own_process;

  bool operator==(const Description&) const = default;
};

struct PortValue {
  PortIndex port = 0;
  double value = 0;

  bool operator==(const PortValue&) const = default;
};

/// "event", "bool", "int", "real" or "continuous", as the system file spells them.
std::string_view to_string(PortType type);
std::string_view to_string(Domain domain);
std::optional<PortIndex> find_port(const std::vector<Port>& ports, std::string_view name);
std::vector<std::string> port_names(const std::vector<Port>& ports);

}  // namespace tandem
