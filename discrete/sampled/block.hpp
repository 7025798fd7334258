// A component of kind `sampled`, read and checked. Its equations are written like an ode's, with
// `next` in the place of `derivatives`, and read as those.
#pragma once

#include <vector>

#include "discrete/sampled/noise.hpp"
#include "model/system/ode.hpp"

namespace tandem {

struct SampledBlock {
  /// Its inputs are the block's input ports, and then one for each noise.
  OdeModel equations;
  std::vector<Noise> noise;
  Duration period;
  Duration offset;
  /// For each state: whether it is an output under its own name. The others are hidden ones.
  std::vector<bool> shown;
  /// For each input port: whether a plant drives it.
  std::vector<bool> measured;
};

/// Throws InputError.
SampledBlock read_sampled(const Component& component, const System& system);

}  // namespace tandem
