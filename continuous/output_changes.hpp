// Turns two readings of a simulator's outputs into the state event between them, if there is one.
#pragma once

#include <span>
#include <vector>

#include "interfaces/continuous_simulator.hpp"

namespace tandem {

/// How far a comparison is from changing: its left side less its right.
struct Margin {
  double value = 0;
  double noise = 0;  ///< a change this small may be rounding
};

/// What a simulator shows at one time.
struct Reading {
  std::vector<double> outputs;  ///< of every output port
  std::vector<bool> holds;      ///< the condition of each event output
  std::vector<Margin> margins;
  /// Of equations: the side that each zero-crossing function is on. A change is an event of theirs.
  std::vector<bool> sides;
};

class OutputChanges {
 public:
  OutputChanges() = default;
  explicit OutputChanges(const std::vector<Port>& outputs);

  /// Whether going from one reading to the other fires an event or changes a held output.
  bool is_state_event(const Reading& from, const Reading& to) const;
  /// Adds that to `stop`.
  void report(const Reading& from, const Reading& to, Stop& stop) const;
  /// The outputs of `to`, but with the held ones as they were in `from`.
  std::vector<double> just_before(const Reading& from, const Reading& to) const;
  /// Adds to `stop` all that happens at an instant: from what was last `reported` to the reading on
  /// `arrival`, and from that to the one `after` the simulator's own events. A simulator that has
  /// reported nothing yet starts from its arrival, with every condition false.
  void report_instant(Reading& reported, const Reading& arrival, Reading after, Stop& stop) const;

 private:
  std::vector<PortIndex> events_;
  std::vector<PortIndex> held_;
};

/// Equality by which a value that stays NaN has not changed.
bool same_values(std::span<const double> a, std::span<const double> b);

}  // namespace tandem
