// The short forms in the settings of an `ode` or a `sampled` block: matrices, transfer functions
// and arrays. Each is written out as plain states and equations, which is all that the solvers and
// `verify` see.
#pragma once

#include <string>
#include <vector>

#include "model/system/setting.hpp"

namespace tandem {

/// What `derivatives` holds, and a transfer function is written in.
enum class Dynamics {
  continuous,  ///< derivatives, and s
  discrete,    ///< next values, and z
};

/// Throws InputError for a key that is not among `keys`, a short form's, or an array's element.
void check_equation_keys(const Setting& settings, std::vector<std::string> keys);

/// The same component with no short form left. Throws InputError.
Setting expand_shorthand(Setting settings, Dynamics dynamics = Dynamics::continuous);

/// The entry's key, which must be a name, or an element of an array such as "T[3]".
const std::string& variable_name(const Setting& entry);

}  // namespace tandem
