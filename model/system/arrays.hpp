// Arrays in the equations of a component. The key "T[i = 1..n]" stands for the keys "T[1]" to
// "T[n]", and its value for one value for each i. Where keys overlap, the narrowest holds.
#pragma once

#include <string>
#include <string_view>

#include "model/system/setting.hpp"

namespace tandem {

inline bool has_index(std::string_view key) {
  return key.find('[') != std::string_view::npos;
}

/// "T" for "T[3]", and for "T".
inline std::string array_name(std::string_view key) {
  return std::string(key.substr(0, key.find_first_of(" [")));
}

/// The same component with an entry for each element, and only numbers as indices. A key of the
/// component itself that is an element, as `--set` leaves it, gives that element its value.
/// Throws InputError.
Setting expand_arrays(Setting settings);

/// The table `parameters` alone, as `expand_arrays` leaves it.
Setting expand_parameter_arrays(const Setting& settings);

}  // namespace tandem
