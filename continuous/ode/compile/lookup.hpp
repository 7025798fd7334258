// Lookup tables in an equation graph. The cell that an argument lies in is a mode, and so is each
// number that the cell picks from the table. What the solver evaluates is thus one line or patch,
// whatever the size of the table, and each corner is located like any other kink.
#pragma once

#include <map>
#include <span>

#include "continuous/ode/compile/graph.hpp"
#include "model/system/lookup_table.hpp"

namespace tandem {

class LookupLowering {
 public:
  NodeId lower(Graph& graph, const std::shared_ptr<const LookupTable>& table,
               std::span<const NodeId> arguments);

 private:
  /// By cell. The first and the last cell lie outside the table, and have no slope.
  struct Axis {
    ModeTable points;
    ModeTable lower_point;  ///< its position
    ModeTable upper_point;
    ModeTable origin;
    ModeTable inverse_width;
  };

  const Axis& axis(const std::shared_ptr<const LookupTable>& table, std::size_t argument);

  std::map<const std::vector<double>*, Axis> axes_;
};

}  // namespace tandem
