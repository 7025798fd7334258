#include "formal/checker/random_walk.hpp"

#include <bit>

namespace tandem::ta {

void RandomWalk::roam(SearchSpace& space, std::uint64_t steps, const Visit& visit) {
  for (std::uint64_t taken = 0; taken < steps;) {
    // Walks of 64, 128... 8192 steps get equal shares of the effort.
    const std::size_t length = std::size_t{64} << std::countr_zero(++walks_ | 128U);
    try {
      taken += 1 + walk(space, length, visit);
    } catch (const InvalidEvaluation&) {
      taken += length;
    }
  }
}

std::size_t RandomWalk::walk(SearchSpace& space, std::size_t length, const Visit& visit) {
  Transitions transitions(space.network, space.machine, space.budget);
  space.machine.load(space.network.initial_state.data());
  Zone zone = space.conditions.stays(initial_zone(space.network), nullptr).front().exit;
  Zone next = zone;
  Path path;
  while (path.size() < length) {
    unsigned choices = 0;
    PathStep step;
    transitions.for_each_move(zone, [&](Zone& taken) {
      if (transitions.arrive_and_wait(taken) && random_() % ++choices == 0) {
        next = taken;
        step = space.step_to(space.machine.state().data(), transitions.move_hash());
      }
    });
    if (choices == 0) {
      break;
    }
    std::swap(zone, next);
    space.machine.load(step.state.data());
    path.push_back(std::move(step));
    visit(zone, path);
  }
  return path.size();
}

}  // namespace tandem::ta
