#include "continuous/ode/integrate/arithmetic.hpp"

#include <algorithm>
#include <numbers>

namespace tandem {
namespace {

/// Terms that cancel exactly leave a lower degree, unless something was cut off before.
template <typename Number>
Series<Number> trimmed(Series<Number> a, int order) {
  while (a.degree > 0 && a.degree < order && a.terms[a.degree] == Number(0)) {
    --a.degree;
  }
  return a;
}

/// Term k of the series whose slope is `slope` times that of `a`.
template <typename Number>
Number chained_term(const Series<Number>& slope, const Series<Number>& a, int k) {
  Number sum(0);
  for (int j = 1; j <= std::min(k, a.degree); ++j) {
    sum = sum + Number(j) * a.terms[j] * slope.terms[k - j];
  }
  return sum / Number(k);
}

/// Whether `apply_smooth` moves the operand to the edge of the domain throughout.
bool is_past_domain(Op op, Interval a, Interval exponent) {
  const bool root = op == Op::sqrt || (op == Op::power && std::floor(exponent.hi) < exponent.lo);
  return (root && a.hi < 0) || (op == Op::acosh && a.hi < 1) ||
         ((op == Op::asin || op == Op::acos) && (a.hi < -1 || a.lo > 1));
}

}  // namespace

Interval IntervalArithmetic::function(Op op, Interval a, Interval b) {
  if (is_past_domain(op, a, b)) {
    a = op == Op::sqrt || op == Op::power ? 0 : op == Op::acosh || a.lo > 0 ? 1 : -1;
  }
  return enclose(op, std::array{a, b});
}

template <typename Base>
auto SeriesArithmetic<Base>::add(const Value& a, const Value& b) const -> Value {
  Value sum{{}, std::max(a.degree, b.degree)};
  for (int k = 0; k <= sum.degree; ++k) {
    sum.terms[k] = a.terms[k] + b.terms[k];
  }
  return trimmed(sum, order);
}

template <typename Base>
auto SeriesArithmetic<Base>::subtract(const Value& a, const Value& b) const -> Value {
  Value difference{{}, std::max(a.degree, b.degree)};
  for (int k = 0; k <= difference.degree; ++k) {
    difference.terms[k] = a.terms[k] - b.terms[k];
  }
  return trimmed(difference, order);
}

template <typename Base>
auto SeriesArithmetic<Base>::multiply(const Value& a, const Value& b) const -> Value {
  Value product{{Base::multiply(a.terms[0], b.terms[0])}, std::min(a.degree + b.degree, order)};
  for (int k = 1; k <= product.degree; ++k) {
    Number sum(0);
    for (int j = std::max(0, k - b.degree); j <= std::min(k, a.degree); ++j) {
      sum = sum + a.terms[j] * b.terms[k - j];
    }
    product.terms[k] = sum;
  }
  return trimmed(product, order);
}

template <typename Base>
auto SeriesArithmetic<Base>::divide(const Value& a, const Value& b) const -> Value {
  Value quotient{{}, b.degree == 0 ? a.degree : order};
  for (int k = 0; k <= quotient.degree; ++k) {
    Number rest = a.terms[k];
    for (int j = 1; j <= std::min(k, b.degree); ++j) {
      rest = rest - b.terms[j] * quotient.terms[k - j];
    }
    quotient.terms[k] = rest / b.terms[0];
  }
  return quotient;
}

template <typename Base>
auto SeriesArithmetic<Base>::raised(const Value& a, Number start, Number exponent) const -> Value {
  Value power{{start}, order};
  for (int k = 1; k <= order; ++k) {
    Number sum(0);
    for (int j = 1; j <= std::min(k, a.degree); ++j) {
      sum = sum + (exponent * Number(j) - Number(k - j)) * a.terms[j] * power.terms[k - j];
    }
    power.terms[k] = sum / (Number(k) * a.terms[0]);
  }
  return power;
}

template <typename Base>
auto SeriesArithmetic<Base>::integrated(Number start, const Value& slope, const Value& a) const
    -> Value {
  Value result{{start}, order};
  for (int k = 1; k <= order; ++k) {
    result.terms[k] = chained_term(slope, a, k);
  }
  return result;
}

template <typename Base>
auto SeriesArithmetic<Base>::exponential(Number start, const Value& a) const -> Value {
  Value result{{start}, order};
  for (int k = 1; k <= order; ++k) {
    result.terms[k] = chained_term(result, a, k);
  }
  return result;
}

template <typename Base>
auto SeriesArithmetic<Base>::wave(Op op, const Value& a) const -> Value {
  const bool circular = op == Op::sin || op == Op::cos;
  const Number x = a.terms[0];
  Value odd{{Base::function(circular ? Op::sin : Op::sinh, x, x)}, order};
  Value even{{Base::function(circular ? Op::cos : Op::cosh, x, x)}, order};
  for (int k = 1; k <= order; ++k) {
    odd.terms[k] = chained_term(even, a, k);
    even.terms[k] = circular ? -chained_term(odd, a, k) : chained_term(odd, a, k);
  }
  return op == Op::sin || op == Op::sinh ? odd : even;
}

/// The function y whose slope is 1 + sign * y^2.
template <typename Base>
auto SeriesArithmetic<Base>::tangent(Number start, const Value& a, double sign) const -> Value {
  Value result{{start}, order};
  Value slope{{}, order};
  for (int k = 0; k < order; ++k) {
    Number square(0);
    for (int j = 0; j <= k; ++j) {
      square = square + Base::multiply(result.terms[j], result.terms[k - j]);
    }
    slope.terms[k] = Number(k == 0 ? 1 : 0) + Number(sign) * square;
    result.terms[k + 1] = chained_term(slope, a, k + 1);
  }
  return result;
}

/// One over the slope of a logarithm or an inverse function.
template <typename Base>
auto SeriesArithmetic<Base>::reciprocal_slope(Op op, const Value& a) const -> Value {
  const Value unit = constant(Precise(1.0));
  const auto root = [this](const Value& x) { return function(Op::sqrt, x, x); };
  switch (op) {
    case Op::log:
      return a;
    case Op::log2:
      return multiply(a, constant(Precise(std::numbers::ln2)));
    case Op::log10:
      return multiply(a, constant(Precise(std::numbers::ln10)));
    case Op::asin:
      return root(reciprocal_slope(Op::atanh, a));
    case Op::acos:
      return subtract({}, reciprocal_slope(Op::asin, a));
    case Op::atan:
      return add(unit, multiply(a, a));
    case Op::asinh:
      return root(reciprocal_slope(Op::atan, a));
    case Op::acosh:
      return root(subtract(multiply(a, a), unit));
    default:
      return subtract(unit, multiply(a, a));
  }
}

template <typename Base>
auto SeriesArithmetic<Base>::function(Op op, const Value& a, const Value& b) const -> Value {
  if (op == Op::negate) {
    return subtract({}, a);
  }
  const Number start = Base::function(op, a.terms[0], b.terms[0]);
  if ((a.degree == 0 && b.degree == 0) || order == 0) {
    return {{start}, 0};
  }
  if (is_past_domain(op, a.terms[0], b.terms[0])) {
    return {{start}, order};  // level here, but perhaps not further on
  }
  switch (op) {
    case Op::sqrt:
      return raised(a, start, 0.5);
    case Op::cbrt:
      return raised(a, start, 1.0 / 3);
    case Op::power:
      return b.degree == 0 ? raised(a, start, b.terms[0])
                           : exponential(start, multiply(b, function(Op::log, a, a)));
    case Op::exp:
      return exponential(start, a);
    case Op::sin:
    case Op::cos:
    case Op::sinh:
    case Op::cosh:
      return wave(op, a);
    case Op::tan:
    case Op::tanh:
      return tangent(start, a, op == Op::tan ? 1 : -1);
    case Op::atan2: {
      const Value norm = add(multiply(a, a), multiply(b, b));
      return subtract(integrated(start, divide(b, norm), a), integrated(0, divide(a, norm), b));
    }
    default:
      return integrated(start, divide(constant(Precise(1.0)), reciprocal_slope(op, a)), a);
  }
}

template struct SeriesArithmetic<PlainArithmetic>;
template struct SeriesArithmetic<IntervalArithmetic>;

}  // namespace tandem
