#include "continuous/ode/compile/tape.hpp"

#include <tuple>

namespace tandem {

/// In order of number, so operands come first.
std::vector<NodeId> TapeRecorder::needed_by(std::span<const NodeId> results) {
  scratch_.resize(graph_.size(), 0);
  std::vector<NodeId> nodes;
  const auto need = [&](NodeId id) {
    if (scratch_[id] == 0) {
      scratch_[id] = 1;
      nodes.push_back(id);
    }
  };
  std::ranges::for_each(results, need);
  for (std::size_t done = 0; done < nodes.size();) {
    std::ranges::for_each(graph_[nodes[done++]].used(), need);
  }
  std::ranges::sort(nodes);
  return nodes;
}

Tape TapeRecorder::record(std::span<const NodeId> results) {
  // Leaves sort first, by kind. Operations follow by depth, then by kind.
  std::vector<std::tuple<std::uint32_t, int, NodeId>> order;
  for (const NodeId id : needed_by(results)) {
    const GraphNode& node = graph_[id];
    for (const NodeId operand : node.used()) {
      scratch_[id] = std::max(scratch_[id], scratch_[operand] + 1);
    }
    const int leaf_rank = node.is(Leaf::state)   ? -4
                          : node.is(Leaf::input) ? -3
                          : node.is(Leaf::mode)  ? -2
                                                 : -1;
    order.emplace_back(scratch_[id], node.op == Op::name ? leaf_rank : static_cast<int>(node.op),
                       id);
  }
  std::ranges::sort(order);

  Tape tape;
  for (const auto& [depth, rank, id] : order) {
    const GraphNode& node = graph_[id];
    scratch_[id] = static_cast<std::uint32_t>(tape.slot_count++);
    if (node.op == Op::number) {
      tape.constants.push_back(graph_.value(id));
    } else if (node.is(Leaf::time)) {
      tape.reads_time = true;
    } else if (node.op == Op::name) {
      (node.is(Leaf::state)   ? tape.states
       : node.is(Leaf::input) ? tape.inputs
                              : tape.modes)
          .push_back(node.index());
    } else {
      if (tape.batches.empty() || tape.batches.back().op != node.op) {
        tape.batches.push_back({node.op, 0});
      }
      ++tape.batches.back().count;
      for (std::size_t i = 0; i < std::max<std::size_t>(node.used().size(), 2); ++i) {
        tape.operands.push_back(scratch_[node.used()[i % node.used().size()]]);
      }
    }
  }
  for (const NodeId result : results) {
    tape.results.push_back(scratch_[result]);
  }
  for (const auto& [depth, rank, id] : order) {
    scratch_[id] = 0;
  }
  return tape;
}

}  // namespace tandem
