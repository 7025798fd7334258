// Equations that a solver of Tandem's can call, in the manner of FMI for model exchange. Between
// their events they are a function of time, states and inputs, and may be put at any point.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "continuous/output_changes.hpp"

namespace tandem {

/// They start in an event, at time 0. Any call may throw RunError.
class EquationSystem {
 public:
  struct Traits {
    Description description;
    TimeBase base;
    double rtol = 0;
    Ticks step = never;  ///< the longest gap between two looks at the margins
    /// They keep a history, and must hear of each step that the solver completes.
    bool needs_completed_step = false;
  };

  /// What an event did.
  struct Update {
    bool states_changed = false;
    bool ended = false;  ///< they ask for the run to end, and can then only be read
    std::vector<PortIndex> fired;
  };

  virtual ~EquationSystem() = default;
  virtual const Traits& traits() const = 0;

  /// Between events: puts them `offset` seconds after `time`.
  virtual void place(Ticks time, double offset, std::span<const double> states) = 0;
  virtual void set_inputs(std::span<const double> values) = 0;
  /// The continuous outputs, at their places among all.
  virtual void get_outputs(std::span<double> outputs) = 0;
  /// Returns why there are none here, for the solver to try a shorter step; else nothing.
  virtual std::string get_derivatives(std::span<double> rates) = 0;
  /// Appends to each list of the reading. In an event it has only outputs and conditions.
  virtual void observe(Reading& reading) = 0;
  /// Where a step from their place should end, at the latest `to`, lest it miss what time alone
  /// brings about.
  virtual Ticks limit_step(Ticks to) { return to; }
  virtual Ticks next_time_event() const = 0;
  /// There is no going back from their place. Returns whether they want an event there.
  virtual bool complete_step() = 0;

  /// Whether they must see these new inputs as an event. `jump` says that one did.
  virtual bool is_event(std::span<const double> inputs, bool jump) const = 0;
  virtual void begin_event() = 0;
  /// Handles the event that was begun, and ends it.
  virtual Update update() = 0;
  /// After an event: appends the states, and the absolute tolerance of each.
  virtual void get_states(std::vector<double>& states, std::vector<double>& atol) = 0;

  /// "the FMU's state number 2", "the event 'hit'"
  virtual std::string state_text(std::size_t state) const = 0;
  virtual std::string side_text(std::size_t side) const = 0;
  virtual void finish() {}
};

}  // namespace tandem
