// A formula reduced to the few operators that the monitors of truth and of margins implement.
#pragma once

#include <optional>
#include <vector>

#include "formal/monitor/position.hpp"
#include "model/system/formula.hpp"

namespace tandem::stl {

/// A node, or its negation.
struct Operand {
  std::size_t node = 0;
  bool negated = false;

  Operand operator!() const { return {node, !negated}; }
};

struct Node {
  enum class Kind {
    condition,
    either,   ///< a || b
    some,     ///< a holds somewhere from `first` to `last`
    until,    ///< b holds now or later, and a before that; what lies past `last` does not matter
    since,    ///< b holds now or earlier, and a after that
    rise,     ///< of a
    at_end,   ///< a holds at the last position of the trace
    unknown,  ///< what only the time after the trace could tell
  };

  Kind kind = Kind::unknown;
  Operand a;
  Operand b;
  WindowEnd first;
  WindowEnd last;
  bool ends_with_trace = false;  ///< `some` looks no further than the trace goes
  bool waits_for_end = false;    ///< it, or a node below it, looks ahead without bound
  bool blames_b = false;         ///< if `either` is false, b is what failed, as in `a imply b`

  /// The part of the formula that it stands for, or for whose negation.
  const Formula* part = nullptr;
  bool negates_part = false;

  /// The positions at which the verdict may depend on it.
  Span need;
  /// 1 if its being true can only help the verdict, -1 if only harm it, and 0 below a `rise`.
  int polarity = 0;

  std::size_t operand_count() const;
  Operand operand(std::size_t i) const { return i == 0 ? a : b; }
  /// What it needs of its operands, to give the positions `wanted`.
  Span operand_need(Span wanted) const;
  /// It carries a state along, and so cannot skip positions.
  bool is_sequential() const { return kind == Kind::since || kind == Kind::rise; }
};

class OperatorGraph {
 public:
  /// Windows are widened to whole ticks, since the two ends of a wait of just that length are each
  /// rounded to one.
  OperatorGraph(Formula formula, TimeBase base);
  OperatorGraph(const OperatorGraph&) = delete;
  OperatorGraph& operator=(const OperatorGraph&) = delete;

  const Formula& formula() const { return formula_; }
  /// Each comes after its operands.
  const std::vector<Node>& nodes() const { return nodes_; }
  /// The verdict is its value at position 0.
  Operand root() const { return root_; }
  /// The node of each of `conditions_in(formula)`.
  const std::vector<std::size_t>& conditions() const { return conditions_; }

 private:
  Operand add(Node node);
  Operand either(Operand a, Operand b, bool blames_b = false);
  Operand both(Operand a, Operand b, bool blames_b = false) { return !either(!a, !b, blames_b); }
  Operand some(Operand a, WindowEnd first, WindowEnd last, bool ends_with_trace = false);
  Operand some_from_start(std::optional<Operand> guard, Operand body, bool ends_with_trace);
  Operand until_or_since(const Formula& formula);
  Operand translate(const Formula& formula, bool only_at_start);
  Operand translate_operator(const Formula& formula, bool only_at_start);
  std::pair<WindowEnd, WindowEnd> ends_of(const TimeWindow& window, bool looks_back) const;
  void find_needs();

  Formula formula_;
  TimeBase base_;
  std::vector<Node> nodes_;
  std::vector<std::size_t> conditions_;
  Operand root_;
};

}  // namespace tandem::stl
