#include "continuous/ode/compile/rewrite.hpp"

#include <algorithm>
#include <unordered_set>

#include "model/expression/derivative.hpp"

namespace tandem {
namespace {

/// In order of number, so operands come first.
std::vector<NodeId> nodes_under(const Graph& graph, std::span<const NodeId> roots,
                                bool into_guards) {
  std::unordered_set<NodeId> seen;
  std::vector<NodeId> nodes;
  const auto need = [&](NodeId id) {
    if (seen.insert(id).second) {
      nodes.push_back(id);
    }
  };
  std::ranges::for_each(roots, need);
  for (std::size_t done = 0; done < nodes.size();) {
    const GraphNode& node = graph[nodes[done++]];
    std::ranges::for_each(node.used(), need);
    if (into_guards && node.is(Leaf::mode)) {
      need(graph.modes()[node.index()].guard);
    }
  }
  std::ranges::sort(nodes);
  return nodes;
}

}  // namespace

std::vector<NodeId> substituted(Graph& graph, std::span<const NodeId> roots,
                                std::unordered_map<NodeId, NodeId> replacements) {
  const auto image = [&](NodeId id) {
    const auto found = replacements.find(id);
    return found == replacements.end() ? id : found->second;
  };
  const auto changes = [&](NodeId id) { return replacements.contains(id); };
  for (const NodeId id : nodes_under(graph, roots, true)) {
    const GraphNode node = graph[id];
    const auto [a, b, c] = node.operands;
    if (node.is(Leaf::mode) && !changes(id)) {
      if (const GraphMode mode = graph.modes()[node.index()]; changes(mode.guard)) {
        replacements.emplace(id, graph.mode(mode.kind, image(mode.guard), mode.table));
      }
    } else if (std::ranges::any_of(node.used(), changes)) {
      replacements.emplace(id, node.op == Op::choose
                                   ? graph.operation(Op::choose, image(a), image(b), image(c))
                                   : graph.smooth(node.op, image(a), image(b)));
    }
  }
  std::vector<NodeId> images(roots.size());
  std::ranges::transform(roots, images.begin(), image);
  return images;
}

std::vector<GraphNode> leaves_of(const Graph& graph, NodeId root) {
  std::vector<GraphNode> leaves;
  for (const NodeId id : nodes_under(graph, {&root, 1}, false)) {
    if (graph[id].op == Op::name && !graph[id].is(Leaf::mode)) {
      leaves.push_back(graph[id]);
    }
  }
  return leaves;
}

NodeId Partials::of(const GraphNode& node, int operand) {
  const auto [rule, added] = rules_.try_emplace({node.op, operand});
  if (added) {
    rule->second = partial_derivative(node.op, operand);
  }
  return graph_.lower(rule->second,
                      [&](const std::string& name) { return node.operands[name == "a" ? 0 : 1]; });
}

NodeId Partials::along(NodeId root, const std::function<NodeId(const GraphNode&)>& leaf_rate) {
  std::unordered_map<NodeId, NodeId> rates;
  for (const NodeId id : nodes_under(graph_, {&root, 1}, false)) {
    const GraphNode node = graph_[id];
    NodeId rate = Graph::zero;
    if (node.op == Op::choose) {
      rate = graph_.operation(Op::choose, node.operands[0], rates.at(node.operands[1]),
                              rates.at(node.operands[2]));
    } else if (node.op == Op::name && !node.is(Leaf::mode)) {
      rate = leaf_rate(node);
    } else {
      for (int i = 0; i < operand_count(node.op); ++i) {
        if (const NodeId inner = rates.at(node.operands[i]); inner != Graph::zero) {
          rate = graph_.smooth(Op::add, rate, graph_.smooth(Op::multiply, of(node, i), inner));
        }
      }
    }
    rates[id] = rate;
  }
  return rates.at(root);
}

}  // namespace tandem
