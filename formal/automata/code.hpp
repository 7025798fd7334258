// Builds and owns operations. It folds constants, and tracks the range of each result.
#pragma once

#include <deque>
#include <unordered_map>

#include "base/diagnostic.hpp"
#include "formal/automata/operation.hpp"

namespace tandem::ta {

using Op = const Operation*;

/// What cannot be folded without an error is left to fail if it is ever run. Negation is pushed
/// down to the leaves of a timed condition.
class Code {
 public:
  explicit Code(Machine& machine) : machine_(machine) {}

  /// The source of the operations that are built next.
  SourceLocation where;
  /// False for a query, whose lines are not those of the model's file.
  bool keeps_lines = true;

  [[noreturn]] void fail(const std::string& cause) const { throw InputError(where, cause); }
  /// Counts a unit of work. Throws InputError once a model has unfolded to too many.
  void spend();

  Op constant(int value);
  Op load(Op address);
  Op element(Op base, Op index, int first, int count, int stride);
  Op arithmetic(Arithmetic arithmetic, Op a, Op b);
  /// 0 or 1.
  Op truth(Op a);
  Op negation(Op a);
  Op both(Op a, Op b);
  Op either(Op a, Op b);
  Op choice(Op condition, Op a, Op b);
  Op store(Op address, Op value);
  Op modify(Op address, Arithmetic arithmetic, Op amount, bool gives_old);
  Op copy(Op to, Op from, int count);
  Op same(Op a, Op b, int count);
  Op reset(Op clock, Op value);
  Op rate(Op clock, Op value);
  /// `site` is an index into ClockUsage::ceilings.
  Op constraint(Op left, Op right, bool strict, Op bound, int site);
  Op deadlock(bool wanted);
  Op native(int index, int first_argument, int arity);
  Op then(Op first, Op second);
  Op loop(Op condition, Op body);
  Op count_turn();
  Op no_result();
  /// The statements one after the other, until one returns.
  Op sequence(Op first, Op second);

  /// Joins `parts` with an associative operation, as a balanced tree.
  template <typename Join>
  Op join(std::span<const Op> parts, int neutral, Join with) {
    if (parts.size() <= 1) {
      return parts.empty() ? constant(neutral) : parts[0];
    }
    const std::size_t half = parts.size() / 2;
    const Op first = join(parts.first(half), neutral, with);
    return with(first, join(parts.subspan(half), neutral, with));
  }
  /// Runs all of `parts`; gives the last one's result.
  Op in_turn(std::span<const Op> parts);

 private:
  Op add(Operation operation);

  Machine& machine_;
  std::deque<Operation> operations_;
  std::unordered_map<int, Op> constants_;
  std::size_t work_ = 0;
};

}  // namespace tandem::ta
