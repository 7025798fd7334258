// stepper SYSTEM OUT STEPS OUTPUT [INPUT]: a host of the engine. It advances in even steps and
// reads OUTPUT after each, with INPUT set to minus that. OUT may be "" for no result files. Prints
// the last value, and the CPU and wall seconds that a step took in this process.
#include <cstdio>
#include <ctime>

#include "engine/simulation.hpp"

int main(int count, char** words) try {
  using namespace tandem;
  SimulationSettings settings{.system = words[1]};
  if (*words[2] != '\0') {
    settings.results = words[2];
  }
  Simulation simulation(settings);
  const System& system = simulation.plan().system;
  const int steps = std::stoi(words[3]);
  const Duration step(system.stop, Wide{system.time_base.per_second()} * steps);
  const auto started = std::pair(std::clock(), std::chrono::steady_clock::now());
  for (int i = 1; i <= steps && !simulation.has_ended(); ++i) {
    if (const double value = simulation.get(words[4]); count > 5) {
      simulation.set(words[5], -value);
    }
    simulation.advance_to(step * i);
  }
  const std::chrono::duration<double> wall = std::chrono::steady_clock::now() - started.second;
  const double cpu = static_cast<double>(std::clock() - started.first) / CLOCKS_PER_SEC;
  std::printf("%.17g %g %g\n", simulation.get(words[4]), cpu / steps, wall.count() / steps);
  return simulation.close().failure.empty() ? 0 : 3;
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 3;
}
