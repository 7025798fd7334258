// One transient analysis of libngspice, taken a step at a time. Stopping and resuming an analysis
// costs ngspice more each time, so it runs once, on a stack of its own, and is suspended inside its
// callbacks. The library has global state: a process can hold one Transient in its life.
#pragma once

#include <ucontext.h>

#include <deque>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "continuous/spice/circuit.hpp"

namespace tandem::spice {

class Transient {
 public:
  /// The value of an input, by its index, at a time in seconds.
  using Source = std::function<double(std::size_t, double)>;

  /// Loads the library and the circuit, and finds the operating point.
  Transient(const Circuit& circuit, Source source);
  Transient(const Transient&) = delete;
  Transient& operator=(const Transient&) = delete;

  double time() const { return time_; }
  /// One for each meter.
  const std::vector<double>& values() const { return values_; }
  /// Whether the last step ended on a corner of one of the netlist's own sources.
  bool at_corner() const { return at_corner_; }

  /// Takes one accepted step, of ngspice's choice but at most `longest`. It cannot be undone.
  void step(double longest);
  /// Inputs have jumped here. Takes them to their new values within `longest`, usually in one step.
  void step_over_jump(double longest);
  double step_count() const { return step_count_; }

 private:
  struct Callbacks;

  /// A jump as ngspice sees it: a steep ramp. A switch that finds its control voltage coming toward
  /// the threshold shortens the step until the change is small, which a true jump never is.
  struct Edge {
    double start = 0;
    double end = 0;
    std::vector<double> from;  ///< for each input
  };

  double drive(std::size_t input, double time);
  void load_library();
  void run();
  void resume();
  void connect_meters();
  [[noreturn]] void fail() const;

  const Circuit& circuit_;
  Source source_;
  std::vector<double> driven_;  ///< the value that ngspice last got for each input
  Edge edge_;
  int (*load_circuit_)(char**) = nullptr;
  int (*command_)(char*) = nullptr;
  bool (*set_breakpoint_)(double) = nullptr;

  std::unique_ptr<char[]> stack_;
  ucontext_t ours_{};
  ucontext_t theirs_{};
  bool finished_ = false;

  std::vector<std::string> names_;  ///< of ngspice's vectors
  std::vector<double> point_;       ///< their latest values, then a zero for ground
  std::vector<std::pair<std::size_t, std::size_t>> terminals_;
  std::vector<double> values_;
  double time_ = 0;
  double longest_ = 0;
  double wanted_ = 0;  ///< the step that ngspice's error control would take next
  bool at_corner_ = false;
  double step_count_ = 0;
  std::deque<std::string> messages_;
};

}  // namespace tandem::spice
