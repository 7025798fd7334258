#include "model/expression/derivative.hpp"

#include <string_view>

namespace tandem {
namespace {

/// The partial derivative of an operation by its operand `a` or `b`, written in those names.
std::string_view partial_rule(Op op, bool second) {
  // clang-format off
  switch (op) {
    case Op::negate: return "-1";
    case Op::add: return "1";
    case Op::subtract: return second ? "-1" : "1";
    case Op::multiply: return second ? "a" : "b";
    case Op::divide: return second ? "-a / b^2" : "1 / b";
    case Op::modulo: return second ? "-sign(a / b) * floor(abs(a / b))" : "1";
    case Op::power: return second ? "a^b * log(a)" : "b * a^(b - 1)";
    case Op::abs: return "sign(a)";
    case Op::min: return second ? "b < a" : "a <= b";
    case Op::max: return second ? "b > a" : "a >= b";
    case Op::sqrt: return "0.5 / sqrt(a)";
    case Op::cbrt: return "1 / (3 * cbrt(a)^2)";
    case Op::exp: return "exp(a)";
    case Op::log: return "1 / a";
    case Op::log2: return "1 / (a * log(2))";
    case Op::log10: return "1 / (a * log(10))";
    case Op::hypot: return second ? "b / hypot(a, b)" : "a / hypot(a, b)";
    case Op::sin: return "cos(a)";
    case Op::cos: return "-sin(a)";
    case Op::tan: return "1 + tan(a)^2";
    case Op::asin: return "1 / sqrt(1 - a^2)";
    case Op::acos: return "-1 / sqrt(1 - a^2)";
    case Op::atan: return "1 / (1 + a^2)";
    case Op::atan2: return second ? "-a / (a^2 + b^2)" : "b / (a^2 + b^2)";
    case Op::sinh: return "cosh(a)";
    case Op::cosh: return "sinh(a)";
    case Op::tanh: return "1 - tanh(a)^2";
    case Op::asinh: return "1 / sqrt(a^2 + 1)";
    case Op::acosh: return "1 / sqrt(a^2 - 1)";
    case Op::atanh: return "1 / (1 - a^2)";
    default: return "0";
  }
  // clang-format on
}

}  // namespace

Expression partial_derivative(Op op, int operand) {
  return parse_expression(partial_rule(op, operand == 1));
}

}  // namespace tandem
