// Decides a formula online, by incremental marking (Nickovic and Maler, "AMT: a property-based
// monitoring tool for analog systems"). Each node has the positions at which it is known to be
// false and those at which it is known to be true, and hands up only what is new. Marks need not
// come in the order of time, so a part that is still open never holds back one that has failed.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "formal/monitor/operator_graph.hpp"
#include "formal/monitor/time_set.hpp"

namespace tandem::stl {

/// For each condition, the positions at which it changes, in order. Each starts out false.
using Flips = std::vector<std::vector<Position>>;

class TruthMonitor {
 public:
  /// A node that has a part of the formula, and where it has the value that made the verdict.
  struct Cause {
    std::size_t node = 0;
    Position at = 0;
    bool value = false;
  };

  /// The graph must outlive it.
  explicit TruthMonitor(const OperatorGraph& graph);

  /// Takes in the positions from `now()` to just before `to`. Flips outside those are passed over.
  /// With `is_end`, the trace is complete.
  void advance(const Flips& flips, Position to, bool is_end = false);

  Position now() const { return now_; }
  std::optional<bool> verdict() const { return value(graph_->root(), 0); }
  /// The smallest part that brought the verdict about by itself. Only just after that has come.
  Cause cause() const;
  /// For `always p` that is open: the first position at which p is.
  Position open_since() const;
  /// The number of spans that it keeps.
  std::size_t size() const;

 private:
  struct Marks {
    std::array<TimeSet, 2> known;  ///< false, and true; they may reach past the present
    std::array<Spans, 2> fresh;    ///< what the last advance added, up to the present
    Position keep = 0;             ///< the first position that a node above still needs
    Position open = 0;             ///< the first that it has yet to decide
    bool holds = false;            ///< of a condition, at present
  };

  const TimeSet& known(Operand operand, bool value) const {
    return marks_[operand.node].known[value != operand.negated];
  }
  const Spans& fresh(Operand operand, bool value) const {
    return marks_[operand.node].fresh[value != operand.negated];
  }
  std::optional<bool> value(Operand operand, Position position) const;
  Position first_open(std::size_t node, Position from) const;

  // Each leaves in `found_` the spans, not all of them new, at which the node has each value.
  void mark_condition(Marks& marks, const std::vector<Position>& flips);
  void mark_either(const Node& node);
  void mark_some(const Node& node, bool is_end);
  void mark_until_or_since(const Node& node, const Marks& marks, bool value);
  void mark_rise(const Node& node, const Marks& marks, bool is_end);
  void mark(std::size_t node, bool is_end);

  void runs_near(const TimeSet& runs, std::span<const Span> news, Position slack,
                 Spans& near) const;
  void commit(std::size_t node, bool value);
  void find_needs();

  const OperatorGraph* graph_;
  std::vector<Marks> marks_;
  Position before_ = 0;  ///< `now_` before the last advance
  Position now_ = 0;
  std::array<Spans, 2> found_;
  std::array<Spans, 2> scratch_;
};

}  // namespace tandem::stl
