// What happens when a simulator claims an ability that it does not implement.
#include "base/diagnostic.hpp"
#include "interfaces/continuous_simulator.hpp"
#include "interfaces/discrete_simulator.hpp"

namespace tandem {

void DiscreteSimulator::run_ahead(Ticks, const FetchInputs&, Reaction&) {
  throw RunError("the simulator says that it runs ahead, but does not implement that");
}

void ContinuousSimulator::retreat(Ticks) {
  throw RunError("the simulator says that it can retreat, but does not implement that");
}

void ContinuousSimulator::set_waveforms(std::span<const WaveSegment>) {
  throw RunError("the simulator says that it takes waveforms, but does not implement that");
}

Ticks ContinuousSimulator::give_waveforms(Ticks, std::vector<WaveSegment>&) {
  throw RunError("the simulator says that it gives waveforms, but does not implement that");
}

}  // namespace tandem
