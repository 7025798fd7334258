#include "sdk/conformance/schedules.hpp"

namespace tandem::conform {

Input Player::some_value(PortIndex port) {
  const Port& input = ports_.inputs[port];
  return {port, input.type == PortType::event ? 1
                : input.type == PortType::real
                    ? input.initial + static_cast<double>(between(0, 8)) / 8
                    : static_cast<double>(between(0, 1))};
}

std::vector<Input> Player::some_inputs() {
  std::vector<Input> inputs;
  while (inputs.empty() && !keep_inputs_ && !ports_.inputs.empty()) {
    for (PortIndex port = 0; port < ports_.inputs.size(); ++port) {
      if (one_in(2)) {
        inputs.push_back(some_value(port));
      }
    }
  }
  return inputs;
}

}  // namespace tandem::conform
