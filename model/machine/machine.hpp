// DEVS models and I/O timed automata as users write them. Both are a Machine; a component of
// either kind, however deeply coupled, is one flat MachineNetwork. The simulator and the
// translation to timed automata both start from here.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "model/system/port.hpp"
#include "model/system/system.hpp"

namespace tandem {

/// Limits on one component, once it is flattened.
constexpr std::size_t max_machines = 10'000;
constexpr std::size_t max_machine_routes = 200'000;

struct ValueRange {
  double low = 0;
  double high = 0;
  bool whole = true;  ///< both ends were written as integers

  bool contains(double value) const { return low <= value && value <= high; }
};

/// A variable or an input.
struct Quantity {
  std::string name;
  std::optional<double> initial;
  std::optional<ValueRange> range;
  bool is_signal = false;  ///< an input that is read, not waited for
  SourceLocation where;
};

/// `clock < limit` or `clock <= limit`.
struct ClockLimit {
  std::size_t clock = 0;
  Duration limit;
  bool strict = false;
};

/// How long a DEVS model stays in a state: a constant, a function of its data, or for ever.
struct Lifetime {
  std::optional<Duration> constant;
  std::optional<Expression> seconds;

  bool is_infinite() const { return !constant && !seconds; }
  bool operator==(const Lifetime&) const = default;
};

struct MachineState {
  std::string name;
  Lifetime lifetime;                  ///< of a DEVS model
  std::vector<ClockLimit> invariant;  ///< of an automaton
  std::vector<std::size_t> leaving;   ///< indices of transitions, in the order of the file
  SourceLocation where;
};

/// Gives the output or variable of that index a value.
struct Assignment {
  std::size_t target = 0;
  Expression value;
};

/// All of a transition's expressions read the data as they were before it.
struct MachineTransition {
  std::size_t from = 0;
  std::size_t to = 0;
  std::optional<std::size_t> on;  ///< the input of an external transition
  /// In the form of guard.hpp. An automaton's guard also keeps the invariant of `to`.
  Expression when;
  std::vector<Assignment> emit;
  std::vector<Assignment> set;
  std::vector<std::size_t> reset;  ///< clocks; `e` unless a DEVS transition keeps its schedule
  /// Earlier transitions of a DEVS model that may be enabled together with this one, and win.
  std::vector<std::size_t> yields_to;
  SourceLocation where;
};

/// An input of one machine of a network.
struct Route {
  std::size_t machine = 0;
  std::size_t input = 0;
};

struct MachineOutput {
  std::string name;
  std::vector<Route> routes;       ///< inside the component
  std::vector<std::size_t> ports;  ///< the outputs of the component that pass it on
};

/// Parameters are already substituted in every expression.
struct Machine {
  std::string path;  ///< within the component: "left.motor"; empty if it is the component
  bool is_automaton = false;
  std::vector<Quantity> inputs;
  std::vector<MachineOutput> outputs;
  std::vector<Quantity> variables;
  /// First `e` for a DEVS model, or an automaton's own; last `t`, which is never reset.
  std::vector<std::string> clocks;
  std::vector<MachineState> states;
  std::size_t initial = 0;
  std::vector<MachineTransition> transitions;
  SourceLocation where;
};

/// What properties can name in a component, beside its ports.
struct MachineProbe {
  enum class Kind { state, variable, input, output, ignored };

  std::string name;
  Kind kind = Kind::state;
  std::size_t machine = 0;
  /// Within the machine. `ignored` covers the machines from `machine` up to `index`.
  std::size_t index = 0;
};

struct MachineNetwork {
  std::string name;
  std::vector<Machine> machines;  ///< in the order of `select`: the first that is due moves
  std::vector<Quantity> inputs;
  std::vector<std::vector<Route>> input_routes;
  std::vector<std::string> outputs;
  std::vector<MachineProbe> probes;  ///< the hidden outputs, which follow the others
  std::vector<std::string> notes;    ///< for `validate`

  /// "top.left.motor"
  std::string name_of(std::size_t machine) const;
};

/// Whether the component's kind is `devs` or `automaton`.
bool is_machine(const Component& component);

/// Reads, checks and flattens such a component. Throws InputError.
MachineNetwork read_network(const Component& component);

/// Its ports and notes. Throws InputError for a duration that the system cannot resolve.
Description describe_network(const Component& component, const System& system);

/// Every constant duration in the network's lifetimes, invariants and guards.
std::vector<Duration> time_constants(const MachineNetwork& network);

}  // namespace tandem
