// Follows a netlist's included files and subcircuits before ngspice does, which would crash or
// hang on one that contains itself.
#pragma once

#include <string>
#include <vector>

namespace tandem::spice {

/// Throws InputError for a cycle, a size past the limits, or an included file that ngspice would
/// misread. What cannot be found is left for ngspice to report.
void check_expansion(const std::vector<std::string>& lines, const std::string& file);

}  // namespace tandem::spice
