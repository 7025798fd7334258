// A Verilog or VHDL design on its simulator, as Tandem's driver sees it. Internal.
#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <limits>
#include <memory>
#include <string>
#include <vector>

namespace tandem::hdl {

/// The value of a pin with a bit that is X or Z.
constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

/// The signal `p<number>` of the wrapper that Tandem puts around the design.
struct Pin {
  enum class Role { input, output, clock, reset };

  Role role = Role::input;
  std::string name;
  int width = 1;
  bool is_signed = false;
  bool is_real = false;
  bool is_event = false;
  /// As an input it drives weakly. As an output it has only what the design itself drives.
  bool is_inout = false;
  bool is_clock = false;      ///< an input that clocks flip-flops
  bool is_reset = false;      ///< an input that resets them asynchronously
  bool feeds_module = false;  ///< an output that is wired to another module
  bool is_fed_by_module = false;
  char pull = 'z';  ///< what an output's Z reads as
  // Where its type allows less than its bits can hold:
  double lowest = -std::numeric_limits<double>::infinity();
  double highest = std::numeric_limits<double>::infinity();
};

struct Setup {
  std::string component;
  std::vector<Pin>& pins;  ///< a model adds what only it knows: widths and ranges
  int tick_exponent = 0;   ///< a tick is 10^this seconds
  std::int64_t stop = 0;
  std::string waves_file;  ///< empty if none is wanted
  std::function<void(const std::string&)> warn;
};

/// A clock whose period is a whole number of ticks, from its next edge on.
struct SteadyClock {
  std::size_t pin = 0;
  bool level = false;     ///< after that edge
  std::int64_t time = 0;  ///< of that edge
  std::int64_t gap = 0;   ///< from there to the following one
  std::int64_t period = 0;
};

/// Calls come as: `put` for every input, `power_on`, and then for each instant `advance`, any
/// `put`s and waves, and `settle`. Once it has `finished`, they do nothing.
class Model {
 public:
  virtual ~Model() = default;

  /// The value fits the pin.
  virtual void put(std::size_t pin, double value) = 0;
  virtual void put_bit(std::size_t pin, bool value) = 0;
  virtual double get(std::size_t pin) = 0;

  /// Starts the design so that a reset that is active takes effect, and a low clock has no edge.
  virtual void power_on() {}
  /// Lets what has been put reach the flip-flops before the edges that are put next.
  virtual void set_up() {}
  /// Runs what has been put through the wires, and holds back nonblocking assignments.
  virtual void propagate() = 0;
  /// Lets one round of those take effect. The processes that it wakes need not have run yet.
  virtual void commit() = 0;
  /// Runs all that is left of the instant.
  virtual void settle() = 0;

  /// Moves to the design's next event or to `limit`, whichever is earlier, and runs nothing there.
  virtual std::int64_t advance(std::int64_t limit) = 0;
  /// Runs the clock's instants before `until`, at least one, and no further than one that leaves
  /// `changed` or `finished` set. Returns the time of the last. Only for a design with no delays.
  virtual std::int64_t run_clock(const SteadyClock& clock, std::int64_t until) {
    return run_clock_on(*this, clock, until);
  }
  /// When a delay next ends; the greatest number if none does.
  virtual std::int64_t next_event() = 0;
  /// Runs the `final` blocks.
  virtual void finish(std::int64_t time) = 0;

  bool has_delays = false;
  bool changed = true;  ///< an output may have; the driver clears it
  /// Whether the instant has waves to come, as of the last `propagate` or `commit`.
  bool has_waves = false;
  std::atomic<std::int64_t> now = 0;  ///< which `advance` sets, for the watchdog's thread
  bool finished = false;
  std::string failure;  ///< why it has finished, unless that was a clean end

 protected:
  /// For a final class, the compiler makes one tight loop of this.
  template <typename Self>
  static std::int64_t run_clock_on(Self& self, SteadyClock clock, std::int64_t until) {
    while (true) {
      self.advance(clock.time);
      self.put_bit(clock.pin, clock.level);
      self.settle();
      if (self.changed || self.finished || clock.time + clock.gap >= until) {
        return clock.time;
      }
      clock.time += clock.gap;
      clock.gap = clock.period - clock.gap;
      clock.level = !clock.level;
    }
  }
};

using MakeModel = std::function<std::unique_ptr<Model>(const Setup&)>;

/// The whole of a Verilated program's `main`.
__attribute__((visibility("default"))) int run(int argc, char** argv, const MakeModel& make_model);

}  // namespace tandem::hdl
