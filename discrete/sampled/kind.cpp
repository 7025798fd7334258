// Kind `sampled`: the difference equations y(k) = g(x(k), u(k), t) and x(k+1) = f(x(k), u(k), t).
// They are written like an ode's, with `next` in the place of `derivatives`, and read as those.
#include "interfaces/kind.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/metronome.hpp"
#include "model/system/ode.hpp"
#include "model/system/state_space.hpp"

namespace tandem {
namespace {

struct SampledBlock {
  OdeModel equations;
  Duration period;
  Duration offset;
  /// The states that are outputs under their own name. The others are hidden ones.
  std::vector<std::string> shown_states;
  /// For each input: whether a plant drives it.
  std::vector<bool> measured;
};

/// Takes each `x = "x"` out of the outputs, where the state's name would be declared twice.
std::vector<std::string> take_shown_states(Setting& settings) {
  std::vector<std::string> shown;
  Setting* outputs = settings.find("outputs");
  for (const Setting& state : settings.entries_at("states")) {
    const Setting* output = outputs != nullptr ? outputs->find(state.key()) : nullptr;
    if (output != nullptr && output->as_expression() == Expression::name(state.key())) {
      shown.push_back(state.key());
      outputs->erase(state.key());
    }
  }
  return shown;
}

/// A state that `next` does not mention keeps its value.
Setting next_as_derivatives(const Setting& settings) {
  Setting next("derivatives", Setting::Table{settings.entries_at("next")}, settings.where());
  for (const Setting& state : settings.entries_at("states")) {
    if (next.find(state.key()) == nullptr) {
      next.put({state.key(), state.key(), state.where()});
    }
  }
  return next;
}

SampledBlock read_sampled(const Component& component, const System& system) {
  component.settings.allow_only({"period", "offset", "parameters", "inputs", "states", "outputs",
                                 "next", "A", "B", "C", "D"});
  Component as_ode{.name = component.name, .settings = component.settings};
  Setting& settings = as_ode.settings;
  SampledBlock block{.period = settings.at("period").as_positive_duration()};
  if (block.period < system.time_base.duration(1)) {
    settings.at("period").fail(fmt::format("this is shorter than the run's resolution of {}",
                                           system.time_base.tick_text()));
  }
  if (const Setting* offset = settings.find("offset")) {
    block.offset = offset->as_duration();
  }
  if (!is_state_space(settings)) {
    settings.put(next_as_derivatives(settings));
    block.shown_states = take_shown_states(settings);
  } else if (const Setting* next = settings.find("next")) {
    next->fail("give either next or the matrices A, B, C and D, not both");
  } else if (settings.find("C") == nullptr && settings.find("D") == nullptr) {
    block.shown_states = expand_state_space(settings).at("states").keys();
  }
  for (const std::string_view key : {"period", "offset", "next"}) {
    settings.erase(key);
  }
  block.equations = read_ode(as_ode);
  for (const OdeValue& input : block.equations.inputs) {
    block.measured.push_back(component.plant_inputs.contains(input.name));
  }
  return block;
}

/// The ports are the outputs, then the states.
Description describe_sampled(const Component& component, const System& system) {
  const SampledBlock block = read_sampled(component, system);
  Description description;
  for (const OdeValue& input : block.equations.inputs) {
    description.inputs.push_back({.name = input.name,
                                  .initial = input.value,
                                  .passive = block.measured[description.inputs.size()]});
  }
  for (const OdeOutput& output : block.equations.outputs) {
    description.outputs.push_back(
        {output.name, output.boolean ? PortType::boolean : PortType::real});
  }
  for (const OdeState& state : block.equations.states) {
    const bool hidden = std::ranges::count(block.shown_states, state.name) == 0;
    description.outputs.push_back(
        {.name = state.name, .initial = hidden ? state.value : 0, .hidden = hidden});
  }
  return description;
}

/// A plant is measured once, before the outputs act on it. What discrete components send at a
/// sampling time still belongs to that sample, so the equations are worked out again when it
/// arrives, and the states move on only once the time has passed.
class SampledSimulator final : public DiscreteSimulator {
 public:
  SampledSimulator(SampledBlock block, TimeBase time_base)
      : block_(std::move(block)),
        model_(block_.equations),
        time_base_(time_base),
        instants_(time_base, block_.offset, block_.period),
        next_sample_(instants_[0]),
        outputs_(model_.outputs.size()) {
    for (const OdeValue& input : model_.inputs) {
      arrived_.push_back(input.value);
    }
    for (const OdeState& state : model_.states) {
      next_states_.push_back(state.value);
      shown_.push_back(std::ranges::count(block_.shown_states, state.name) > 0);
    }
    const std::vector<Port> inputs = describe_ode(model_).inputs;
    for (std::size_t i = 0; i < inputs.size(); ++i) {
      waits_ = waits_ || (inputs[i].feeds_through && !block_.measured[i]);
    }
  }

