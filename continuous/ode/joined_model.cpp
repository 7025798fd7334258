#include "continuous/ode/joined_model.hpp"

#include <map>

#include "model/system/coupling.hpp"
#include "model/system/ode_structure.hpp"

namespace tandem {
namespace {

using Role = OdeSymbol::Role;

class OdeJoiner {
 public:
  OdeJoiner(const std::vector<NamedOde>& plants, const std::vector<Link>& links) : plants_(plants) {
    joint_.symbols["t"] = {};
    joint_.rtol = joint_.atol = HUGE_VAL;
    for (const Link& link : links) {
      const auto& [source, model] = plants[index(link.from.participant)];
      const auto& [receiver, driven] = plants[index(link.to.participant)];
      Expression value =
          Expression::name(source + "." + describe_ode(model).outputs[link.from.port].name);
      if (link.conversion != Conversion{}) {
        value = {Op::multiply, 0, {}, {Expression::number(link.conversion.scale), value}};
        value = {Op::add, 0, {}, {value, Expression::number(link.conversion.offset)}};
      }
      drivers_[receiver + "." + driven.inputs[link.to.port].name] = value;
    }
  }

  std::optional<JoinedOde> join() {
    for (const NamedOde& plant : plants_) {
      add(plant);
    }
    if (!order_outputs()) {
      return std::nullopt;
    }
    return JoinedOde{joint_, places()};
  }

 private:
  Expression renamed(const Expression& expression, const std::string& plant) const {
    return substitute(expression, [&](const std::string& name) -> std::optional<Expression> {
      if (name == "t") {
        return std::nullopt;
      }
      const auto driver = drivers_.find(plant + "." + name);
      return driver != drivers_.end() ? driver->second : Expression::name(plant + "." + name);
    });
  }

  template <typename Item>
  Item& append(std::vector<Item>& list, const Item& item, const std::string& plant,
               std::optional<Role> role) {
    Item& added = list.emplace_back(item);
    added.name = plant + "." + item.name;
    if (role) {
      joint_.symbols.try_emplace(added.name, OdeSymbol{*role, list.size() - 1});
    }
    return added;
  }

  void add(const NamedOde& plant) {
    const auto& [name, model] = plant;
    const std::size_t first_state = joint_.states.size();
    for (const std::size_t position : model.parameter_order) {
      joint_.parameter_order.push_back(joint_.parameters.size() + position);
    }
    for (const OdeValue& parameter : model.parameters) {
      auto& definition = append(joint_.parameters, parameter, name, Role::parameter).definition;
      definition = definition ? std::optional(renamed(*definition, name)) : std::nullopt;
    }
    for (const OdeValue& input : model.inputs) {
      append(joint_.inputs, input, name, Role::input);
    }
    for (const OdeState& state : model.states) {
      append(joint_.states, state, name, Role::state).derivative = renamed(state.derivative, name);
    }
    for (const OdeOutput& output : model.outputs) {
      append(joint_.outputs, output, name, Role::output).expression =
          renamed(output.expression, name);
    }
    for (const OdeOutput& watch : model.watches) {
      append(joint_.watches, watch, name, std::nullopt).expression =
          renamed(watch.expression, name);
    }
    for (const OdeEvent& event : model.events) {
      OdeEvent& added = append(joint_.events, event, name, std::nullopt);
      added.when = renamed(event.when, name);
      for (OdeReset& reset : added.resets) {
        reset = {first_state + reset.state, renamed(reset.value, name)};
      }
    }
    for (const OdeCall& call : model.calls) {
      for (Expression& argument : append(joint_.calls, call, name, Role::call).arguments) {
        argument = renamed(argument, name);
      }
    }
    if (model.max_step) {
      joint_.max_step = std::min(joint_.max_step.value_or(*model.max_step), *model.max_step);
    }
    joint_.rtol = std::min(joint_.rtol, model.rtol);
    joint_.atol = std::min(joint_.atol, model.atol);
  }

  bool order_outputs() {
    Predecessors uses(joint_.outputs.size());
    for (std::size_t i = 0; i < uses.size(); ++i) {
      uses[i] = used_in(joint_, joint_.outputs[i].expression, Role::output);
    }
    for (const std::vector<std::size_t>& loop : strong_components(uses)) {
      if (loop.size() > 1 || std::ranges::count(uses[loop.front()], loop.front()) > 0) {
        return false;
      }
      joint_.output_order.push_back(loop.front());
    }
    return true;
  }

  std::vector<PortPlaces> places() const {
    std::vector<PortPlaces> all;
    PortIndex input = 0;
    PortIndex state = 0;
    auto output = static_cast<PortIndex>(joint_.states.size());
    PortIndex event = joint_.event_port(0);
    PortIndex watch = joint_.event_port(joint_.events.size());
    const auto take = [](std::vector<PortIndex>& ports, PortIndex& next, std::size_t count) {
      for (; count > 0; --count) {
        ports.push_back(next++);
      }
    };
    for (const auto& [name, model] : plants_) {
      PortPlaces& own = all.emplace_back();
      take(own.inputs, input, model.inputs.size());
      take(own.outputs, state, model.states.size());
      take(own.outputs, output, model.outputs.size());
      take(own.outputs, event, model.events.size());
      take(own.outputs, watch, model.watches.size());
    }
    return all;
  }

  const std::vector<NamedOde>& plants_;
  std::map<std::string, Expression> drivers_;  ///< by the joint name of the input
  OdeModel joint_;
};

}  // namespace

std::optional<JoinedOde> join_odes(const std::vector<NamedOde>& plants,
                                   const std::vector<Link>& links) {
  return OdeJoiner(plants, links).join();
}

}  // namespace tandem
