// What stands between the bus and the kernel of a SystemC, Verilog or VHDL module: converters on
// its analog ports, and its declared times.
#pragma once

#include <functional>

#include "bus/participant.hpp"
#include "sdk/digital/launch_arguments.hpp"

namespace tandem::digital {

/// `make` gets the Welcome as the module sees it: a converter's port is an integer, a sampled input
/// does not vary, and the input through which a `quantum` wakes it is gone.
LocalSimulator adapt(const LaunchArguments& arguments, const Welcome& welcome,
                     const std::function<LocalSimulator(const Welcome&)>& make);

/// Prints a warning about the component on standard error.
void warn(const Welcome& welcome, const std::string& text);

/// Whether an event, a held signal or a quantum is wired to the module.
bool is_woken(const LaunchArguments& arguments, const Welcome& welcome);

/// For a module that is, or may be, sensitive to a continuous input, and that nothing wakes when
/// this changes. Throws InputError if nothing wakes it at all, and warns otherwise.
void report_missing_quantum(const Welcome& welcome, PortIndex input, bool ever_wakes);

/// Keeps the values of outputs within what the bus can carry.
class OutputCheck {
 public:
  OutputCheck(const LaunchArguments& arguments, const Welcome& welcome);

  /// Throws RunError for a real that is not finite, and for an integer that a double cannot hold
  /// exactly. If nothing reads that integer, it is only rounded, with a warning.
  void check(PortIndex output, bool is_real, double value, Ticks time);

 private:
  enum class Use { read, unread, warned };

  Welcome welcome_;
  std::vector<Use> uses_;
};

}  // namespace tandem::digital
