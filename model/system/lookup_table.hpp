// A function of one or two arguments that is given by its values on a grid. It is linear between
// the points (bilinear in two dimensions), and keeps the value at the edge beyond them.
#pragma once

#include <vector>

#include "model/system/setting.hpp"

namespace tandem {

struct LookupTable {
  std::vector<std::vector<double>> axes;  ///< one or two, each rising, with two points or more
  std::vector<double> values;             ///< the last axis runs fastest
};

/// From one entry of `lookup`, which has the numbers or names a CSV file. Throws InputError.
LookupTable read_lookup_table(const Setting& entry);

}  // namespace tandem
