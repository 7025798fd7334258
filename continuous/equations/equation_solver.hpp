// The simulator of callable equations: a model-exchange FMU, or several plants in one.
#pragma once

#include <memory>

#include "continuous/equations/equation_system.hpp"

namespace tandem {

std::unique_ptr<ContinuousSimulator> make_equation_solver(std::unique_ptr<EquationSystem> system);

}  // namespace tandem
