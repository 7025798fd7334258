#include "formal/hybrid/interval_function.hpp"

#include <algorithm>

#include "model/expression/derivative.hpp"

namespace tandem::hybrid {
namespace {

bool is_stepwise(Op op) {
  return is_comparison(op) || is_logical(op) || op == Op::sign || op == Op::floor ||
         op == Op::ceil || op == Op::round;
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
                                   const std::vector<std::string>& arguments, std::size_t variables)
    : variables_(variables), reads_(arguments.size()) {
  compile(expression, arguments);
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
  }
  Triple constants;
  bool constant = !expression.operands.empty();
  for (const Expression& operand : expression.operands) {
    const int index = compile(operand, arguments);
    constants[term.count] = terms_[index].constant;
    term.operands[term.count++] = index;
    term.varies = term.varies || terms_[index].varies;
    constant = constant && terms_[index].op == Op::number;
  }
  if (constant && tandem::is_defined(term.op, constants)) {
    terms_.resize(first);
    term = {.constant = enclose(term.op, constants)};
  } else if (term.varies && term.count > 0) {
    classify(term);
  }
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

void IntervalFunction::evaluate(const Box& box, Box& values) const {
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
      default: values[i] = enclose(term.op, operands_of(term, values));
    }
    // clang-format on
  }
}

Interval IntervalFunction::operator()(const Box& box) const {
  evaluate(box, ranges_);
  return ranges_.back();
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
      const Interval ratio = a / b;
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
