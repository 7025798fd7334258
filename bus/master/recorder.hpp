// Where the master puts what has become final.
#pragma once

#include <span>
#include <vector>

#include "base/time.hpp"
#include "model/system/wiring.hpp"

namespace tandem {

/// Each of the two streams comes in the order of time. Rows may lag behind changes.
class Recorder {
 public:
  virtual ~Recorder() = default;

  /// An event, or a change of a signal that holds its value. Hidden outputs are left out.
  virtual void change(Ticks time, PortRef output, double value) = 0;
  /// The value of each of `signal_columns`. NaN stands for one that a failure left unknown.
  virtual void row(Ticks time, std::span<const double> values) = 0;
  /// No row that is yet to come is earlier than the changes so far.
  virtual void rows_caught_up() {}
};

/// The outputs that are neither events nor hidden, in the order of the system file.
std::vector<PortRef> signal_columns(const Wiring& wiring);

}  // namespace tandem
