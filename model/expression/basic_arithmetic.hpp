// The operations that read the same for every kind of number: doubles, intervals.
#pragma once

#include "model/expression/expression.hpp"

namespace tandem {

/// For a negation, sum, difference, product or quotient. A number or a name stands for `a`.
template <typename Number>
Number basic_arithmetic(Op op, Number a, Number b) {
  // clang-format off
  switch (op) {
    case Op::negate: return -a;
    case Op::add: return a + b;
    case Op::subtract: return a - b;
    case Op::multiply: return a * b;
    case Op::divide: return a / b;
    default: return a;
  }
  // clang-format on
}

}  // namespace tandem
