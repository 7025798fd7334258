// The state-space form of an `ode`: x' = A x + B u and y = C x + D u.
#pragma once

#include "model/system/setting.hpp"

namespace tandem {

/// Whether the component's settings have any of the matrices A, B, C and D.
bool is_state_space(const Setting& settings);

/// The same component with the matrices written out as `derivatives` and `outputs`. States,
/// inputs and outputs that are not named are x1, x2, ..., u1, ... and y1, .... Throws InputError.
Setting expand_state_space(Setting settings);

}  // namespace tandem
