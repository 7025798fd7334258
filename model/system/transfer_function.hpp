// Transfer functions, `transfer.y = { input = "u", num = [1], den = [2, 1] }`, as the states and
// equations of their observable canonical form.
#pragma once

#include "model/system/shorthand.hpp"

namespace tandem {

/// The same component with the output y and the states y_state[1], y_state[2], ... in the place of
/// each `transfer.y`. Throws InputError.
Setting expand_transfer_functions(Setting settings, Dynamics dynamics);

}  // namespace tandem
