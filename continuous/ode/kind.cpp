// The kind `ode`: differential equations with state events.
#include "interfaces/kind.hpp"

#include "continuous/ode/callable.hpp"
#include "continuous/ode/compile/plant.hpp"
#include "continuous/ode/simulator.hpp"
#include "continuous/ode/tighten.hpp"

namespace tandem {
namespace {

Description describe_component(const Component& component, const System& system) {
  const OdeModel model = read_ode(component);
  Description description = describe_ode(model);
  for (const OdeCall& call : model.calls) {
    if (call.is_delay()) {
      delay_length(call, system.time_base);
    }
  }
  // A solver that is shared with FMUs shows an `ode` only points, and a delay needs the
  // polynomials.
  if (model.has_delays() && std::ranges::count(system.components, "fmu", &Component::kind) > 0) {
    description.equations = Equations::hidden;
  }
  return description;
}

}  // namespace

Kind ode_kind() {
  return {
      .describe = describe_component,
      .create = [](const Component& component, const System& system) -> Simulator {
        return make_ode_simulator(read_ode(component), system);
      },
      .tighten = tighten_ode,
      .locates_watches = true,
      .open_equations =
          [](const Component& component, const System& system) {
            return make_callable_ode(read_ode(component), system);
          },
      .read_equations = read_ode,

  };
}

}  // namespace tandem
