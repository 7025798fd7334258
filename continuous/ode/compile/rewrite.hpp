// New nodes of an equation graph from old ones: by substitution, and by differentiation.
#pragma once

#include <functional>
#include <map>
#include <span>
#include <unordered_map>
#include <vector>

#include "continuous/ode/compile/graph.hpp"

namespace tandem {

/// The roots with some leaves replaced, also inside the guards of the modes that they read.
std::vector<NodeId> substituted(Graph& graph, std::span<const NodeId> roots,
                                std::unordered_map<NodeId, NodeId> replacements);

/// The states, inputs and time that a node reads while the modes are frozen.
std::vector<GraphNode> leaves_of(const Graph& graph, NodeId root);

/// The partial derivatives of the operations, as nodes.
class Partials {
 public:
  explicit Partials(Graph& graph) : graph_(graph) {}

  NodeId of(const GraphNode& node, int operand);
  /// The rate of `root` while the modes are frozen, given that of each state, input and the time.
  NodeId along(NodeId root, const std::function<NodeId(const GraphNode&)>& leaf_rate);

 private:
  Graph& graph_;
  std::map<std::pair<Op, int>, Expression> rules_;
};

}  // namespace tandem
