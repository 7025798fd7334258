// The rules of differentiation, which the solver and the prover each chain in their own way.
#pragma once

#include "model/expression/expression.hpp"

namespace tandem {

/// The derivative of one operation other than `if` by its operand 0 or 1, in which the operands
/// are the names `a` and `b`. It holds piece by piece: a comparison, `sign`, `floor`, `ceil` or
/// `round` counts as constant, and `abs`, `min` and `max` follow the branch in force.
Expression partial_derivative(Op op, int operand);

}  // namespace tandem
