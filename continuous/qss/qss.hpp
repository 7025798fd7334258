// Quantized state systems of order 1 to 3. The derivatives read a quantized copy of each state,
// which is renewed only when the state has drifted one quantum away from it.
#pragma once

#include <memory>

#include "continuous/ode/integrate/integrator.hpp"
#include "model/system/ode.hpp"

namespace tandem {

/// For a model whose solver is one of the three. `equations` must outlive the integrator.
std::unique_ptr<Integrator> make_qss_integrator(const OdeModel& model, StateEquations& equations);

}  // namespace tandem
