#include "continuous/ode/compile/lookup.hpp"

#include <algorithm>

namespace tandem {

auto LookupLowering::axis(const std::shared_ptr<const LookupTable>& table, std::size_t argument)
    -> const Axis& {
  const std::vector<double>& points = table->axes[argument];
  const auto [found, added] = axes_.try_emplace(&points);
  const auto by_cell = [&](auto value) {
    auto values = std::make_shared<std::vector<double>>();
    for (std::size_t cell = 0; cell <= points.size(); ++cell) {
      values->push_back(static_cast<double>(
          value(std::max<std::size_t>(cell, 1) - 1, std::min(cell, points.size() - 1))));
    }
    return values;
  };
  if (added) {
    found->second = {ModeTable(table, &points), by_cell([](auto lower, auto) { return lower; }),
                     by_cell([](auto, auto upper) { return upper; }),
                     by_cell([&](auto lower, auto) { return points[lower]; }),
                     by_cell([&](auto lower, auto upper) {
                       return lower == upper ? 0 : 1 / (points[upper] - points[lower]);
                     })};
  }
  return found->second;
}

NodeId LookupLowering::lower(Graph& graph, const std::shared_ptr<const LookupTable>& table,
                             std::span<const NodeId> arguments) {
  // Interpolates along this argument and those after it, in the row that those before it chose.
  const std::function<NodeId(std::size_t, NodeId)> along = [&](std::size_t i, NodeId row) {
    if (i == arguments.size()) {
      return graph.mode(ModeKind::entry, row, ModeTable(table, &table->values));
    }
    const Axis& own = axis(table, i);
    const NodeId cell = graph.mode(ModeKind::cell, arguments[i], own.points);
    const auto of_cell = [&](const ModeTable& values) {
      return graph.mode(ModeKind::entry, cell, values);
    };
    const NodeId first =
        graph.smooth(Op::multiply, row, graph.constant(static_cast<double>(own.points->size())));
    const NodeId low = along(i + 1, graph.smooth(Op::add, first, of_cell(own.lower_point)));
    const NodeId high = along(i + 1, graph.smooth(Op::add, first, of_cell(own.upper_point)));
    const NodeId rise = graph.smooth(Op::subtract, high, low);
    const NodeId slope = graph.smooth(Op::multiply, rise, of_cell(own.inverse_width));
    const NodeId run = graph.smooth(Op::subtract, arguments[i], of_cell(own.origin));
    return graph.smooth(Op::add, low, graph.smooth(Op::multiply, slope, run));
  };
  return along(0, Graph::zero);
}

}  // namespace tandem
