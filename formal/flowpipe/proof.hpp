// Proves `A[] p` about a plant's values by reachability without cells, which suits bounded time and
// many states. The machines, if there are any, drive the plant and do not hear it.
#pragma once

#include <optional>

#include "formal/checker/checker.hpp"
#include "formal/hybrid/box.hpp"
#include "model/system/wiring.hpp"

namespace tandem::flowpipe {

/// In multiplications; some ten seconds' worth.
constexpr double usual_work = 2e10;

struct Attempt {
  bool is_proved = false;
  hybrid::Box ranges;      ///< if so, one for each measure
  std::size_t pieces = 0;  ///< into which the initial states were split
  std::vector<std::string> assumptions;
  /// If not, the ranges of the plant's constants and initial states that it failed on.
  std::vector<std::pair<std::string, Interval>> suspect;
};

/// Nothing if the method does not apply. `max_work` counts only if there is no time limit.
std::optional<Attempt> prove(const System& system, const Wiring& wiring, const Property& claim,
                             const std::vector<std::string>& measures, const CheckLimits& limits,
                             double max_work = usual_work);

}  // namespace tandem::flowpipe
