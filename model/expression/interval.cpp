#include "model/expression/interval.hpp"

#include <array>
#include <bit>
#include <cstdint>
#include <numbers>

#include "model/expression/basic_arithmetic.hpp"

namespace tandem {
namespace {

constexpr double unbounded = std::numeric_limits<double>::infinity();
constexpr double largest_double = std::numeric_limits<double>::max();
constexpr double pi_above = std::numbers::pi + 5e-16;
/// Below this size the rounding error of a product may itself underflow.
constexpr double underflow_risk = 1e-280;

double next_up(double x) {
  if (x == 0) {
    return std::numeric_limits<double>::denorm_min();
  }
  const auto bits = std::bit_cast<std::int64_t>(x);
  return x == unbounded ? x : std::bit_cast<double>(x > 0 ? bits + 1 : bits - 1);
}

double sum_up(double a, double b) {
  const double sum = a + b;
  if (!std::isfinite(sum)) {
    return sum < 0 ? -largest_double : unbounded;
  }
  const double error = std::fabs(a) >= std::fabs(b) ? b - (sum - a) : a - (sum - b);
  return error > 0 ? next_up(sum) : sum;
}

/// Zero times an infinite end is zero, since the end itself is no participant.
double product_up(double a, double b) {
  if (a == 0 || b == 0) {
    return 0;
  }
  const double product = a * b;
  if (product == 0 && (a < 0) != (b < 0)) {
    return 0;
  }
  const bool enough = std::fabs(product) > underflow_risk && std::isfinite(product) &&
                      std::fma(a, b, -product) <= 0;
  return enough ? product : next_up(product);
}

double product_down(double a, double b) {
  return -product_up(-a, b);
}

/// Requires b >= 0, where zero stands for the limit from above.
double quotient_up(double a, double b) {
  if (a == 0 || (b == unbounded && std::isfinite(a))) {
    return 0;
  }
  const double quotient = a / std::fabs(b);
  if (std::isnan(quotient)) {
    return a > 0 ? unbounded : 0;
  }
  const bool enough =
      std::fabs(a) > underflow_risk && std::isfinite(quotient) && std::fma(quotient, b, -a) >= 0;
  return enough ? quotient : next_up(quotient);
}

/// Allows for the error of a C library function.
Interval loosened(double lo, double hi) {
  const auto above = [](double x) {
    const double slack = std::fabs(x) * 8 * std::numeric_limits<double>::epsilon();
    return std::isinf(x) ? next_up(x) : x + slack + 8 * std::numeric_limits<double>::denorm_min();
  };
  return {-above(-lo), above(hi)};
}

Interval clipped(Interval a, Interval limits) {
  return {std::clamp(a.lo, limits.lo, limits.hi), std::clamp(a.hi, limits.lo, limits.hi)};
}

Interval absolute(Interval a) {
  return {std::max({a.lo, -a.hi, 0.0}), a.magnitude()};
}

double value_at(Op op, double x) {
  return tandem::apply(op, std::span(&x, 1));
}

/// A function at one point, kept exact where it is known to be: sin 0, exp 0, log 1, acos 1.
Interval enclose_point(Op op, double x) {
  const double y = value_at(op, x);
  const bool exact = (x == 0 && (y == 0 || y == 1)) || (x == 1 && y == 0) ||
                     (op == Op::sqrt && x > underflow_risk && std::fma(y, y, -x) == 0);
  return exact ? Interval(y) : loosened(y, y);
}

Interval domain_of(Op op) {
  switch (op) {
    case Op::sqrt:
    case Op::log:
    case Op::log2:
    case Op::log10:
      return {0, unbounded};
    case Op::asin:
    case Op::acos:
    case Op::atanh:
      return {-1, 1};
    case Op::acosh:
      return {1, unbounded};
    default:
      return Interval::whole();
  }
}

Interval monotone(Op op, Interval a) {
  const Interval domain = domain_of(op);
  if (a.hi < domain.lo || a.lo > domain.hi) {
    return Interval::whole();
  }
  a = clipped(a, domain);
  return hull(enclose_point(op, a.lo), enclose_point(op, a.hi));
}

/// Whether `a` may hold (phase + k * period) * pi for a whole k.
bool may_hold_angle(Interval a, double phase, double period) {
  const Interval k = (a / Interval(std::numbers::pi, pi_above) - phase) / period;
  return std::floor(k.hi) >= k.lo;
}

Interval wave(Op op, Interval a) {
  if (!a.is_bounded()) {
    return {-1, 1};
  }
  Interval result = clipped(monotone(op, a), {-1, 1});
  const double crest = op == Op::sin ? 0.5 : 0;
  if (!a.is_point()) {
    result.hi = may_hold_angle(a, crest, 2) ? 1 : result.hi;
    result.lo = may_hold_angle(a, crest + 1, 2) ? -1 : result.lo;
  }
  return result;
}

bool is_whole_number(Interval a) {
  return a.is_point() && std::isfinite(a.lo) && a.lo == std::floor(a.lo);
}

/// Requires base >= 0, where a power is monotone in each operand.
Interval positive_power(Interval base, Interval exponent) {
  const auto corner = [](double x, double y) {
    const double z = std::pow(std::fabs(x), y);
    return x == 1 || y == 0 || (x == 0 && y > 0) ? Interval(z) : loosened(z, z);
  };
  Interval result = hull(corner(base.lo, exponent.lo), corner(base.hi, exponent.lo));
  if (!exponent.is_point()) {
    result = hull(result, hull(corner(base.lo, exponent.hi), corner(base.hi, exponent.hi)));
  }
  return clipped(result, {0, unbounded});
}

Interval whole_power(Interval base, double n) {
  if (n < 0) {
    return Interval(1) / whole_power(base, -n);
  }
  if (n <= 2) {
    return n == 0 ? Interval(1) : n == 1 ? base : absolute(base) * absolute(base);
  }
  if (std::fmod(n, 2) == 0) {
    return positive_power(absolute(base), n);
  }
  const auto odd = [n](double x) { return x < 0 ? -positive_power(-x, n) : positive_power(x, n); };
  return {odd(base.lo).lo, odd(base.hi).hi};
}

Interval any_power(Interval base, Interval exponent) {
  if (is_whole_number(exponent)) {
    return whole_power(base, exponent.lo);
  }
  if (base.lo < 0 && std::floor(exponent.hi) >= exponent.lo) {
    const double size = positive_power(absolute(base), exponent).hi;
    return {-size, size};
  }
  return base.hi < 0 ? Interval::whole() : positive_power(clipped(base, {0, unbounded}), exponent);
}

Interval remainder_of(Interval a, Interval b) {
  b = absolute(b);
  if (a.is_point() && b.is_point() && a.is_bounded() && b.lo > 0) {
    return std::fmod(a.lo, b.lo);
  }
  const Interval limits{std::max(std::min(a.lo, 0.0), -b.hi), std::min(std::max(a.hi, 0.0), b.hi)};
  const Interval ratio = a / b;
  if (ratio.is_bounded() && std::trunc(ratio.lo) == std::trunc(ratio.hi)) {
    return clipped(a - b * std::trunc(ratio.lo), limits);
  }
  return limits;
}

Interval angle_of(Interval y, Interval x) {
  if (x.lo <= 0 && y.contains(0.0)) {
    return {-pi_above, pi_above};
  }
  const auto [lo, hi] = std::minmax({std::atan2(y.lo, x.lo), std::atan2(y.lo, x.hi),
                                     std::atan2(y.hi, x.lo), std::atan2(y.hi, x.hi)});
  return loosened(lo, hi);
}

Interval truth_range(bool surely, bool possibly) {
  return {surely ? 1.0 : 0.0, possibly ? 1.0 : 0.0};
}

Interval truth_of(Interval a) {
  return truth_range(!a.contains(0.0), a != Interval(0));
}

Interval decide(Op op, Interval a, Interval b) {
  const Interval p = truth_of(a);
  const Interval q = truth_of(b);
  switch (op) {
    case Op::less:
      return truth_range(a.hi < b.lo, a.lo < b.hi);
    case Op::less_equal:
      return truth_range(a.hi <= b.lo, a.lo <= b.hi);
    case Op::greater:
      return decide(Op::less, b, a);
    case Op::greater_equal:
      return decide(Op::less_equal, b, a);
    case Op::equal:
      return truth_range(a.is_point() && a == b, a.lo <= b.hi && b.lo <= a.hi);
    case Op::not_equal:
      return 1 - decide(Op::equal, a, b);
    case Op::logical_not:
      return 1 - p;
    case Op::logical_and:
      return p * q;
    case Op::logical_or:
      return {std::max(p.lo, q.lo), std::max(p.hi, q.hi)};
    default:
      return decide(Op::logical_or, 1 - p, q);
  }
}

}  // namespace

Interval operator+(Interval a, Interval b) {
  return {-sum_up(-a.lo, -b.lo), sum_up(a.hi, b.hi)};
}

Interval operator*(Interval a, Interval b) {
  if (b.lo >= 0) {
    return {product_down(a.lo, a.lo < 0 ? b.hi : b.lo), product_up(a.hi, a.hi < 0 ? b.lo : b.hi)};
  }
  if (b.hi <= 0) {
    return -(a * -b);
  }
  return {std::min(product_down(a.lo, b.hi), product_down(a.hi, b.lo)),
          std::max(product_up(a.lo, b.lo), product_up(a.hi, b.hi))};
}

Interval operator/(Interval a, Interval b) {
  if (b.lo >= 0 && b.hi > 0) {
    return {-quotient_up(-a.lo, a.lo < 0 ? b.lo : b.hi), quotient_up(a.hi, a.hi < 0 ? b.hi : b.lo)};
  }
  return b.hi <= 0 && b.lo < 0 ? -(a / -b) : Interval::whole();
}

Interval enclose(Op op, std::span<const Interval> operands) {
  const Interval a = operands[0];
  const Interval b = operands.size() > 1 ? operands[1] : Interval();
  if (is_comparison(op) || is_logical(op)) {
    return decide(op, a, b);
  }
  // clang-format off
  switch (op) {
    case Op::number: case Op::name: case Op::negate: case Op::add: case Op::subtract:
    case Op::multiply: case Op::divide: return basic_arithmetic(op, a, b);
    case Op::modulo: return remainder_of(a, b);
    case Op::power: return any_power(a, b);
    case Op::choose: return !a.contains(0.0) ? b : a.is_point() ? operands[2] : hull(b, operands[2]);
    case Op::abs: return absolute(a);
    case Op::min: return {std::min(a.lo, b.lo), std::min(a.hi, b.hi)};
    case Op::max: return {std::max(a.lo, b.lo), std::max(a.hi, b.hi)};
    case Op::sign: case Op::floor: case Op::ceil: case Op::round:
      return {value_at(op, a.lo), value_at(op, a.hi)};
    case Op::hypot: return monotone(Op::sqrt, whole_power(a, 2) + whole_power(b, 2));
    case Op::sin: case Op::cos: return wave(op, a);
    case Op::tan: return is_defined(op, operands) ? monotone(op, a) : Interval::whole();
    case Op::atan2: return angle_of(a, b);
    case Op::exp: return clipped(monotone(op, a), {0, unbounded});
    case Op::cosh: return clipped(monotone(op, absolute(a)), {1, unbounded});
    case Op::tanh: return clipped(monotone(op, a), {-1, 1});
    default: return monotone(op, a);
  }
  // clang-format on
}

bool is_defined(Op op, std::span<const Interval> operands) {
  const Interval a = operands[0];
  switch (op) {
    case Op::divide:
    case Op::modulo:
      return !operands[1].contains(0.0);
    case Op::power:
      return (a.lo >= 0 || is_whole_number(operands[1])) &&
             (operands[1].lo >= 0 || !a.contains(0.0));
    case Op::tan:
      return a.is_bounded() && !may_hold_angle(a, 0.5, 1);
    case Op::log:
    case Op::log2:
    case Op::log10:
      return a.lo > 0;
    case Op::atanh:
      return a.magnitude() < 1;
    default:
      return domain_of(op).contains(a);
  }
}

Interval enclose(const Expression& expression,
                 const std::function<Interval(const std::string&)>& range_of, bool* defined) {
  const Op op = expression.op;
  if (expression.operands.empty()) {
    return op == Op::name ? range_of(expression.text) : Interval(expression.value);
  }
  std::array<Interval, 3> values{enclose(expression.operands[0], range_of, defined)};
  const Interval first = truth_of(values[0]);
  for (std::size_t i = 1; i < expression.operands.size(); ++i) {
    const bool needs_false = op == Op::logical_or || i == 2;
    const bool skipped = (op == Op::choose || is_logical(op)) && first == Interval(needs_false);
    values[i] = skipped ? Interval() : enclose(expression.operands[i], range_of, defined);
  }
  if (defined != nullptr && !is_defined(op, values)) {
    *defined = false;
  }
  return enclose(op, values);
}

}  // namespace tandem
