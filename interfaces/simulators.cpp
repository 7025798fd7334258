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

}  // namespace tandem
