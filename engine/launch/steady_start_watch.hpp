// A plant that starts in steady state takes another one when an input arrives at time 0. A discrete
// component that sent the input, or stepped beside the sender, has read the earlier one by then.
#pragma once

#include <optional>
#include <set>
#include <string>

#include "engine/plan.hpp"
#include "interfaces/messages.hpp"

namespace tandem {

class SteadyStartWatch {
 public:
  explicit SteadyStartWatch(const Plan& plan);

  /// A warning, if the request moves such a start. Requires a request at time 0.
  std::optional<std::string> take(ParticipantId plant, const Request& request);

 private:
  const Wiring& wiring_;
  std::set<PortRef> inputs_;  ///< from discrete components, of plants that one of those reads
};

}  // namespace tandem
