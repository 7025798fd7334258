// Lets plants that are solved as one appear on the bus as themselves, each with its own ports.
#pragma once

#include <memory>
#include <vector>

#include "interfaces/continuous_simulator.hpp"

namespace tandem {

/// Where one plant's ports are among those of the joint simulator.
struct PortPlaces {
  std::vector<PortIndex> inputs;
  std::vector<PortIndex> outputs;
};

/// One simulator for each of `plants`. All must advance and retreat in the same rounds, and hear of
/// each round through `expect`. Each has the statistics of the joint simulator, but its own events.
std::vector<std::unique_ptr<ContinuousSimulator>> share_solver(
    std::unique_ptr<ContinuousSimulator> joint, std::vector<PortPlaces> plants, double tolerance);

}  // namespace tandem
