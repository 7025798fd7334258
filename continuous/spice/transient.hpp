// One transient analysis of libngspice, taken a step at a time. Stopping and resuming an analysis
// costs ngspice more each time, so it runs once, on a stack of its own, and is suspended inside its
// callbacks.
#pragma once

#include <ucontext.h>

#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "continuous/spice/analysis.hpp"

namespace tandem::spice {

class Transient final : AnalysisListener {
 public:
  /// The value of an input, by its index, at a time in seconds.
  using Source = std::function<double(std::size_t, double)>;

  /// Loads the library and the circuit, and finds the operating point.
  Transient(const Circuit& circuit, Source source);
  Transient(const Transient&) = delete;
  Transient& operator=(const Transient&) = delete;

  const StepLimits& limits() const { return analysis_.limits; }
  bool has_event_nodes() const { return analysis_.has_event_nodes; }
  double time() const { return time_; }
  /// One for each meter.
  const std::vector<double>& values() const { return values_; }
  /// Whether the last step ended on a corner of one of the netlist's own sources.
  bool at_corner() const { return at_corner_; }
  /// The time at which a digital output first changed in the last step, if one did.
  std::optional<double> level_change() const { return level_change_; }

  /// Whether the last step was much longer than the one before it.
  bool is_speeding_up() const { return is_speeding_up_; }

  /// From now on, a step of two ticks or more ends so long after a tick. Nothing lets it be.
  void end_on_ticks(std::optional<double> offset) { tick_offset_ = offset; }
  /// An input has a corner here, so the next step must not build on earlier ones.
  void mark_corner() { library_->set_breakpoint(time_); }
  /// Takes one accepted step, of ngspice's choice but at most `longest`. It cannot be undone.
  void step(double longest);
  /// Inputs have jumped here. Takes them to their new values within `longest`, usually in one step.
  void step_over_jump(double longest);
  double step_count() const { return step_count_; }

 private:
  /// A jump as ngspice sees it: a steep ramp. A switch that finds its control voltage coming toward
  /// the threshold shortens the step until the change is small, which a true jump never is.
  struct Edge {
    double start = 0;
    double end = 0;
    std::vector<double> from;  ///< for each input
  };

  void accept_point(const Value* const* values, int count) override;
  double source_value(std::string_view name, double time) override;
  void choose_step(double& step) override;
  void end_attempt(double next_step, bool rejected) override;
  void change_level(std::string_view node, char level, double time) override;

  static void enter(unsigned high, unsigned low);
  void run();
  void resume();
  void connect_meters();
  [[noreturn]] void fail();

  const Circuit& circuit_;
  Source source_;
  std::vector<double> driven_;  ///< the value that ngspice last got for each input
  Edge edge_;
  std::optional<Library> library_;
  Analysis analysis_;

  std::unique_ptr<char[]> stack_;
  ucontext_t ours_{};
  ucontext_t theirs_{};
  bool finished_ = false;
  std::exception_ptr error_;  ///< from the other stack

  std::vector<std::string> names_;  ///< of ngspice's vectors
  std::vector<double> point_;       ///< their latest values, then a zero for ground
  std::vector<std::pair<std::size_t, std::size_t>> terminals_;
  std::vector<double> values_;
  double time_ = 0;
  double longest_ = 0;
  double wanted_ = 0;  ///< the step that ngspice's error control would take next
  bool at_corner_ = false;
  std::optional<double> tick_offset_;
  double last_step_ = 0;
  bool is_speeding_up_ = false;
  double step_count_ = 0;
  std::optional<double> level_change_;
  std::vector<bool> was_unknown_;  ///< for each meter
};

}  // namespace tandem::spice
