#include "continuous/fmu/tighten.hpp"

#include <cmath>

#include "continuous/fmu/setup.hpp"
#include "interfaces/tightening.hpp"

namespace tandem::fmi {
namespace {

/// What the solver inside a co-simulation FMU is taken to use if it is told no tolerance.
constexpr double usual_inner_tolerance = 1e-6;

}  // namespace

std::string tighten(Component& component, const System& system) {
  const Setup setup = read_setup(component, system);
  Setting& settings = component.settings;
  Duration step = tightened_step(setup.step, setup.base.duration(1));
  if (!setup.model_exchange && setup.can.internal_step > 0) {
    const Wide inner_steps = std::llround(setup.step.seconds() / setup.can.internal_step);
    const auto fewer = static_cast<std::int64_t>(std::max<Wide>(1, inner_steps / step_tightening));
    step = Duration(setup.step.numerator(),
                    setup.step.denominator() * std::max<Wide>(1, inner_steps)) *
           fewer;
  }
  settings.put({"step", step.text(), {"--tighten"}});
  if (setup.model_exchange) {
    tighten_tolerance(settings, "atol", setup.atol.value_or(default_atol));
    return tighten_tolerance(settings, "rtol", setup.rtol.value_or(default_rtol),
                             least_relative_tolerance);
  }
  tighten_tolerance(settings, "rtol", setup.rtol.value_or(usual_inner_tolerance),
                    least_relative_tolerance);
  return setup.can.internal_step > 0
             ? "the FMU has a fixed internal step"
             : "the FMU has a solver of its own, which may ignore the tighter rtol";
}

}  // namespace tandem::fmi
