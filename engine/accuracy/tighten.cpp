#include "engine/accuracy/tighten.hpp"

#include "engine/plan.hpp"
#include "interfaces/tightening.hpp"

namespace tandem {

std::map<std::string, std::string> tighten(System& system) {
  std::map<std::string, std::string> left;
  for (Component& component : system.components) {
    if (const Kind kind = kind_of(component); kind.tighten != nullptr) {
      left[component.name] = kind.tighten(component, system);
    } else if (kind.describe(component, system).domain == Domain::continuous) {
      left[component.name] = "Tandem does not know how it is solved";
    }
  }
  Setting own("system", Setting::Table{}, {});
  left["system"] = tighten_tolerance(own, "coupling_tolerance", system.coupling_tolerance,
                                     least_relative_tolerance);
  system.coupling_tolerance = own.at("coupling_tolerance").as_number();
  if (system.max_step) {
    system.max_step = std::max<Ticks>(1, *system.max_step / step_tightening);
  }
  std::erase_if(left, [](const auto& entry) { return entry.second.empty(); });
  return left;
}

}  // namespace tandem
