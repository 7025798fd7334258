// The simulator of an `ode`. It keeps the segments of the last advance and any computed beyond it,
// so that advancing, reading and retreating are moves of a cursor that leave the trajectory alone.
#pragma once

#include <memory>

#include "interfaces/continuous_simulator.hpp"
#include "model/system/ode.hpp"

namespace tandem {

std::unique_ptr<ContinuousSimulator> make_ode_simulator(OdeModel model, const System& system);

}  // namespace tandem
