// Conditions compiled for a stack machine that runs each instruction over many rows at once. A row
// has what one property reads of one moment.
#pragma once

#include <span>
#include <vector>

#include "formal/monitor/signals.hpp"
#include "model/expression/expression.hpp"

namespace tandem::stl {

/// Between false, 0, and true, 1, so that `&&` is the least and `||` the most.
constexpr double unknown_truth = 0.5;

/// The columns of a property's rows. They are added as programs ask for them.
struct RowLayout {
  const Signals* signals = nullptr;
  std::vector<std::size_t> sources;  ///< of each column, its index in the Readings
  std::vector<Slot> varying;
  /// For each `==` or `!=` of varying values, by its text, a column that is 1 where the sides
  /// cross.
  std::map<std::string, std::size_t> crossing_columns;

  std::size_t column(std::size_t source);
  std::size_t width() const { return sources.size(); }
  const Signal& signal(const std::string& name) const {
    return signals->list[signals->slot_of.at(name)];
  }
  bool varies(const Expression& expression) const;
};

class ConditionProgram {
 public:
  static ConditionProgram truth(const Expression& condition, RowLayout& layout);
  static ConditionProgram number(const Expression& expression, RowLayout& layout);
  /// `located` is `stated` with watches for some comparisons, which then give the margin's sign.
  /// Throws InputError if it is not.
  static ConditionProgram margin(const Expression& stated, const Expression& located,
                                 RowLayout& layout);
  /// Whether its margin can be finite: it has a comparison, other than one of the time alone.
  static bool has_margin(const Expression& stated, const Signals& signals);

  /// The result for each of `count` rows. It lies in `stack`.
  std::span<double> run(const double* rows, std::size_t width, std::size_t count,
                        std::vector<double>& stack) const;

 private:
  enum class Code {
    load,
    constant,
    apply,
    least,
    most,
    complement,
    where,        ///< the top becomes `number` where the column is 0
    where_not,    ///< likewise, where it is not
    where_known,  ///< likewise, where it is NaN
    distance,     ///< the margin of a comparison, from its truth and its two sides
    certainty,    ///< the margin of a truth value
  };
  struct Instruction {
    Code code = Code::constant;
    Op op = Op::number;
    std::size_t top = 0;  ///< the place on the stack of its result, and of its first operand
    std::size_t column = 0;
    double number = 0;
  };
  class Compiler;

  std::vector<Instruction> code_;
  std::size_t depth_ = 0;
};

}  // namespace tandem::stl
