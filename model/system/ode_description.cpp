// What an `ode` shows to others: its ports, and whether its equations are plain ones.
#include <fmt/core.h>

#include "model/system/ode_structure.hpp"

namespace tandem {
namespace {

void mark_feedthrough(const OdeModel& model, std::vector<Port>& inputs) {
  const auto mark = [&](const Expression& expression) {
    for (const std::size_t input : used_in(model, expression, OdeSymbol::Role::input)) {
      inputs[input].feeds_through = true;
    }
  };
  for (const std::vector<OdeOutput>* outputs : {&model.outputs, &model.watches}) {
    for (const OdeOutput& output : *outputs) {
      mark(output.expression);
    }
  }
  for (const OdeState& state : model.states) {
    // At time 0, a state that starts steady follows its inputs at once too.
    if (state.is_unknown || state.starts_steady) {
      mark(state.derivative);
    }
  }
}

}  // namespace

Description describe_ode(const OdeModel& model) {
  Description description{
      .domain = Domain::continuous,
      .takes_waveforms = true,
      .gives_waveforms = true,
      .atol = model.atol,
      .equations = model.solver == OdeSolver::cvode ? Equations::symbolic : Equations::hidden,
      .hosting = Hosting::anywhere};
  for (const OdeValue& input : model.inputs) {
    description.inputs.push_back({.name = input.name, .initial = input.value});
  }
  mark_feedthrough(model, description.inputs);
  std::vector<Port>& ports = description.outputs;
  for (const OdeState& state : model.states) {
    ports.push_back({.name = state.name, .type = PortType::continuous});
  }
  for (const OdeOutput& output : model.outputs) {
    ports.push_back({output.name, output.boolean ? PortType::boolean : PortType::continuous});
  }
  for (const OdeEvent& event : model.events) {
    ports.push_back(
        {.name = event.name, .type = PortType::event, .hidden = event.name.starts_with("__")});
  }
  for (const OdeOutput& watch : model.watches) {
    ports.push_back({.name = watch.name, .type = PortType::boolean, .hidden = true});
  }
  return description;
}

void require_plain_equations(const OdeModel& model, std::string_view reader) {
  const auto refuse = [&](const SourceLocation& where, std::string_view what) {
    throw InputError(where, fmt::format("{} does not support {}", reader, what));
  };
  for (const OdeCall& call : model.calls) {
    refuse(call.where, call.is_delay() ? "delay" : "lookup tables; write the function with if");
  }
  for (const OdeState& state : model.states) {
    if (state.is_unknown || state.starts_steady) {
      refuse(state.where, state.is_unknown ? "unknowns and constraints; solve them for outputs"
                                           : "start = \"steady\"; give the initial values");
    }
  }
  for (const OdeEvent& event : model.events) {
    if (event.ends_run) {
      refuse(event.where, "an event with stop = true");
    }
  }
}

}  // namespace tandem
