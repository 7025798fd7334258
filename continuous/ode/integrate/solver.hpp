// The solver "cvode" for a plant: CVODE with an analytic Jacobian, behind a Taylor starter.
//
// A multistep method begins each restart at first order, with dozens of tiny steps. So the first
// few steps after a restart follow the Taylor series of the solution instead, under the same
// tolerances. A plant that is switched often may never need more; a stiff one gets on to CVODE
// almost at once, as those steps are then very short.
//
// A plant with constraints gets IDA instead, with no starter.
#pragma once

#include <memory>

#include "continuous/ode/integrate/dynamics.hpp"

namespace tandem {

std::unique_ptr<Integrator> make_started_cvode(const Plant& plant, Dynamics& dynamics);

}  // namespace tandem
