// A component of kind `table`, read from a CSV file or a CD++ event file and checked.
#pragma once

#include <vector>

#include "model/system/port.hpp"
#include "model/system/system.hpp"

namespace tandem::table {

constexpr std::size_t max_file_bytes = std::size_t{256} << 20;
constexpr std::size_t max_values = 20'000'000;

struct Entry {
  Ticks time = 0;
  PortIndex port = 0;
  double value = 0;
};

struct Stimulus {
  bool interpolated = false;
  std::vector<Port> outputs;
  /// By time, and at one time in the order of the file. An empty cell has none.
  std::vector<Entry> entries;
};

/// Throws InputError, located in the system file or in the table.
Stimulus read_stimulus(const Component& component, TimeBase time_base);

}  // namespace tandem::table
