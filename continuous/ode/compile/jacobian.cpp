#include "continuous/ode/compile/jacobian.hpp"

#include <algorithm>
#include <numeric>

#include "continuous/ode/compile/rewrite.hpp"

namespace tandem {
namespace {

/// The most entries that one shared value may add to the matrix.
constexpr std::size_t max_shared_fill = 250'000;

struct Slope {
  std::uint32_t state;
  NodeId node;
};

using Gradient = std::vector<Slope>;  ///< in order of state

class GraphDifferentiator {
 public:
  GraphDifferentiator(Graph& graph, std::span<const NodeId> roots, std::span<const NodeId> further)
      : graph_(graph), uses_(graph.size(), 0), rows_(graph.size(), 0), gradients_(graph.size()) {
    for (std::size_t i = 0; i < further.size(); ++i) {
      const auto column = static_cast<std::uint32_t>(roots.size() - further.size() + i);
      gradients_[further[i]] = {{column, Graph::one}};
    }
    for (const NodeId root : roots) {
      ++uses_[root];
      ++rows_[root];
    }
    for (auto id = static_cast<NodeId>(uses_.size()); id-- > 0;) {
      for (const NodeId operand : uses_[id] > 0 ? graph[id].used() : std::span<const NodeId>()) {
        ++uses_[operand];
        rows_[operand] = std::min(rows_[operand] + rows_[id], roots.size());
      }
    }
    for (NodeId id = 0; id < uses_.size(); ++id) {
      if (uses_[id] > 0) {
        visit(id);
      }
    }
  }

  const Gradient& of(NodeId root) const { return gradients_[root]; }

 private:
  void visit(NodeId id) {
    const GraphNode node = graph_[id];
    if (node.is(Leaf::state)) {
      gradients_[id] = {{node.index(), Graph::one}};
    } else if (!node.used().empty()) {
      gradients_[id] = chain(node);
    }
    if (uses_[id] > 1 && gradients_[id].size() * rows_[id] > max_shared_fill) {
      gradients_[id] = Gradient();
    }
    for (const NodeId operand : node.used()) {
      if (--uses_[operand] == 0) {
        gradients_[operand] = Gradient();
      }
    }
  }

  Gradient chain(const GraphNode& node) {
    const bool choice = node.op == Op::choose;
    const Gradient& left = gradients_[node.operands[choice ? 1 : 0]];
    const Gradient& right = gradients_[node.operands[choice ? 2 : 1]];
    const NodeId by_left = choice || left.empty() ? Graph::zero : partials_.of(node, 0);
    const NodeId by_right = choice || right.empty() ? Graph::zero : partials_.of(node, 1);
    Gradient result;
    result.reserve(left.size() + right.size());
    for (auto l = left.begin(), r = right.begin(); l != left.end() || r != right.end();) {
      const bool take_left = r == right.end() || (l != left.end() && l->state <= r->state);
      const std::uint32_t state = take_left ? l->state : r->state;
      const NodeId a = take_left ? (l++)->node : Graph::zero;
      const NodeId b = r != right.end() && r->state == state ? (r++)->node : Graph::zero;
      if (choice) {
        result.push_back({state, graph_.operation(Op::choose, node.operands[0], a, b)});
      } else {
        const NodeId first = graph_.operation(Op::multiply, by_left, a);
        const NodeId second = graph_.operation(Op::multiply, by_right, b);
        result.push_back({state, graph_.operation(Op::add, first, second)});
      }
    }
    return result;
  }

  Graph& graph_;
  std::vector<std::uint32_t> uses_;  ///< that are still to come; a gradient is freed after the last
  std::vector<std::size_t> rows_;    ///< a bound on the derivatives that read each node
  std::vector<Gradient> gradients_;
  Partials partials_{graph_};
};

}  // namespace

SparseJacobian differentiate_graph(Graph& graph, std::span<const NodeId> derivatives,
                                   std::span<const NodeId> further) {
  const GraphDifferentiator gradients(graph, derivatives, further);
  const auto for_each_entry = [&](auto visit) {
    for (std::uint32_t row = 0; row < derivatives.size(); ++row) {
      bool diagonal = false;
      for (const Slope& slope : gradients.of(derivatives[row])) {
        diagonal = diagonal || slope.state == row;
        visit(row, slope);
      }
      if (!diagonal) {
        visit(row, Slope{row, Graph::zero});
      }
    }
  };
  SparseJacobian jacobian;
  std::vector<std::uint32_t>& starts = jacobian.column_starts;
  starts.assign(derivatives.size() + 1, 0);
  for_each_entry([&](std::uint32_t, const Slope& slope) { ++starts[slope.state + 1]; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  jacobian.rows.resize(starts.back());
  jacobian.entries.resize(starts.back());
  std::vector<std::uint32_t> next = starts;
  for_each_entry([&](std::uint32_t row, const Slope& slope) {
    jacobian.rows[next[slope.state]] = row;
    jacobian.entries[next[slope.state]++] = slope.node;
  });
  return jacobian;
}

}  // namespace tandem
