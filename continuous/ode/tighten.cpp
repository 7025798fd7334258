#include "continuous/ode/tighten.hpp"

#include "interfaces/tightening.hpp"
#include "model/system/ode.hpp"

namespace tandem {

std::string tighten_ode(Component& component, const System& /*system*/) {
  const OdeModel model = read_ode(component);
  Setting::Table quanta;
  for (const OdeState& state : model.states) {
    if (state.quantum) {
      quanta.entries.emplace_back(state.name, *state.quantum / step_tightening, state.where);
    }
  }
  if (model.solver != OdeSolver::cvode) {
    component.settings.put({"quantum", std::move(quanta), component.settings.where()});
    return "";
  }
  tighten_tolerance(component.settings, "atol", model.atol);
  if (!model.states.empty() && model.states.front().atol) {
    Setting::Table each;
    for (std::size_t i = 0; i < model.states.size(); ++i) {
      const OdeState& state = model.states[i];
      each.entries.emplace_back(state.name, model.atol_of(i) / tolerance_tightening, state.where);
    }
    component.settings.put({"atol", std::move(each), component.settings.where()});
  }
  // Under a loose tolerance the limits on a step's length decide, so two loose runs can be equal.
  const double rtol = std::min(model.rtol, OdeModel().rtol);
  return tighten_tolerance(component.settings, "rtol", rtol, least_relative_tolerance);
}

}  // namespace tandem
