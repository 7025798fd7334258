// What the names in properties stand for, whatever the trace comes from.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "base/time.hpp"

namespace tandem::stl {

/// A signal's place in `Signals::list`.
using Slot = std::size_t;

struct Signal {
  enum class Kind {
    held,     ///< keeps its value until it is set again
    event,    ///< true from when it is set to the end of that instant, and carries a value
    varying,  ///< goes in a line from one sample to the next
    time,     ///< in seconds
  };

  Kind kind = Kind::held;
  double initial = 0;
  bool may_be_unknown = false;  ///< NaN stands for a value that the trace does not have
  bool is_state = false;        ///< of a machine, so it may last only a microstep

  bool varies() const { return kind == Kind::varying || kind == Kind::time; }
};

struct Signals {
  std::vector<Signal> list;
  std::map<std::string, Slot> slot_of;
  TimeBase time_base;
  Wide origin = 0;  ///< the tick at which the trace starts; the monitors count from there
  bool lines_are_exact = false;  ///< varying signals are their lines, not samples of a curve

  Duration time_at(Wide tick) const { return {origin + tick, time_base.per_second()}; }
  double seconds_at(Wide tick) const {
    return static_cast<double>(origin + tick) / static_cast<double>(time_base.per_second());
  }
};

/// What the signals show at one moment: for each its value, and then a flag. The flag of an event
/// says that it fires, and that of a varying signal that the value is a sample. Last comes a zero.
using Readings = std::vector<double>;

constexpr std::size_t value_index(Slot slot) {
  return 2 * slot;
}
constexpr std::size_t flag_index(Slot slot) {
  return 2 * slot + 1;
}

}  // namespace tandem::stl
