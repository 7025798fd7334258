// How well each group of plants was coupled, and what the user must be told of it.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "interfaces/statistics.hpp"
#include "model/system/coupling.hpp"

namespace tandem {

struct CouplingReport {
  PlantGroup group;
  double error = 0;        ///< the largest estimate, relative as `coupling_tolerance` is
  std::string connection;  ///< on which it was made
  std::uint64_t steps = 0;
  std::uint64_t rejected_steps = 0;
  Ticks lateness = 0;  ///< the longest that an input waited for a plant which had gone ahead
  std::vector<std::string> warnings;
};

/// Adds the errors that the plants know of themselves, from each participant's statistics, and the
/// warning of late inputs.
void complete_report(CouplingReport& report, const Wiring& wiring, const Schedule& schedule,
                     std::span<const Statistics> statistics);

}  // namespace tandem
