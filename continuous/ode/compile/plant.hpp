// An `ode` compiled for simulation: its graph, and tapes for the derivatives, outputs, events and
// guards. It never changes during a run.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "continuous/ode/compile/graph.hpp"
#include "continuous/ode/compile/tape.hpp"
#include "continuous/ode/integrate/solver_state.hpp"
#include "model/system/ode.hpp"

namespace tandem {

/// The share of an error bound within which a guard cannot be told from its threshold.
constexpr double doubt_share = 0.2;

struct Guard {
  ModeKind kind;
  Tape tape;
  bool is_clock;  ///< arithmetic on the time, with no state: it is decided exactly
};

/// A mode that no equation reads, which marks where an operation has no value.
struct Sentinel {
  enum class Danger {
    domain,     ///< of a root or an inverse function
    logarithm,  ///< makes the solver stop where the value turns NaN
    pole,
  };

  Danger danger;
  std::uint32_t mode;
  Tape numerator;  ///< of a pole; if that vanishes too, the quotient may be finite
};

/// A mode in an event's condition, whose guard or its rate the event's reset may change.
struct TurnedMode {
  std::uint32_t mode;
  bool by_impact;  ///< the reset changes a state that moves, and not only a switch
};

class Plant {
 public:
  Plant(OdeModel source, const System& system);

  const OdeModel model;
  const TimeBase time_base;
  const Ticks stop;
  const double coupling_tolerance;

  Graph graph;
  std::vector<NodeId> derivative_nodes;
  std::vector<NodeId> output_nodes;
  Tape derivatives;
  Tape outputs;  ///< the model's outputs, then its watches
  Tape conditions;
  std::vector<Tape> resets;   ///< for each event
  std::vector<Guard> guards;  ///< for each mode
  std::vector<Sentinel> sentinels;

  const OdeOutput& output(std::size_t i) const;
  Activity activity(const std::vector<ModeState>& modes) const;
  /// The same for the expressions of one event's resets.
  Activity reset_activity(std::size_t event, const std::vector<ModeState>& modes) const;
  const std::vector<TurnedMode>& modes_turned_by(std::size_t event) const { return turned_[event]; }

  /// Whether some reset turns this mode's guard by an impact.
  bool is_impact(std::uint32_t mode) const;

  /// A generous bound on the solver's error in a state of this size.
  double error_bound(std::size_t state, double value) const;
  /// "the event 'floor'", "the output 'y'", "the derivative of 'x'".
  std::string user_text(std::uint32_t user) const;
  bool is_event(std::uint32_t user) const { return user < model.events.size(); }
  std::string time_text(Ticks tick) const { return "t = " + time_base.decimal(tick) + " s"; }

 private:
  class Marking;

  void lower_equations();
  void straighten_roots();
  void add_sentinels(TapeRecorder& recorder);
  void add_sentinel(NodeId id, unsigned uses, TapeRecorder& recorder);
  void find_turned_modes(TapeRecorder& recorder);

  std::vector<NodeId> condition_nodes_;
  std::vector<std::vector<NodeId>> reset_nodes_;
  std::vector<std::uint32_t> sentinel_of_;  ///< for each node, one more than its position, or 0
  std::vector<std::vector<TurnedMode>> turned_;
};

}  // namespace tandem
