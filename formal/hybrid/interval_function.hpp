// An expression compiled for repeated evaluation over boxes, with enclosures of its slopes.
#pragma once

#include <array>
#include <span>
#include <string>
#include <vector>

#include "formal/hybrid/box.hpp"
#include "model/expression/expression.hpp"

namespace tandem::hybrid {

/// It also holds what a run makes of the expression. A run does arithmetic on constants in decimal,
/// takes two sides that differ only by rounding for equal, and stops one tick past a threshold.
/// Evaluation uses scratch space, so one object serves one thread.
class IntervalFunction {
 public:
  /// The expression names only `arguments`, of which the first `variables` vary continuously.
  /// Those marked in `inexact` may lie just outside a box, which a step such as `sign(x)` can tell.
  IntervalFunction(const Expression& expression, const std::vector<std::string>& arguments,
                   std::size_t variables, std::vector<bool> inexact = {});

  /// Holds the value at each point of the box where there is one.
  Interval operator()(const Box& box) const;

  /// The same, with each number and argument off by its rounding.
  Interval rounded(const Box& box) const;
  /// Whether a branch, as of `if` or `max`, may change as the variables move in the box.
  bool may_switch(const Box& box) const;

  /// False if some operation may lack a value. What an undecided `if`, `&&` or `||` guards is
  /// taken to be guarded properly.
  bool is_defined(const Box& box) const;

  /// Encloses the rate of change along any path in the box whose velocity is in `velocity`.
  Interval rate(const Box& box, const Box& velocity) const;

  /// Returns v and fills `slopes`, so that f(x) is in v + slopes (x - centre) for each x in the
  /// box. `centre` lies within the box; where it is not a point, that argument has no slope.
  Interval linearize(const Box& box, const Box& centre, std::span<Interval> slopes) const;

  /// The number of its operations.
  std::size_t size() const { return terms_.size(); }
  bool reads(std::size_t argument) const { return reads_[argument]; }
  /// Both by the form of the expression, in the variables, and wherever it is defined.
  bool is_continuous() const { return continuous_; }
  bool is_lipschitz() const { return lipschitz_; }

 private:
  struct Term {
    Op op = Op::number;
    std::array<int, 3> operands{};  ///< earlier terms; for a name, the first is its argument
    int count = 0;
    bool varies = false;
    bool inexact = false;
    Interval constant;
    std::vector<Expression> partials;  ///< of a smooth function, by each operand
  };
  using Triple = std::array<Interval, 3>;

  int compile(const Expression& expression, const std::vector<std::string>& arguments);
  void classify(Term& term);
  void evaluate(const Box& box, Box& values) const;
  void evaluate_rounded(const Box& box) const;
  Interval enclose_step(const Term& term, const Box& values) const;
  static Triple operands_of(const Term& term, const Box& values);
  /// Bounds the term's difference quotients by each operand; false if there is no such bound.
  bool bound_partials(std::size_t index, Triple& partials) const;

  std::vector<Term> terms_;
  std::size_t variables_;
  std::vector<bool> reads_;
  std::vector<bool> inexact_;
  bool has_steps_ = false;
  bool continuous_ = true;
  bool lipschitz_ = true;
  mutable Box ranges_;
  mutable Box rounded_;
  mutable Box centres_;
  mutable Box slopes_;
};

}  // namespace tandem::hybrid
