#include "model/machine/guard.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "base/diagnostic.hpp"

namespace tandem {
namespace {

/// How far a few operations on doubles may stray from the exact result, relatively.
constexpr double rounding_slack = 1e-15;

double to_digits(double value, int digits) {
  return std::strtod(fmt::format("{:.{}e}", value, digits - 1).c_str(), nullptr);
}

bool nearly(double a, double b) {
  return std::fabs(a - b) <= rounding_slack * std::fabs(b);
}

/// A short decimal, or a fraction whose terms are too small for a match to be chance.
std::optional<Duration> simple_rational(double value) {
  if (value == std::floor(value) && value < 1e18) {
    return Duration(static_cast<std::int64_t>(value), 1);
  }
  if (const double rounded = to_digits(value, 12); nearly(rounded, value)) {
    return Duration::from_seconds(rounded);
  }
  std::pair<double, double> older{0, 1};
  std::pair<double, double> newer{1, 0};
  for (long double rest = value; newer.first * newer.second < 1e12;) {
    if (newer.second != 0 && nearly(newer.first / newer.second, value)) {
      return Duration(static_cast<Wide>(newer.first), static_cast<Wide>(newer.second));
    }
    const auto term = static_cast<double>(std::floor(rest));
    older = std::exchange(newer,
                          {term * newer.first + older.first, term * newer.second + older.second});
    rest = 1 / (rest - term);
  }
  return std::nullopt;
}

bool is_constant(const Expression& e) {
  return e.op == Op::number;
}

Expression fold_constants(const Expression& e, std::map<std::string, double>& approximated,
                          bool& inexact) {
  Expression folded{e.op, e.value, e.text, {}};
  std::vector<double> values;
  bool below = false;
  for (const Expression& operand : e.operands) {
    folded.operands.push_back(fold_constants(operand, approximated, below));
    values.push_back(folded.operands.back().value);
  }
  inexact = inexact || below;
  if (e.op == Op::name || !std::ranges::all_of(folded.operands, is_constant)) {
    return folded;
  }
  double value = values.empty() ? e.value : tandem::apply(e.op, values);
  const bool may_be_irrational = e.text == "pi" || e.op == Op::power || e.op >= Op::sqrt;
  // Arithmetic on an approximation stays exact while that is short: 2 sqrt(2) is twice sqrt(2).
  const bool too_long = below && !nearly(to_digits(value, irrational_digits + 3), value);
  if (std::isfinite(value) && (too_long || (may_be_irrational && std::fabs(value) > 1e-18 &&
                                            !simple_rational(std::fabs(value))))) {
    value = to_digits(value, irrational_digits);
    approximated.emplace(to_text(e), value);
    inexact = true;
  }
  return Expression::number(value);
}

Op mirrored(Op op) {
  return op == Op::less            ? Op::greater
         : op == Op::less_equal    ? Op::greater_equal
         : op == Op::greater       ? Op::less
         : op == Op::greater_equal ? Op::less_equal
                                   : op;
}

Expression binary(Op op, Expression left, Expression right) {
  Expression result{op, 0, {}, {}};
  result.operands.push_back(std::move(left));
  result.operands.push_back(std::move(right));
  return result;
}

/// Moves the outermost operation of the left side, which holds the clock, to the right side.
/// False, with the comparison spoilt, if it cannot.
bool peel(Expression& comparison, const std::vector<std::string>& clocks) {
  Expression left = std::move(comparison.operands[0]);
  if (left.operands.size() != 2) {
    return false;
  }
  const bool clock_first = mentions_any(left.operands[0], clocks);
  Expression& other = left.operands[clock_first ? 1 : 0];
  if (mentions_any(other, clocks)) {
    return false;
  }
  const bool scales = left.op == Op::multiply || (left.op == Op::divide && clock_first);
  const double factor = scales && names_in(other).empty() ? evaluate(other, {}) : 0;
  Expression& right = comparison.operands[1];
  if (left.op == Op::subtract && !clock_first) {
    right = binary(Op::subtract, std::move(other), std::move(right));
    comparison.op = mirrored(comparison.op);
  } else if (left.op == Op::add || left.op == Op::subtract) {
    right = binary(left.op == Op::add ? Op::subtract : Op::add, std::move(right), std::move(other));
  } else if (factor > 0) {
    right = binary(left.op == Op::divide ? Op::multiply : Op::divide, std::move(right),
                   std::move(other));
  } else {
    return false;
  }
  comparison.operands[0] = std::move(left.operands[clock_first ? 0 : 1]);
  return true;
}

}  // namespace

Duration exact_seconds(double seconds) {
  const std::optional<Duration> simple = simple_rational(seconds);
  return simple ? *simple : Duration::from_seconds(seconds);
}

Duration common_unit(const Duration& a, const Duration& b) {
  if (a.is_zero() || b.is_zero()) {
    return a + b;
  }
  // Reducing a fraction divides it by the common divisor of its terms.
  const Wide numerator = a.numerator() / Duration(a.numerator(), b.numerator()).numerator();
  Wide denominator = 0;
  if (__builtin_mul_overflow(Duration(a.denominator(), b.denominator()).numerator(),
                             b.denominator(), &denominator)) {
    throw InputError("the durations have too many different denominators to be exact together");
  }
  return {numerator, denominator};
}

Expression fold_time(const Expression& seconds, std::map<std::string, double>& approximated) {
  bool inexact = false;
  Expression folded = fold_constants(seconds, approximated, inexact);
  if (is_constant(folded) && !(std::fabs(folded.value) < 1e18)) {
    throw InputError(in_quotes(to_text(seconds)) + " is not a finite time");
  }
  if (is_constant(folded) && folded.value > 0) {
    folded.value = exact_seconds(folded.value).seconds();
  }
  return folded;
}

Expression normal_guard(const Expression& guard, const std::vector<std::string>& clocks,
                        std::map<std::string, double>& approximated) {
  if (is_logical(guard.op) || guard.op == Op::choose) {
    Expression normal{guard.op};
    for (const Expression& operand : guard.operands) {
      normal.operands.push_back(normal_guard(operand, clocks, approximated));
    }
    return normal;
  }
  if (!is_comparison(guard.op) ||
      mentions_any(guard.operands[0], clocks) == mentions_any(guard.operands[1], clocks)) {
    return guard;
  }
  Expression normal = mentions_any(guard.operands[0], clocks)
                          ? guard
                          : binary(mirrored(guard.op), guard.operands[1], guard.operands[0]);
  while (normal.operands[0].op != Op::name) {
    if (!peel(normal, clocks)) {
      return guard;
    }
  }
  normal.operands[1] = fold_time(normal.operands[1], approximated);
  return normal;
}

bool mentions_any(const Expression& expression, const std::vector<std::string>& names) {
  if (expression.op == Op::name) {
    return std::ranges::find(names, expression.text) != names.end();
  }
  return std::ranges::any_of(expression.operands,
                             [&](const Expression& e) { return mentions_any(e, names); });
}

std::optional<std::size_t> tested_clock(const Expression& expression,
                                        const std::vector<std::string>& clocks) {
  if (!is_comparison(expression.op) || expression.operands[0].op != Op::name) {
    return std::nullopt;
  }
  const auto found = std::ranges::find(clocks, expression.operands[0].text);
  if (found == clocks.end() || mentions_any(expression.operands[1], clocks)) {
    return std::nullopt;
  }
  return found - clocks.begin();
}

Expression truth(bool value) {
  return {Op::number, value ? 1.0 : 0.0, value ? "true" : "false", {}};
}

Expression negation(Expression operand) {
  if (is_constant(operand)) {
    return truth(operand.value == 0);
  }
  if (operand.op == Op::logical_not) {
    return std::move(operand.operands[0]);
  }
  Expression result{Op::logical_not, 0, {}, {}};
  result.operands.push_back(std::move(operand));
  return result;
}

Expression conjunction(Expression left, Expression right) {
  if (is_constant(left) || is_constant(right)) {
    const bool take_left = is_constant(left) ? left.value == 0 : right.value != 0;
    return take_left ? std::move(left) : std::move(right);
  }
  return binary(Op::logical_and, std::move(left), std::move(right));
}

Expression disjunction(Expression left, Expression right) {
  if (is_constant(left) || is_constant(right)) {
    const bool take_left = is_constant(left) ? left.value != 0 : right.value == 0;
    return take_left ? std::move(left) : std::move(right);
  }
  return binary(Op::logical_or, std::move(left), std::move(right));
}

}  // namespace tandem
