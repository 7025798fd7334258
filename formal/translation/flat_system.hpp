// A whole system as the translation sees it: all machines in one list, every value in a slot
// with a finite domain, and every connection resolved to the slots that it reaches.
#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "formal/translation/coding.hpp"
#include "formal/translation/identifiers.hpp"
#include "model/machine/machine.hpp"
#include "model/system/wiring.hpp"

namespace tandem {

struct Slot {
  enum class Kind {
    variable,
    signal,  ///< an input that holds its value
    event,   ///< an event input; the slot is the value of the event being delivered
    watch,   ///< a port that a property names; it is written as soon as something is sent
    flag,    ///< an event that a property names has fired in this instant
    state,   ///< a machine is in a state that a property names
    free,    ///< what an unconnected input may carry
  };

  Kind kind = Kind::variable;
  std::string key;  ///< its name in the flat system's expressions
  std::string id;
  double initial = 0;
  std::optional<ValueRange> range;
  SourceLocation where;
  std::size_t machine = 0;  ///< of a state, or an event input
  std::size_t index = 0;
  std::optional<std::size_t> flag;   ///< of an event's watch
  std::optional<std::size_t> watch;  ///< of a part's event input
  bool needed = false;               ///< something that is verified depends on its value
  bool from_outside = false;         ///< a free input or the plant drives it
  bool outgrows = false;             ///< its domain is an assumption
  bool at_input = false;             ///< it watches an input of a component
  std::string setter;                ///< the function that writes an event's watch, if it is read
  ValueDomain domain;

  /// As the user knows it: the key without its role, such as "#sent".
  std::string name() const { return key.substr(0, key.find('#')); }
};

/// Where a message goes.
struct Sink {
  std::size_t slot = 0;
  bool is_local = false;  ///< within the sender's component, so in the same microstep
  Conversion conversion;
  /// The monitors of a run hear of a message in this order: by the component's output, then by
  /// the link, counted from 1.
  std::pair<std::size_t, std::size_t> rank;
};

struct FlatMachine {
  Machine model;  ///< with the keys of slots for names, clocks apart
  std::string name;
  std::string id;
  std::string step_id;
  std::string lifetime_id;
  std::string component;
  std::size_t component_end = 0;  ///< the first machine of the next component
  std::vector<std::size_t> inputs;
  std::vector<std::size_t> variables;
  std::vector<std::vector<Sink>> sinks;  ///< by output
  std::vector<std::size_t> ignored;      ///< the flags to raise when it ignores an input
};

struct FreeInput {
  std::size_t slot = 0;
  std::string name;
  bool is_signal = false;
  bool is_held = false;  ///< a property names it, or it starts at a value that it cannot be sent
  std::vector<Sink> sinks;

  /// Such a signal gets any value before each microstep, and is then forgotten.
  bool is_chosen_anew() const { return is_signal && !is_held; }
};

struct FlatProperty {
  Property written;
  Expression p;  ///< with the keys of slots for names
  Expression q;
  bool each_microstep = false;  ///< else it is judged on settled instants only

  /// The names in `p` and `q`.
  std::set<std::string> keys() const;
};

struct FlatSystem {
  std::vector<Slot> slots;
  std::map<std::string, std::size_t> by_key;
  std::vector<FlatMachine> machines;
  std::vector<FreeInput> free_inputs;
  std::map<std::string, std::vector<Sink>> plant_outputs;
  std::vector<FlatProperty> properties;
  bool has_plant = false;
  bool has_automata = false;
  bool has_setters = false;
  Identifiers identifiers;
  Duration unit;
  Duration longest;
  TimeBase time_base;
  std::vector<std::string> notes;

  const Slot* find(const std::string& key) const;
  /// Whether the expression names something that only the plant knows.
  bool names_plant(const Expression& expression) const;
  bool is_open() const { return has_automata || !free_inputs.empty(); }
};

FlatSystem flatten_system(const System& system, const Wiring& wiring,
                          const std::vector<Property>& properties);

/// Finds which slots are needed, their domains, and the time unit. Throws InputError.
void find_domains(FlatSystem& flat);

/// `value` as the sink receives it.
Expression converted(const Expression& value, const Conversion& conversion);

/// Runs `action`, and gives any InputError from it the place and the words "cannot verify".
template <typename Action>
auto translating(const SourceLocation& where, Action action) {
  try {
    return action();
  } catch (const InputError& error) {
    throw InputError(where, std::string("cannot verify this: ") + error.what());
  }
}

}  // namespace tandem
