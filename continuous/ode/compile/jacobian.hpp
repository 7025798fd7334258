// The sparse Jacobian of an equation graph, as further nodes of that graph.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "continuous/ode/compile/graph.hpp"

namespace tandem {

/// In compressed columns, with every diagonal entry present.
struct SparseJacobian {
  std::vector<std::uint32_t> column_starts;
  std::vector<std::uint32_t> rows;
  std::vector<NodeId> entries;
};

/// The slopes of the derivatives by the states, with the modes frozen. A value that reads very many
/// states and is used very often (a mean, fed back to all) would fill the matrix, and counts as
/// constant. That may slow Newton's iteration, but leaves the solution as it is.
/// The leaves in `further` count as states too, and have the last rows and columns.
SparseJacobian differentiate_graph(Graph& graph, std::span<const NodeId> derivatives,
                                   std::span<const NodeId> further = {});

}  // namespace tandem
