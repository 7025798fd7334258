// How a plant comes from its model, and a sliding one from the free one.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "continuous/ode/compile/plant.hpp"
#include "continuous/tick_rounding.hpp"

namespace tandem {
namespace {

/// Rounding a delay to ticks may change it by this share.
constexpr double max_delay_rounding = 1e-6;

}  // namespace

Ticks delay_length(const OdeCall& delay, const TimeBase& base) {
  const Ticks length = nearest_tick(base, delay.seconds);
  if (length != never &&
      std::fabs(base.seconds(length) - delay.seconds) > max_delay_rounding * delay.seconds) {
    throw InputError(delay.where,
                     fmt::format("the delay of {} s is not a whole number of ticks of {}; set a "
                                 "finer resolution in [system]",
                                 delay.seconds, base.tick_text()));
  }
  return std::min(length, max_ticks);
}

Slide::Pushes Slide::pushes(std::span<const double> results) const {
  if (surface.impact) {
    return {results[0] != 0, results[1] != 0, std::fabs(results[2]),
            results[surface.inward > 0 ? 3 : 4]};
  }
  return {results[0] != 0, results[1] != 0, results[2], std::min(results[3], results[4])};
}

Plant::Plant(OdeModel source, const System& system)
    : own_model_(std::make_unique<OdeModel>(std::move(source))),
      free(*this),
      model(*own_model_),
      time_base(system.time_base),
      stop(system.stop),
      coupling_tolerance(system.coupling_tolerance) {
  lower_equations();
  lower_observers();
  straighten_roots();
  TapeRecorder recorder(graph);
  record_tapes(recorder);
  find_turned_modes(recorder);
}

/// Real outputs are averages over the two sides of each surface, like the derivatives. Conditions
/// and resets read those averages, and their own comparisons are the ones on the surface.
Plant::Plant(const Plant& free_plant, const std::vector<Surface>& surfaces)
    : free(free_plant),
      model(free.model),
      time_base(free.time_base),
      stop(free.stop),
      coupling_tolerance(free.coupling_tolerance),
      graph(free.graph),
      delays(free.delays),
      lookups_(free.lookups_),
      parameter_nodes_(free.parameter_nodes_),
      delay_leaves_(free.delay_leaves_),
      turned_(free.turned_) {
  SlidingEquations equations{free.derivative_nodes, {}, {}};
  for (std::size_t i = 0; i < model.outputs.size(); ++i) {
    equations.averaged.push_back(model.outputs[i].boolean ? Graph::zero : free.output_nodes[i]);
  }
  std::ranges::transform(delays, std::back_inserter(equations.averaged), &Delay::node);
  equations = slide_along(graph, model, equations, free.reset_nodes_, signals(), surfaces);
  derivative_nodes = equations.derivatives;
  output_nodes = equations.averaged;
  output_nodes.resize(model.outputs.size());
  for (const std::size_t i : model.output_order) {
    output_nodes[i] =
        model.outputs[i].boolean ? lower(model.outputs[i].expression) : output_nodes[i];
  }
  for (std::size_t i = 0; i < delays.size(); ++i) {
    delays[i].node = equations.averaged[model.outputs.size() + i];
  }
  lower_observers();
  TapeRecorder recorder(graph);
  for (std::size_t i = 0; i < surfaces.size(); ++i) {
    add_slide(surfaces[i], equations.slides[i], recorder);
  }
  record_tapes(recorder);
}

NodeId Plant::lower(const Expression& expression) {
  return graph.lower(expression, [this](const std::string& name) {
    const auto [role, index] = model.symbols.at(name);
    switch (role) {
      case OdeSymbol::Role::parameter:
        return parameter_nodes_[index];
      case OdeSymbol::Role::output:
        return output_nodes[index];
      case OdeSymbol::Role::state:
        return graph.leaf(Leaf::state, index);
      case OdeSymbol::Role::input:
        return graph.leaf(Leaf::input, index);
      case OdeSymbol::Role::call:
        break;
      default:
        return graph.leaf(Leaf::time, 0);
    }
    if (model.calls[index].is_delay()) {
      return delay_leaves_[index];
    }
    std::vector<NodeId> arguments;
    for (const Expression& argument : model.calls[index].arguments) {
      arguments.push_back(lower(argument));
    }
    return lookups_.lower(graph, model.calls[index].table, arguments);
  });
}

void Plant::lower_equations() {
  parameter_nodes_.resize(model.parameters.size());
  for (const std::size_t i : model.parameter_order) {
    const OdeValue& parameter = model.parameters[i];
    parameter_nodes_[i] = lower(parameter.definition.value_or(Expression::number(parameter.value)));
  }
  for (const OdeCall& call : model.calls) {
    delay_leaves_.push_back(call.is_delay() ? graph.leaf(Leaf::input, signals()) : Graph::zero);
    if (call.is_delay()) {
      delays.push_back({delay_length(call, time_base)});
    }
  }
  output_nodes.resize(model.outputs.size());
  for (const std::size_t i : model.output_order) {
    output_nodes[i] = lower(model.outputs[i].expression);
  }
  for (const OdeState& state : model.states) {
    derivative_nodes.push_back(lower(state.derivative));
  }
  auto delay = delays.begin();
  for (const OdeCall& call : model.calls) {
    if (call.is_delay()) {
      (delay++)->node = lower(call.arguments.front());
    }
  }
}

void Plant::lower_observers() {
  for (const OdeOutput& watch : model.watches) {
    output_nodes.push_back(graph.truth(lower(watch.expression)));
  }
  for (const OdeEvent& event : model.events) {
    condition_nodes_.push_back(graph.truth(lower(event.when)));
    std::vector<NodeId>& nodes = reset_nodes_.emplace_back();
    for (const OdeReset& reset : event.resets) {
      nodes.push_back(lower(reset.value));
    }
  }
}

void Plant::add_slide(const Surface& surface, const SlideNodes& nodes, TapeRecorder& recorder) {
  Slide& slide = slides.emplace_back(Slide{surface});
  const NodeId up = graph.mode(ModeKind::nonnegative, nodes.push_up);
  const NodeId down = graph.mode(ModeKind::nonnegative, nodes.push_down);
  slide.checks = recorder.record(std::array{up, down, nodes.gap, nodes.push_up, nodes.push_down});
  slide_nodes_.insert(slide_nodes_.end(), {up, down, graph.modes()[surface.modes[0].mode].node});
  for (const NodeId invariant : nodes.invariants) {
    if (!graph.is_constant(invariant)) {
      slide_nodes_.push_back(graph.mode(ModeKind::zero, invariant));
      slide.invariants.push_back(graph[slide_nodes_.back()].index());
    }
  }
  slide.speed.tape = recorder.record(surface.at_rest ? nodes.invariants.front() : Graph::zero);
  for (const CorrectionNodes& correction : nodes.corrections) {
    slide.corrections.push_back({correction.states, recorder.record(correction.moves)});
  }
}

void Plant::record_tapes(TapeRecorder& recorder) {
  add_sentinels(recorder);
  derivatives = recorder.record(derivative_nodes);
  outputs = recorder.record(output_nodes);
  conditions = recorder.record(condition_nodes_);
  for (const std::vector<NodeId>& nodes : reset_nodes_) {
    resets.push_back(recorder.record(nodes));
  }
  for (Delay& delay : delays) {
    delay.operand.tape = recorder.record(delay.node);
  }
  for (const GraphMode& mode : graph.modes()) {
    Tape tape = recorder.record(mode.guard);
    const bool clock =
        tape.reads_time && tape.states.empty() &&
        tape.uses_only({Op::negate, Op::add, Op::subtract, Op::multiply, Op::divide, Op::choose});
    guards.push_back({mode.kind, std::move(tape), clock, mode.table});
  }
}

}  // namespace tandem
