// The periodic variant of the synchronization: a simulator that declares when it samples its
// continuous inputs and when it updates its outputs meets the bus at those times only.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "bus/participant.hpp"

namespace tandem::digital {

/// The times offset + k period, for k from 0 on.
struct Recurrence {
  Duration period;
  Duration offset;
};

struct DeclaredTimes {
  std::vector<Recurrence> samples;
  std::vector<Recurrence> updates;
};

/// Holds the varying inputs between samples. Time 0 is both a sample and an update, and so that
/// the simulator can react at once, an instant at which any other input arrives is an update too.
/// `simulator` must implement `run_ahead`, and take all its inputs for held ones.
std::unique_ptr<DiscreteSimulator> make_periodic(std::unique_ptr<DiscreteSimulator> simulator,
                                                 const DeclaredTimes& schedule,
                                                 const Welcome& welcome);

}  // namespace tandem::digital
