// An `ode` as equations that another solver calls, to be joined with FMUs or in an algebraic loop.
#pragma once

#include <memory>

#include "continuous/equations/equation_system.hpp"
#include "model/system/ode.hpp"

namespace tandem {

std::unique_ptr<EquationSystem> make_callable_ode(OdeModel model, const System& system);

}  // namespace tandem
