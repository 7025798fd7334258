// Which of an `ode`'s definitions and equations read which names.
#pragma once

#include <vector>

#include "model/system/ode.hpp"

namespace tandem {

/// The positions of the names of one role that the expression reads at the same instant: in the
/// arguments of a lookup table too, but not through a delay.
std::vector<std::size_t> used_in(const OdeModel& model, const Expression& expression,
                                 OdeSymbol::Role role);

/// An order in which each entry follows those that it uses; a cycle is an error.
std::vector<std::size_t> definition_order(const std::vector<std::vector<std::size_t>>& uses,
                                          const std::vector<Setting>& entries);

/// Gives each unknown the residual of a constraint that reads it. Throws InputError if that cannot
/// be done, which means that the index is higher than 1. There must be as many of each.
void assign_constraints(OdeModel& model, std::vector<Expression> residuals,
                        const std::vector<Setting>& constraints);

}  // namespace tandem
