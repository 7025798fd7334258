// Kind `sampled`: the difference equations y(k) = g(x(k), u(k), t) and x(k+1) = f(x(k), u(k), t).
#include "interfaces/kind.hpp"

#include <fmt/core.h>

#include <cmath>

#include "base/metronome.hpp"
#include "discrete/sampled/block.hpp"

namespace tandem {
namespace {

/// The ports are the outputs, then the states.
Description describe_sampled(const Component& component, const System& system) {
  const SampledBlock block = read_sampled(component, system);
  Description description;
  for (std::size_t i = 0; i < block.measured.size(); ++i) {
    const OdeValue& input = block.equations.inputs[i];
    description.inputs.push_back(
        {.name = input.name, .initial = input.value, .passive = block.measured[i]});
  }
  for (const OdeOutput& output : block.equations.outputs) {
    description.outputs.push_back(
        {output.name, output.boolean ? PortType::boolean : PortType::real});
  }
  for (std::size_t i = 0; i < block.shown.size(); ++i) {
    const OdeState& state = block.equations.states[i];
    const bool hidden = !block.shown[i];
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
    }
    const std::vector<Port> inputs = describe_ode(model_).inputs;
    for (std::size_t i = 0; i < block_.measured.size(); ++i) {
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
      for (std::size_t i = 0; i < block_.noise.size(); ++i) {
        inputs_[block_.measured.size() + i] = block_.noise[i][samples_];
      }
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
      written.push_back({port++, block_.shown[i] ? states_[i] : next_states_[i]});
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
