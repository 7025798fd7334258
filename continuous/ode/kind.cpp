// The kind `ode`: differential equations with state events.
#include "interfaces/kind.hpp"

#include "continuous/ode/callable.hpp"
#include "continuous/ode/simulator.hpp"
#include "continuous/ode/tighten.hpp"

namespace tandem {

Kind ode_kind() {
  return {
      .describe = [](const Component& component,
                     const System&) { return describe_ode(read_ode(component)); },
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
