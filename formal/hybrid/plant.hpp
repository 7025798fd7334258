// All the `ode` components of a system as one set of equations, in the names of the whole system
// ("room.temp"), cut down to what a proof needs.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "formal/hybrid/interval_function.hpp"
#include "model/system/ode.hpp"

namespace tandem::hybrid {

/// One bit for each atom, or for each event.
using Bits = std::uint64_t;
constexpr std::size_t max_bits = 64;

/// A state, a parameter that has a range, or `t`.
struct Variable {
  std::string name;
  Expression derivative;
  Interval initial;
  /// If set, the initial value as a function of the variables that have none.
  std::optional<Expression> start;
  std::optional<double> quantum;
  std::optional<Interval> bounds;
  /// It neither moves nor is set from what does, so a late event leaves no trace in it.
  bool is_exact = false;

  bool is_time() const { return name == "t"; }
  bool moves() const { return derivative.op != Op::number || derivative.value != 0; }
};

/// An unconnected input with a range, in which it varies freely.
struct Disturbance {
  std::string name;
  Interval range;
};

/// The comparison `greater > lesser`. Every condition on the plant is a formula over atoms.
struct Atom {
  Expression greater;
  Expression lesser;
  /// One half of `a == b`. That still holds at the tick at which `a > b` has turned true, so it
  /// cannot share the atom.
  bool of_equality = false;

  bool operator==(const Atom&) const = default;
};

/// Connectives over numbers, and over atoms, which are named by their indices.
using Formula = Expression;
bool holds(const Formula& formula, Bits atoms);

struct PlantEvent {
  std::string port;
  int value = 1;  ///< 0 for the falling edge of a boolean output
  Formula when;
  std::vector<OdeReset> resets;  ///< of PlantModel::variables
  bool is_edge = false;          ///< of a boolean output
  bool is_heard = false;         ///< by a machine or a property

  std::string component() const { return port.substr(0, port.find('.')); }
};

struct PlantModel {
  std::vector<Variable> variables;
  std::vector<std::string> inputs;  ///< those that discrete components drive
  std::vector<Disturbance> disturbances;
  std::vector<Atom> atoms;
  std::vector<PlantEvent> events;    ///< in the order in which a run sends those of one round
  Bits watched = 0;                  ///< the atoms of the comparisons in properties
  bool has_held_links = false;       ///< a boolean output of one component drives another
  std::vector<Expression> measures;  ///< the expressions whose ranges are wanted

  /// The names that the expressions use: the variables, the inputs, then the disturbances.
  std::vector<std::string> arguments() const;
  /// Whether all the variables that it reads are.
  bool is_exact(const Expression& expression) const;
  /// `except` is a variable whose being a tick late is accounted for otherwise.
  IntervalFunction function(const Expression& expression, const Variable* except = nullptr) const;
};

/// What every proof about the plant rests on, as clauses that start with "that".
std::vector<std::string> assumptions_of(const PlantModel& plant);

/// The atoms that a formula names.
Bits atoms_in(const Formula& formula);

/// Collects what the rest of a proof asks of the plant. Throws InputError for what it cannot model.
class PlantBuilder {
 public:
  explicit PlantBuilder(const System& system);

  /// Whether the name is "component.something" of an `ode`.
  bool owns(const std::string& name) const;
  bool is_event(const std::string& name) const;
  bool is_boolean(const std::string& name) const;
  /// Every name that has a value.
  std::vector<std::string> value_names() const;

  /// Who judges a condition: the plant, for itself or as a property's watch, or a machine, from
  /// the values that it is sent.
  enum class Judge { plant, watch, machine };
  /// The truth of an expression in such names. Any other name stands for the time.
  Formula condition(const Expression& expression, Judge judge);
  /// The expression in the names of variables and inputs alone.
  Expression expand(const Expression& expression) { return resolve(expression, ""); }
  /// Asks for an event, or for the changes of a boolean output.
  void observe(const std::string& port);
  /// Asks for the range of a name.
  void measure(const std::string& name);

  /// Keeps the variables that have bounds or that influence anything asked for.
  PlantModel finish();

 private:
  struct Source {
    std::string component;
    OdeModel model;
  };
  struct Symbol {
    const Source* source = nullptr;
    OdeSymbol symbol;
  };

  std::optional<Symbol> lookup(const std::string& name) const;
  Expression resolve(const Expression& expression, const std::string& component);
  Expression resolve_name(const std::string& name);
  Expression define(const std::string& name, const Symbol& symbol);
  Expression define_constant(const std::string& name, const OdeValue& value, const Source& source);
  Expression define_input(const std::string& name, const OdeValue& value, const Source& source);
  Formula to_formula(const Expression& resolved, Judge judge = Judge::plant);
  Formula atom(const Atom& wanted);
  void find_exact_variables();
  PlantEvent& event_for(const std::string& port);
  void complete_state(std::size_t variable);

  const System& system_;
  std::vector<Source> sources_;
  PlantModel plant_;
  std::map<std::string, std::optional<Expression>> resolved_;  ///< empty while being resolved
};

}  // namespace tandem::hybrid
