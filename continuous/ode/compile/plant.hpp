// An `ode` compiled for simulation: its graph, and tapes for the derivatives, outputs, events and
// guards. It never changes during a run. Sliding along some surfaces is a plant of its own, which
// has the modes of the free one first.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "continuous/ode/compile/filippov.hpp"
#include "continuous/ode/compile/graph.hpp"
#include "continuous/ode/compile/lookup.hpp"
#include "continuous/ode/compile/tape.hpp"
#include "continuous/ode/integrate/solver_state.hpp"
#include "model/system/ode.hpp"

namespace tandem {

/// The share of an error bound within which a guard cannot be told from its threshold.
constexpr double doubt_share = 0.2;
/// The share of an error bound that is the solver's tolerance.
constexpr double tolerance_share = 0.02;
/// Plants for sliding, and their solvers, are kept for reuse up to this number.
constexpr std::size_t max_kept_plants = 64;

struct Guard {
  ModeKind kind;
  Tape tape;
  bool is_clock;  ///< arithmetic on the time, with no state: it is decided exactly
  ModeTable table;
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

/// Its value is the input after the model's own, and those of the delays before it.
struct Delay {
  Ticks length = 0;
  NodeId node = 0;
  Guard operand{};
};

/// Motion along one surface, or rest on it.
struct Slide {
  struct Pushes {
    bool up;        ///< the equations below the surface push toward it
    bool down;      ///< and so do those above
    double gap;     ///< the sum of the two pushes; not positive if there can be no such motion
    double weaker;  ///< of the two
  };
  struct Correction {
    std::vector<std::uint32_t> states;
    Tape moves;  ///< for each of those states; then the error that they are to undo
  };

  Surface surface;
  Tape checks;
  Guard speed{};                          ///< at rest: the rate of the surface's guard
  std::vector<std::uint32_t> invariants;  ///< at rest: modes whose guards stay at zero
  std::vector<Correction> corrections;

  /// From the results of `checks`.
  Pushes pushes(std::span<const double> results) const;
};

/// Throws InputError if the delay is far from a whole number of ticks.
Ticks delay_length(const OdeCall& delay, const TimeBase& base);

class Plant {
  const std::unique_ptr<const OdeModel> own_model_;

 public:
  Plant(OdeModel source, const System& system);
  /// `free_plant` must outlive it.
  Plant(const Plant& free_plant, const std::vector<Surface>& surfaces);

  const Plant& free;  ///< the one that slides along nothing
  const OdeModel& model;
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
  std::vector<Delay> delays;
  std::vector<Slide> slides;

  /// The free plant is its owner's to keep, so this does not own it.
  std::shared_ptr<const Plant> handle() const { return {std::shared_ptr<void>(), this}; }
  /// The inputs and the delays. A solver state has their values, then their first two derivatives.
  std::size_t signals() const { return model.inputs.size() + delays.size(); }
  std::ptrdiff_t resting_surfaces() const {
    return std::ranges::count_if(slides, [](const Slide& slide) { return slide.surface.at_rest; });
  }
  Ticks longest_step() const {
    return model.max_step ? std::max<Ticks>(time_base.ticks(*model.max_step), 1) : never;
  }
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

  NodeId lower(const Expression& expression);
  void lower_equations();
  void lower_observers();
  void add_slide(const Surface& surface, const SlideNodes& nodes, TapeRecorder& recorder);
  void record_tapes(TapeRecorder& recorder);
  void straighten_roots();
  void add_sentinels(TapeRecorder& recorder);
  void add_sentinel(NodeId id, unsigned uses, TapeRecorder& recorder);
  void find_turned_modes(TapeRecorder& recorder);

  LookupLowering lookups_;
  std::vector<NodeId> parameter_nodes_;
  std::vector<NodeId> delay_leaves_;  ///< for each call of the model that is a delay
  std::vector<NodeId> slide_nodes_;   ///< whose modes tell when sliding has to be looked at anew
  std::vector<NodeId> condition_nodes_;
  std::vector<std::vector<NodeId>> reset_nodes_;
  std::vector<std::uint32_t> sentinel_of_;  ///< for each node, one more than its position, or 0
  std::vector<std::vector<TurnedMode>> turned_;
};

}  // namespace tandem
