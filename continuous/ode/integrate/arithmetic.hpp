// The kinds of number that a tape can run on.
#pragma once

#include <array>

#include "continuous/ode/compile/graph.hpp"
#include "continuous/ode/compile/precise.hpp"
#include "continuous/ode/integrate/integrator.hpp"
#include "model/expression/interval.hpp"

namespace tandem {

constexpr double rounding_unit = std::numeric_limits<double>::epsilon();

template <typename Number>
struct OperatorArithmetic {
  using Value = Number;

  static Value add(const Value& a, const Value& b) { return a + b; }
  static Value subtract(const Value& a, const Value& b) { return a - b; }
  static Value multiply(const Value& a, const Value& b) { return a * b; }
  static Value divide(const Value& a, const Value& b) { return a / b; }
};

struct PlainArithmetic : OperatorArithmetic<double> {
  static double constant(Precise value) { return value.hi; }
  static bool is_true(double a) { return a != 0; }
  static double function(Op op, double a, double b) {
    return op == Op::negate ? -a : apply_smooth(op, a, b);
  }
};

/// Functions other than negation have only the precision of a double.
struct PreciseArithmetic : OperatorArithmetic<Precise> {
  static Precise constant(Precise value) { return value; }
  static bool is_true(Precise a) { return a.hi != 0; }
  static Precise function(Op op, Precise a, Precise b) {
    return op == Op::negate ? -a : Precise(apply_smooth(op, a.hi, b.hi));
  }
};

struct IntervalArithmetic : OperatorArithmetic<Interval> {
  static Interval around(double centre, double radius) {
    return std::isfinite(centre + radius) ? Interval(centre - radius, centre + radius)
                                          : Interval::whole();
  }
  static Interval constant(Precise value) {
    return around(value.hi, value.lo == 0 ? 0 : rounding_unit * std::fabs(value.hi));
  }
  static bool is_true(Interval a) { return a.lo != 0; }
  /// An operand times itself is never negative.
  static Interval multiply(const Interval& a, const Interval& b) {
    return &a == &b && a.contains(0.0) ? Interval(0, (a * a).hi) : a * b;
  }
  static Interval function(Op op, Interval a, Interval b);
};

/// One more than a step has: the last coefficient measures what the others leave out.
constexpr int max_series_order = max_step_degree + 1;

/// A Taylor series, cut off at some order. A degree below that order means that nothing was cut.
template <typename Number>
struct Series {
  std::array<Number, max_series_order + 1> terms{};  ///< zero beyond the degree
  int degree = 0;
};

/// `Base` is the arithmetic of the coefficients. With intervals, a result encloses the
/// coefficients of the expansion about every point that the operands enclose.
template <typename Base>
struct SeriesArithmetic {
  using Number = typename Base::Value;
  using Value = Series<Number>;

  int order = max_series_order;

  static Value constant(Precise value) { return {{Base::constant(value)}, 0}; }
  static bool is_true(const Value& a) { return Base::is_true(a.terms[0]); }
  Value add(const Value& a, const Value& b) const;
  Value subtract(const Value& a, const Value& b) const;
  Value multiply(const Value& a, const Value& b) const;
  Value divide(const Value& a, const Value& b) const;
  Value function(Op op, const Value& a, const Value& b) const;

 private:
  Value raised(const Value& a, Number start, Number exponent) const;
  Value integrated(Number start, const Value& slope, const Value& a) const;
  Value exponential(Number start, const Value& a) const;
  Value wave(Op op, const Value& a) const;
  Value tangent(Number start, const Value& a, double sign) const;
  Value reciprocal_slope(Op op, const Value& a) const;
};

}  // namespace tandem
