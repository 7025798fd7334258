#include "formal/hybrid/interval_function.hpp"

#include <algorithm>
#include <limits>
#include <utility>

#include "model/expression/derivative.hpp"

namespace tandem::hybrid {
namespace {

bool is_stepwise(Op op) {
  return is_comparison(op) || is_logical(op) || op == Op::sign || op == Op::floor ||
         op == Op::ceil || op == Op::round;
}

/// Relative to a value. It is more than a run allows for: four times the machine epsilon.
constexpr double rounding_allowance = 16 * std::numeric_limits<double>::epsilon();

Interval with_rounding(Interval x) {
  return x * Interval(1 - rounding_allowance, 1 + rounding_allowance);
}

/// Holds both the double and the shortest decimal that stands for it. The two are the same if it
/// has so few binary digits that a double can tell all of its decimal ones.
Interval as_decimal(Interval x) {
  const double scaled = std::ldexp(x.lo, 10);
  return x.is_point() && (scaled != std::floor(scaled) || std::fabs(x.lo) > 1e15 ||
                          (x.lo != std::floor(x.lo) && std::fabs(x.lo) > 1e5))
             ? next_outward(x)
             : x;
}

bool is_arithmetic(Op op) {
  return op >= Op::add && op <= Op::power;
}

/// The operations whose result a rounding error can change by much.
bool is_step(Op op) {
  return (is_stepwise(op) && !is_logical(op)) || op == Op::modulo;
}

bool overlap(Interval a, Interval b) {
  return a.lo <= b.hi && b.lo <= a.hi;
}

bool has_vertical_tangent(Op op) {
  return op == Op::sqrt || op == Op::cbrt || op == Op::asin || op == Op::acos || op == Op::acosh;
}

/// The slope of max(a, b) by a.
Interval share_of_maximum(Interval a, Interval b) {
  return {a.lo >= b.hi && a.hi > b.lo ? 1.0 : 0.0, a.hi <= b.lo && a.lo < b.hi ? 0.0 : 1.0};
}

}  // namespace

IntervalFunction::IntervalFunction(const Expression& expression,
                                   const std::vector<std::string>& arguments, std::size_t variables,
                                   std::vector<bool> inexact)
    : variables_(variables), reads_(arguments.size()), inexact_(std::move(inexact)) {
  inexact_.resize(arguments.size());
  compile(expression, arguments);
  rounded_.resize(terms_.size());
  ranges_.resize(terms_.size());
  centres_.resize(terms_.size());
}

int IntervalFunction::compile(const Expression& expression,
                              const std::vector<std::string>& arguments) {
  const std::size_t first = terms_.size();
  Term term{.op = expression.op, .constant = expression.value};
  if (term.op == Op::name) {
    const std::size_t argument = std::ranges::find(arguments, expression.text) - arguments.begin();
    reads_.at(argument) = true;
    term.operands[0] = static_cast<int>(argument);
    term.varies = argument < variables_;
    term.inexact = inexact_[argument];
  }
  Triple constants;
  bool constant = !expression.operands.empty();
  for (const Expression& operand : expression.operands) {
    const int index = compile(operand, arguments);
    const Interval value = terms_[index].constant;
    constants[term.count] = is_arithmetic(term.op) ? as_decimal(value) : value;
    term.operands[term.count++] = index;
    term.varies = term.varies || terms_[index].varies;
    term.inexact = term.inexact || terms_[index].inexact;
    constant = constant && terms_[index].op == Op::number;
  }
  if (constant && !is_step(term.op) && tandem::is_defined(term.op, constants)) {
    terms_.resize(first);
    term = {.constant = enclose(term.op, constants)};
  } else if (term.varies && term.count > 0) {
    classify(term);
  }
  has_steps_ = has_steps_ || is_step(term.op);
  terms_.push_back(std::move(term));
  return static_cast<int>(terms_.size()) - 1;
}

void IntervalFunction::classify(Term& term) {
  const Op op = term.op;
  if (is_stepwise(op) || op == Op::modulo || op == Op::atan2 ||
      (op == Op::choose && terms_[term.operands[0]].varies)) {
    continuous_ = lipschitz_ = false;
  }
  if (op == Op::power) {
    const Term& exponent = terms_[term.operands[1]];
    const double n = exponent.constant.lo;
    lipschitz_ = lipschitz_ && exponent.op == Op::number && exponent.constant == std::floor(n);
  }
  lipschitz_ = lipschitz_ && !has_vertical_tangent(op);
  if (op == Op::power || op >= Op::sqrt) {
    for (int k = 0; k < term.count; ++k) {
      term.partials.push_back(partial_derivative(op, k));
    }
  }
}

IntervalFunction::Triple IntervalFunction::operands_of(const Term& term, const Box& values) {
  return {values[term.operands[0]], values[term.operands[1]], values[term.operands[2]]};
}

void IntervalFunction::evaluate_rounded(const Box& box) const {
  for (std::size_t i = 0; i < terms_.size(); ++i) {
    const Term& term = terms_[i];
    rounded_[i] = term.op == Op::number ? with_rounding(term.constant)
                  : term.op == Op::name ? with_rounding(box[term.operands[0]])
                                        : enclose(term.op, operands_of(term, rounded_));
  }
}

/// Within rounding of a step, a run takes the value on the step. Past it by a tick, either side's.
Interval IntervalFunction::enclose_step(const Term& term, const Box& values) const {
  const Interval exact = enclose(term.op, operands_of(term, values));
  Triple near = operands_of(term, rounded_);
  if (term.inexact) {
    near[0] = next_outward(near[0]);
    return hull(exact, enclose(term.op, near));
  }
  const Interval a = term.op == Op::modulo ? near[0] / near[1] : near[0];
  if (is_comparison(term.op) || term.op == Op::sign) {
    const bool level = overlap(a, term.op == Op::sign ? 0.0 : near[1]);
    return level ? hull(exact, enclose(term.op, Triple{})) : exact;
  }
  if (term.op == Op::modulo) {
    return std::floor(a.hi) >= a.lo ? hull(exact, 0.0) : exact;
  }
  const double outer = term.op == Op::floor  ? a.hi
                       : term.op == Op::ceil ? a.lo
                       : a.hi > 0            ? a.hi
                                             : a.lo;
  return std::isfinite(outer) ? hull(exact, enclose(term.op, Triple{outer})) : exact;
}

void IntervalFunction::evaluate(const Box& box, Box& values) const {
  if (has_steps_) {
    evaluate_rounded(box);
  }
  for (std::size_t i = 0; i < terms_.size(); ++i) {
    const Term& term = terms_[i];
    const auto [a, b, c] = term.operands;
    // clang-format off
    switch (term.op) {
      case Op::number: values[i] = term.constant; break;
      case Op::name: values[i] = box[a]; break;
      case Op::add: values[i] = values[a] + values[b]; break;
      case Op::subtract: values[i] = values[a] - values[b]; break;
      case Op::multiply: values[i] = values[a] * values[b]; break;
      default: values[i] = is_step(term.op) ? enclose_step(term, values)
                                            : enclose(term.op, operands_of(term, values));
    }
    // clang-format on
  }
}

Interval IntervalFunction::operator()(const Box& box) const {
  evaluate(box, ranges_);
  return ranges_.back();
}

Interval IntervalFunction::rounded(const Box& box) const {
  if (has_steps_) {  // whose values already allow for it
    return with_rounding((*this)(box));
  }
  evaluate_rounded(box);
  return rounded_.back();
}

bool IntervalFunction::may_switch(const Box& box) const {
  evaluate(box, ranges_);
  Triple partials;
  for (std::size_t i = 0; i < terms_.size(); ++i) {
    const Op op = terms_[i].op;
    const bool has_kink = op == Op::abs || op == Op::min || op == Op::max;
    if (terms_[i].varies && (is_step(op) || has_kink || op == Op::atan2) &&
        (!bound_partials(i, partials) || (has_kink && !partials[0].is_point()))) {
      return true;
    }
  }
  return false;
}

bool IntervalFunction::is_defined(const Box& box) const {
  evaluate(box, ranges_);
  std::vector<bool> needed(terms_.size());
  needed.back() = true;
  for (std::size_t i = terms_.size(); i-- > 0;) {
    const Term& term = terms_[i];
    if (!needed[i] || term.count == 0) {
      continue;
    }
    const Triple operands = operands_of(term, ranges_);
    if (!tandem::is_defined(term.op, operands)) {
      return false;
    }
    const bool guards = term.op == Op::choose || is_logical(term.op);
    for (int k = 0; k < term.count; ++k) {
      const bool when_false = term.op == Op::logical_or || k == 2;
      needed[term.operands[k]] =
          k == 0 || !guards || (when_false ? operands[0] == 0.0 : !operands[0].contains(0.0));
    }
  }
  return true;
}

bool IntervalFunction::bound_partials(std::size_t index, Triple& partials) const {
  const Term& term = terms_[index];
  const Triple operands = operands_of(term, ranges_);
  const Interval a = operands[0];
  const Interval b = operands[1];
  partials = {};
  if (is_stepwise(term.op)) {
    return ranges_[index].is_point();
  }
  bool smooth = tandem::is_defined(term.op, operands);
  // clang-format off
  switch (term.op) {
    case Op::negate: partials = {-1.0}; break;
    case Op::add: partials = {1.0, 1.0}; break;
    case Op::subtract: partials = {1.0, -1.0}; break;
    case Op::multiply: partials = {b, a}; break;
    case Op::divide: partials = {Interval(1) / b, -ranges_[index] / b}; break;
    case Op::abs: partials = {Interval(a.lo > 0 ? 1 : -1, a.hi < 0 ? -1 : 1)}; break;
    case Op::max: partials = {share_of_maximum(a, b), share_of_maximum(b, a)}; break;
    case Op::min: partials = {share_of_maximum(-a, -b), share_of_maximum(-b, -a)}; break;
    case Op::choose: partials[a == 0.0 ? 2 : 1] = 1.0; return a == 0.0 || !a.contains(0.0);
    case Op::modulo: {
      const Interval ratio = rounded_[term.operands[0]] / rounded_[term.operands[1]];
      partials = {1.0, -std::trunc(ratio.lo)};
      return smooth && ratio.is_bounded() && std::trunc(ratio.lo) == std::trunc(ratio.hi);
    }
    case Op::atan2: smooth = b.lo > 0 || !a.contains(0.0); break;
    default: break;
  }
  // clang-format on
  for (int k = 0; k < term.count && smooth; ++k) {
    if (!terms_[term.operands[k]].varies) {
      partials[k] = 0.0;
    } else if (!term.partials.empty()) {
      const auto operand = [&](const std::string& name) { return name == "a" ? a : b; };
      partials[k] = enclose(term.partials[k], operand, &smooth);
    }
    smooth = smooth && partials[k].is_bounded();
  }
  return smooth;
}

Interval IntervalFunction::rate(const Box& box, const Box& velocity) const {
  evaluate(box, ranges_);
  slopes_.assign(terms_.size(), 0.0);
  Triple partials;
  for (std::size_t i = 0; i < terms_.size(); ++i) {
    const Term& term = terms_[i];
    if (!term.varies) {
      continue;
    }
    if (term.op == Op::name) {
      slopes_[i] = velocity[term.operands[0]];
    } else if (!bound_partials(i, partials)) {
      slopes_[i] = Interval::whole();
    } else {
      for (int k = 0; k < term.count; ++k) {
        slopes_[i] = slopes_[i] + partials[k] * slopes_[term.operands[k]];
      }
    }
  }
  return slopes_.back();
}

Interval IntervalFunction::linearize(const Box& box, const Box& centre,
                                     std::span<Interval> slopes) const {
  evaluate(box, ranges_);
  const std::size_t n = variables_;
  slopes_.assign(terms_.size() * n, 0.0);
  Triple partials;
  for (std::size_t i = 0; i < terms_.size(); ++i) {
    const Term& term = terms_[i];
    // A term without slopes stands for its whole range.
    centres_[i] = ranges_[i];
    if (term.varies && term.op == Op::name) {
      centres_[i] = centre[term.operands[0]];
      slopes_[i * n + term.operands[0]] = centres_[i].is_point() ? 1.0 : 0.0;
    } else if (term.varies && bound_partials(i, partials)) {
      centres_[i] = enclose(term.op, operands_of(term, centres_));
      for (int k = 0; k < term.count; ++k) {
        for (std::size_t j = 0; j < n; ++j) {
          const Interval inner = slopes_[term.operands[k] * n + j];
          if (inner != 0.0) {
            slopes_[i * n + j] = slopes_[i * n + j] + partials[k] * inner;
          }
        }
      }
    }
  }
  std::ranges::copy(std::span(slopes_).last(n), slopes.begin());
  return centres_.back();
}

}  // namespace tandem::hybrid
