// Translates a system of `devs` and `automaton` components to a network of timed automata: one
// process for each machine, and the process Bus, which takes them through microsteps as a run does.
// Components of other kinds are the plant, whose processes another translator supplies.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "formal/checker/checker.hpp"
#include "formal/translation/coding.hpp"
#include "formal/translation/counterexample.hpp"
#include "model/system/wiring.hpp"

namespace tandem {

/// Identifiers that start with "ode_" or "Ode" are left to the plant.
struct PlantSeam {
  /// A guard that holds between instants, also just before the machines that are due move.
  static constexpr const char* may_move = "resting && !raised";
  /// For an edge that follows one on which an atom of a property changed, with no time between.
  static constexpr const char* look = "look_now!";
  /// The update for a crossing, which in a run comes at a tick of its own.
  static constexpr const char* crosses = "microsteps = 0";
  /// The variable that follows one of `lagging`.
  static std::string lagged(const std::string& variable) { return "ode_seen_" + variable; }

  std::string declarations;                 ///< global; they precede the translation's own
  std::vector<uppaal::Template> processes;  ///< without parameters
  /// A guard that holds where the plant may fire an event with no time passing. Such an event is
  /// part of the instant that led to it.
  std::string unsettled;
  /// The variables that the plant's side of a property reads. As in a run, the property is judged
  /// once after each microstep before the plant has their new values, and once after.
  std::set<std::string> lagging;
  /// Asked, from the top down, about each part of a guard, assignment or property that names a
  /// signal of the plant. Names are global: "room.temp", "relay.count". May return the part as a
  /// boolean in UPPAAL. A plant's name for which it returns nothing is an InputError.
  std::function<std::optional<std::string>(const Expression&, bool in_property)> condition;
};

/// What ends a run with an error.
struct Fault {
  enum class Kind {
    loop,      ///< an instant does not settle
    range,     ///< a variable leaves its range, or a value is not finite, or a lifetime negative
    stuck,     ///< an automaton's invariant runs out
    outgrown,  ///< a variable with no range passes what the translation allows it; runs go on
  };

  Kind kind = Kind::loop;
  std::string cause;  ///< a sentence
};

/// `A[]` and `E<>`, which one state decides.
inline bool is_safety(const Property& property) {
  return property.form == Property::Form::always || property.form == Property::Form::possibly;
}

/// `A<>`, `E[]`, and `-->` with no bound, which only an endless run decides.
inline bool is_liveness(const Property& property) {
  return !is_safety(property) && !property.within;
}

/// The pace (see below) of exported queries, and the first at which an endless run is looked for.
constexpr int usual_pace = 4;

struct BuildOptions {
  PlantSeam plant;
  std::int64_t subdivision = 1;  ///< the clocks count Translation::time_unit() divided by this
  /// If not zero, the queries of `-->`, `A<>` and `E[]` leave out the runs in which free inputs and
  /// automata act more often than this in one unit of time, and with them all Zeno runs.
  int pace = 0;
  /// The queries of `-->` and `A<>` ask for the longest wait instead, which has a bound exactly if
  /// the property holds on every run in which time goes on.
  bool measure_waits = false;
  std::optional<Duration> until;  ///< time goes no further; it is one of the properties' times
};

struct TraceLegend;

struct TimedModel {
  /// Its queries are one for each property, in order, and last one that no fault can happen.
  uppaal::Document document;
  Duration unit;
  std::shared_ptr<const TraceLegend> legend;

  /// The trace in the user's terms. `checker` is that of `document`.
  Counterexample explain(const Checker& checker, const ConcreteTrace& trace) const;
  /// The fault with which the trace ends, if it does.
  std::optional<Fault> fault_of(const Checker& checker, const ConcreteTrace& trace) const;
};

struct FlatSystem;

class Translation {
 public:
  /// `wiring` is that of `system`, and both must outlive the translation. Throws InputError for a
  /// model that has no finite translation.
  Translation(const System& system, const Wiring& wiring, const std::vector<Property>& properties);

  /// The longest duration of which every time in the machines and properties is a multiple.
  Duration time_unit() const;
  Duration longest_time() const;
  /// Whether free inputs or automata make choices, so that there may be Zeno runs.
  bool is_open() const;
  /// What was assumed, for the user.
  const std::vector<std::string>& notes() const;

  /// A machine's variable that the translation keeps, or the value held at an input of the plant.
  /// Nothing for any other name, such as an input that no machine drives.
  std::optional<Term> value_of(const std::string& name) const;
  /// The plant's events and boolean outputs that a machine or a property must be told of.
  std::vector<std::string> heard_plant_outputs() const;
  /// The statements by which the plant fires its event `output` ("room.cold"), or tells the event
  /// inputs wired to a boolean output its new value. Allowed where PlantSeam::may_move holds, once
  /// for each output in an edge. No time passes before the machines have reacted.
  std::string emit(const std::string& output, bool value = true) const;

  /// Throws InputError if a time does not fit UPPAAL's integers.
  TimedModel build(const BuildOptions& options = {}) const;

 private:
  std::shared_ptr<const FlatSystem> flat_;
};

}  // namespace tandem