  void step(Time now, std::span<const PortValue> inputs, Reaction& reaction) override {
    const bool begins = now.ticks == next_sample_;
    for (const PortValue& input : inputs) {
      arrived_[input.port] = input.value;
      if (now.ticks == sample_ && !block_.measured[input.port]) {
        inputs_[input.port] = input.value;
      }
    }
    if (begins) {
      inputs_ = arrived_;
      states_ = next_states_;
      sample_ = now.ticks;
      next_sample_ = instants_[++samples_];
    }
    reaction.time = now.ticks;
    reaction.next = begins && waits_ ? now.ticks : next_sample_;
    if (now.ticks == sample_ && reaction.next != now.ticks) {
      work_out(reaction.outputs);
    }
  }

  Statistics finish(Ticks /*time*/) override {
    return {{"samples", static_cast<double>(samples_)}};
  }

 private:
  void work_out(std::vector<PortValue>& written) {
    for (const std::size_t i : model_.output_order) {
      outputs_[i] =
          finite_value(model_.outputs[i].expression, "the output", model_.outputs[i].name);
    }
    PortIndex port = 0;
    for (const double output : outputs_) {
      written.push_back({port++, output});
    }
    for (std::size_t i = 0; i < states_.size(); ++i) {
      const OdeState& state = model_.states[i];
      next_states_[i] = finite_value(state.derivative, "the next value of", state.name);
      written.push_back({port++, shown_[i] ? states_[i] : next_states_[i]});
    }
  }

  double finite_value(const Expression& expression, std::string_view what,
                      const std::string& name) const {
    const double value = evaluate(expression, [this](const auto& used) { return value_of(used); });
    if (!std::isfinite(value)) {
      throw RunError(fmt::format("{} '{}' is {} at {} s", what, name,
                                 std::isnan(value) ? "NaN" : "infinite (a division by zero?)",
                                 time_base_.decimal(sample_)));
    }
    return value;
  }

  double value_of(const std::string& name) const {
    const OdeSymbol& symbol = model_.symbols.at(name);
    switch (symbol.role) {
      case OdeSymbol::Role::parameter:
        return model_.parameters[symbol.index].value;
      case OdeSymbol::Role::input:
        return inputs_[symbol.index];
      case OdeSymbol::Role::state:
        return states_[symbol.index];
      case OdeSymbol::Role::output:
        return outputs_[symbol.index];
      default:
        return time_base_.seconds(sample_);
    }
  }

  SampledBlock block_;
  const OdeModel& model_;
  TimeBase time_base_;
  Metronome instants_;
  /// It lets one microstep pass before it writes, so as not to write what is at once corrected.
  bool waits_ = false;
  std::vector<bool> shown_;
  std::int64_t samples_ = 0;
  Ticks sample_ = -1;
  Ticks next_sample_;
  std::vector<double> arrived_;
  std::vector<double> inputs_;
  std::vector<double> states_;
  std::vector<double> next_states_;
  std::vector<double> outputs_;
};

Simulator create_sampled(const Component& component, const System& system) {
  return std::make_unique<SampledSimulator>(read_sampled(component, system), system.time_base);
}

}  // namespace

Kind sampled_kind() {
  return {.describe = describe_sampled, .create = create_sampled, .reads_drivers = true};
}

}  // namespace tandem
