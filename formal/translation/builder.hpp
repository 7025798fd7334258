// What the parts of the translation share while they write one network of timed automata.
#pragma once

#include "formal/translation/flat_system.hpp"
#include "formal/translation/translation.hpp"
#include "model/machine/guard.hpp"

namespace tandem {

/// As in a run.
constexpr int microstep_limit = 1000;

/// What an edge stands for, to read a trace by.
struct EdgeMeaning {
  enum class Kind {
    none,
    transition,    ///< of the machine, by its index
    delivery,      ///< of an event, by the slot of the input
    input_now,     ///< a free input arrives, by its index; it was sent a microstep earlier
    input_sent,    ///< a free input is sent
    signal_known,  ///< a free signal has this value when the microstep begins
    instant,       ///< begins
    microstep,     ///< ends
  };

  Kind kind = Kind::none;
  std::size_t index = 0;
};

struct TraceLegend {
  std::shared_ptr<const FlatSystem> flat;
  std::vector<std::vector<EdgeMeaning>> edges;  ///< by template: the machines, then the bus
  std::vector<Fault> faults;                    ///< the variable `fault` counts them from 1
  std::vector<std::string> doubts;              ///< by property; see EarlierValues::doubt
};

/// A DEVS model has one location for each state and schedule.
struct MachineLocation {
  std::size_t state = 0;
  Lifetime schedule;  ///< all that depend on data count as one
  std::string name;
};

/// How a query names the parts of a machine's process.
struct MachineNames {
  std::vector<MachineLocation> locations;
  std::vector<std::string> clocks;  ///< "lights.e"; the last one is "t"
};

/// The statements that the setter of an event's watch runs for the properties.
struct SetterCode {
  std::string before_replacing;  ///< a value of this instant by a different one
  std::string after_setting;
};

/// What a property made of the values that an event carried before its latest one. Each participant
/// is a condition, or empty if it never holds.
struct EarlierValues {
  std::string decided;   ///< one refuted `A[]` or `E[]`, or bore out `E<>`
  std::string answered;  ///< one met the response of `-->`, or the goal of `A<>`
  std::string asked;     ///< one met the premise, and none has met the response since
  std::string doubt;     ///< a variable: at some time, one could not be judged as a run does
};

constexpr const char* doubt_cause =
    "an event carries several values in one instant, and what else the property names cannot be "
    "followed between them; have a model take the event, and name its state instead";

struct NetworkBuilder {
  const FlatSystem& flat;
  const BuildOptions& options;
  Duration unit;
  Identifiers identifiers;
  Coder coder;
  TraceLegend legend;
  std::vector<MachineNames> machine_names;
  bool has_observers = false;
  bool in_property = false;  ///< the machines are done, and properties are being translated
  std::size_t scratch = 0;   ///< how many temporaries simultaneous assignments need
  std::string lifetime_declarations;
  std::vector<std::string> initially_due;    ///< by machine
  std::vector<std::string> first_schedules;  ///< updates, for the lifetimes that read the plant
  std::string value_declarations;            ///< of the variables behind EarlierValues
  std::string between_microsteps;            ///< statements that keep them up to date
  std::string between_instants;
  std::map<std::string, SetterCode> setters;  ///< by name

  /// In clock units. These three throw InputError, with no location.
  std::int64_t units(const Duration& duration) const;
  Term units(const Term& seconds);
  /// `carried` is the text for the value of the event that is being delivered.
  Term term(const Expression& expression, const std::string& carried);

  /// `clocks` are the texts of the clocks.
  std::string clause_text(const Clause& clause, const std::vector<std::string>& clocks,
                          const std::string& carried);
  /// The number of the fault.
  std::size_t fault(const Fault& fault);
  /// The code of `value` in the slot; a value that it cannot hold is a fault.
  std::string code_for(const Slot& slot, const Term& value);
  /// Appends the updates that send a value. With `at_once`, it arrives in this microstep. With
  /// `later`, the value for each watch waits in `scratch`, and the update that writes it goes
  /// there.
  void send(const std::vector<Sink>& sinks, const Expression& value, const std::string& carried,
            bool at_once, std::vector<std::string>& updates,
            std::vector<std::string>* later = nullptr);
};

/// The number by which the queue knows an input.
inline std::string port_constant(const Slot& slot) {
  return "TO_" + slot.id;
}

/// The parts that are not empty, with the separator between them.
std::string joined_text(const std::vector<std::string>& parts, std::string_view separator);

uppaal::Template machine_process(NetworkBuilder& builder, std::size_t machine);
uppaal::Template bus_process(NetworkBuilder& builder);
/// To be called last, when all tables and faults are known.
std::string global_declarations(const NetworkBuilder& builder);

/// The condition of a property, which may name `t` and `deadlock`.
Term condition_term(NetworkBuilder& builder, const Expression& condition);
/// Has the property judged for each value that it reads of an event, before another replaces it.
EarlierValues judge_earlier_values(NetworkBuilder& builder, const FlatProperty& property);
/// Declares the setters, and `forget_values`.
std::string setter_declarations(const NetworkBuilder& builder);

/// Whether the property needs a process that measures how long it waits.
bool needs_observer(const Property& property, const BuildOptions& options);
/// Adds the property's query, and its observer if it needs one.
void add_property(NetworkBuilder& builder, const FlatProperty& property,
                  uppaal::Document& document);

}  // namespace tandem
