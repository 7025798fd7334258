// Reads the points of a lookup table from a CSV file, as a spreadsheet or an instrument saves it.
#pragma once

#include <vector>

#include "model/system/setting.hpp"

namespace tandem {

struct LookupPoint {
  double x = 0;
  double y = 0;  ///< the second argument, if there is one
  double value = 0;
  int line = 0;
};

struct LookupPoints {
  bool has_two_arguments = false;
  std::vector<LookupPoint> points;  ///< in the order of the file
};

/// `columns` names those of the arguments, then that of the value. With none, the file has just
/// two columns, or the columns x, y and z, or is a grid. Throws InputError.
LookupPoints read_lookup_csv(const Setting& file, const std::vector<const Setting*>& columns);

}  // namespace tandem
