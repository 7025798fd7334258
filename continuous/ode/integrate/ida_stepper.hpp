// IDA's BDF method for equations of index 1, one step at a time like the stepper on CVODE.
#pragma once

#include "continuous/ode/integrate/cvode_stepper.hpp"

namespace tandem {

/// For each algebraic state, the problem's `derivatives` give the residual of a constraint. It must
/// have a Jacobian. A restart needs values that meet the constraints to about the tolerance.
std::unique_ptr<Integrator> make_ida_stepper(CvodeProblem problem, std::vector<bool> algebraic);

}  // namespace tandem
