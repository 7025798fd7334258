// Kind `fmu`: an FMI 2.0 or 3.0 unit, for model exchange or co-simulation.
#include "interfaces/kind.hpp"

#include "continuous/equations/equation_solver.hpp"
#include "continuous/fmu/model.hpp"
#include "continuous/fmu/tighten.hpp"

namespace tandem {

Kind fmu_kind() {
  return {.describe =
              [](const Component& component, const System& system) {
                return fmi::read_setup(component, system).description;
              },
          .create = [](const Component& component, const System& system) -> Simulator {
            fmi::Setup setup = fmi::read_setup(component, system);
            return setup.model_exchange
                       ? make_equation_solver(fmi::make_model_exchange(std::move(setup)))
                       : fmi::make_co_simulation(std::move(setup));
          },
          .tighten = fmi::tighten,
          .locates_watches = true,
          .open_equations =
              [](const Component& component, const System& system) {
                return fmi::make_model_exchange(fmi::read_setup(component, system));
              }};
}

}  // namespace tandem
