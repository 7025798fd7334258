// A component of kind `ode`, read and checked: what the solvers simulate and `verify` proves.
// Its expressions name only its parameters, inputs, states, outputs and calls, and `t`.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "model/expression/expression.hpp"
#include "model/expression/interval.hpp"
#include "model/system/lookup_table.hpp"
#include "model/system/port.hpp"
#include "model/system/system.hpp"

namespace tandem {

enum class OdeSolver { cvode, qss1, qss2, qss3 };

/// A parameter, or the initial value of an input or a state.
struct OdeValue {
  std::string name;
  SourceLocation where;
  double value = 0;  ///< what a run uses: every range is taken at its midpoint
  Interval range;    ///< what a proof must cover
  /// Set if it was written as an expression, which names only parameters.
  std::optional<Expression> definition;
};

/// A state, or one of the `unknowns`, whose value is then a first guess.
struct OdeState : OdeValue {
  Expression derivative;          ///< of an unknown: the residual of a constraint that reads it
  std::optional<double> quantum;  ///< positive; every state that moves has one under a QSS solver
  std::optional<Interval> bounds;
  std::optional<double> atol;  ///< in place of the model's
  bool is_unknown = false;
  bool starts_steady = false;  ///< its value is a first guess too
};

struct OdeOutput {
  std::string name;
  SourceLocation where;
  Expression expression;
  bool boolean = false;
};

struct OdeReset {
  std::size_t state = 0;
  Expression value;  ///< reads the values from before the event
};

struct OdeEvent {
  std::string name;
  SourceLocation where;
  Expression when;
  std::vector<OdeReset> resets;
  bool ends_run = false;
};

/// One use of a lookup table or of `delay`. In the equations, a name stands for it.
struct OdeCall {
  std::string name;
  SourceLocation where;
  std::vector<Expression> arguments;
  std::shared_ptr<const LookupTable> table;  ///< null for a delay, which has one argument here
  double seconds = 0;                        ///< of a delay; positive

  bool is_delay() const { return table == nullptr; }
};

struct OdeSymbol {
  enum class Role { time, parameter, input, state, output, event, call };
  Role role = Role::time;
  std::size_t index = 0;  ///< in the model's list for that role
};

/// Every list is in the order of the file. The output ports are the states, then `outputs`, then
/// `events`, then `watches`.
struct OdeModel {
  std::string component;  ///< for messages; empty if the names in the model have it
  std::vector<OdeValue> parameters;
  std::vector<OdeValue> inputs;
  std::vector<OdeState> states;  ///< then the unknowns
  std::vector<OdeOutput> outputs;
  std::vector<OdeEvent> events;
  std::vector<OdeOutput> watches;
  std::vector<OdeCall> calls;
  /// Positions in `parameters` and in `outputs`, such that each comes after all that it uses.
  std::vector<std::size_t> parameter_order;
  std::vector<std::size_t> output_order;
  std::unordered_map<std::string, OdeSymbol> symbols;

  OdeSolver solver = OdeSolver::cvode;
  double rtol = 1e-8;
  double atol = 1e-10;  ///< the least of any state
  std::optional<Duration> max_step;

  double atol_of(std::size_t state) const { return states[state].atol.value_or(atol); }
  bool has_unknowns() const { return std::ranges::any_of(states, &OdeState::is_unknown); }
  bool has_delays() const { return std::ranges::any_of(calls, &OdeCall::is_delay); }
  PortIndex event_port(std::size_t event) const {
    return static_cast<PortIndex>(states.size() + outputs.size() + event);
  }
};

/// Throws InputError, with the place, for anything wrong in the component's settings.
OdeModel read_ode(const Component& component);

Description describe_ode(const OdeModel& model);

/// For those who read the equations and know only states, outputs and events with resets. Throws
/// InputError, "`reader` does not support ...", if the model has anything else.
void require_plain_equations(const OdeModel& model, std::string_view reader);

}  // namespace tandem
