// One DEVS model or automaton during a run: its state, data and clocks, and when it moves next.
#pragma once

#include <deque>
#include <random>
#include <unordered_map>

#include "model/machine/choices.hpp"
#include "model/machine/machine.hpp"

namespace tandem {

/// Machines keep exact rational times, and the bus carries ticks. Every constant of the system is
/// a multiple of `unit`, so a tick to which such a multiple rounds stands for that multiple.
struct TimeGrid {
  TimeBase base;
  Duration unit;  ///< zero if the system has no constant

  Duration exact(Ticks ticks) const;
};

struct Instant {
  Time bus;
  Duration exact;
};

class RunningMachine {
 public:
  /// With a `script`, an automaton takes those transitions, and no others unless it must.
  RunningMachine(const Machine& machine, std::string name, const TimeGrid& grid, std::uint64_t seed,
                 std::optional<std::deque<MachineChoice>> script);

  double variable(std::size_t index) const { return data_[machine_.inputs.size() + index]; }
  /// When it next moves by itself, or breaks its invariant.
  Time due() const { return due_; }
  /// The exact time of `due`.
  const Duration& due_exactly() const { return due_exactly_; }

  /// Enters the initial state, once the signals of time 0 are set.
  void start();
  void set_signal(std::size_t input, double value, const Instant* now);
  /// Takes the internal transition that is due, if one is enabled, and appends what it emits.
  const MachineTransition* move(const Instant& now, std::vector<PortValue>& emitted);
  /// The transition that took the event; null if it was ignored.
  const MachineTransition* receive(std::size_t input, double value, const Instant& now);

 private:
  /// Ticks, both inclusive.
  struct Window {
    Ticks first = 0;
    Ticks last = never;
    std::size_t transition = 0;
  };

  double value_of(const Expression& expression, const Instant& now) const;
  double finite(const Expression& expression, const Instant& now) const;
  /// The tick at which the clock shows that many seconds; before the start if they are negative.
  Ticks tick_at(std::size_t clock, double seconds) const;
  bool holds(const Expression& guard, const Instant& now) const;
  void take(const MachineTransition& transition, const Instant& now);
  void schedule(const Instant& now);

  const MachineTransition* choose(std::optional<std::size_t> input, const Instant& now);
  Ticks deadline() const;
  std::vector<Window> windows(const Instant& now) const;
  Ticks pick_tick(Window window);
  void plan(const Instant& now);

  const Machine& machine_;
  std::string name_;
  const TimeGrid& grid_;
  std::size_t state_;
  std::unordered_map<std::string, std::size_t> slots_;
  std::vector<double> data_;  ///< the inputs, the variables, and last `value`
  std::vector<Duration> resets_;
  Time due_{never};
  Duration due_exactly_;
  std::optional<std::size_t> planned_;  ///< the transition that an automaton means to take
  std::optional<std::deque<MachineChoice>> script_;
  std::mt19937_64 random_;
};

}  // namespace tandem
