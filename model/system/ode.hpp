// A component of kind `ode`, read and checked: what the solvers simulate and `verify` proves.
// Its expressions name only its parameters, inputs, states and outputs, and `t`.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "model/expression/expression.hpp"
#include "model/expression/interval.hpp"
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

struct OdeState : OdeValue {
  Expression derivative;
  std::optional<double> quantum;  ///< positive; every state that moves has one under a QSS solver
  std::optional<Interval> bounds;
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
};

struct OdeSymbol {
  enum class Role { time, parameter, input, state, output, event };
  Role role = Role::time;
  std::size_t index = 0;  ///< in the model's list for that role
};

/// Every list is in the order of the file. The output ports are the states, then `outputs`, then
/// `events`, then `watches`.
struct OdeModel {
  std::vector<OdeValue> parameters;
  std::vector<OdeValue> inputs;
  std::vector<OdeState> states;
  std::vector<OdeOutput> outputs;
  std::vector<OdeEvent> events;
  std::vector<OdeOutput> watches;
  /// Positions in `parameters` and in `outputs`, such that each comes after all that it uses.
  std::vector<std::size_t> parameter_order;
  std::vector<std::size_t> output_order;
  std::unordered_map<std::string, OdeSymbol> symbols;

  OdeSolver solver = OdeSolver::cvode;
  double rtol = 1e-8;
  double atol = 1e-10;

  PortIndex event_port(std::size_t event) const {
    return static_cast<PortIndex>(states.size() + outputs.size() + event);
  }
};

/// Throws InputError, with the place, for anything wrong in the component's settings.
OdeModel read_ode(const Component& component);

Description describe_ode(const OdeModel& model);

}  // namespace tandem
