// Properties as queries. Each is judged where the monitors of a run judge it: when an instant has
// settled and between instants, and also after each microstep if it names a state or variable.
// What it made of an event's earlier values (earlier_values.cpp) counts at the next such point.
#include <fmt/core.h>

#include <algorithm>

#include "formal/translation/builder.hpp"

namespace tandem {
namespace {

using Binding = Term::Binding;
using Form = Property::Form;

constexpr const char* is_stuck = "(Bus.failed && fault == stuck)";

/// When the transition could still be taken, now or later, for some input from outside.
std::string still_possible(NetworkBuilder& builder, const FlatMachine& machine,
                           const MachineTransition& transition,
                           const std::vector<std::string>& clocks) {
  const Slot* input = transition.on ? &builder.flat.slots[machine.inputs[*transition.on]] : nullptr;
  if (input != nullptr ? !input->from_outside : !machine.model.is_automaton) {
    return "";
  }
  const auto may_change = [&](const Expression& e) {
    return builder.flat.names_plant(e) ||
           std::ranges::any_of(names_in(e), [&](const std::string& key) {
             const Slot* slot = builder.flat.find(key);
             return slot != nullptr && slot->kind == Slot::Kind::signal && slot->from_outside;
           });
  };
  std::vector<std::string> cases;
  for (Clause clause : clauses_of(transition.when, machine.model.clocks)) {
    std::erase_if(clause.data, may_change);
    std::erase_if(clause.clocks, [&](ClockTest& test) {
      return test.op == Op::greater || test.op == Op::greater_equal || may_change(test.bound) ||
             (input != nullptr && mentions_any(test.bound, {input->key}));
    });
    for (ClockTest& test : clause.clocks) {
      test.op = test.op == Op::equal ? Op::less_equal : test.op;
    }
    std::string data = builder.clause_text({clause.data, {}}, clocks, "v");
    if (input != nullptr && !data.empty()) {
      data = fmt::format("(exists (v : {}) {})", input->domain.type(), data);
    }
    const std::string text =
        joined_text({builder.clause_text({{}, clause.clocks}, clocks, ""), data}, " && ");
    cases.push_back(text.empty() ? "true" : "(" + text + ")");
  }
  return joined_text(cases, " || ");
}

/// No machine will ever take a transition again.
std::string deadlock_text(NetworkBuilder& builder) {
  std::vector<std::string> alive;
  for (std::size_t m = 0; m < builder.flat.machines.size(); ++m) {
    const FlatMachine& machine = builder.flat.machines[m];
    const auto& [locations, clocks] = builder.machine_names[m];
    for (const MachineLocation& location : locations) {
      const MachineState& state = machine.model.states[location.state];
      std::vector<std::string> ways;
      for (const std::size_t index : state.leaving) {
        ways.push_back(still_possible(builder, machine, machine.model.transitions[index], clocks));
      }
      const std::string here = machine.id + "." + location.name;
      if (!location.schedule.is_infinite() || !state.invariant.empty() ||
          std::ranges::count(ways, "true") > 0) {
        alive.push_back(here);
      } else if (const std::string any = joined_text(ways, " || "); !any.empty()) {
        alive.push_back(fmt::format("({} && ({}))", here, any));
      }
    }
  }
  return fmt::format("({} || (Bus.idle && !({})))", is_stuck,
                     alive.empty() ? "false" : joined_text(alive, " || "));
}

/// The automata take `x < 2` for `x <= 2`, and discard a run at the bound. This excludes the bound.
std::string within_strict_bounds(const NetworkBuilder& builder) {
  std::vector<std::string> conditions;
  for (std::size_t m = 0; m < builder.flat.machines.size(); ++m) {
    const FlatMachine& machine = builder.flat.machines[m];
    const auto& [locations, clocks] = builder.machine_names[m];
    for (const MachineLocation& location : locations) {
      for (const ClockLimit& limit : machine.model.states[location.state].invariant) {
        if (limit.strict) {
          conditions.push_back(fmt::format("(!{}.{} || {} < {})", machine.id, location.name,
                                           clocks[limit.clock], builder.units(limit.limit)));
        }
      }
    }
  }
  return joined_text(conditions, " && ");
}

/// The states of the automata in which a run's monitor judges the property.
std::string judged_text(const NetworkBuilder& builder, const FlatProperty& property) {
  std::string between_instants = "Bus.idle";
  if (builder.flat.has_plant) {
    // The plant's events end a microstep of their own, before the machines take them.
    between_instants = property.each_microstep ? "resting" : "Bus.idle && !raised";
  }
  if (mentions_any(property.p, {"t"})) {
    between_instants = joined_text({between_instants, within_strict_bounds(builder)}, " && ");
  }
  const std::string states =
      joined_text({property.each_microstep ? "Bus.start || Bus.stepped" : "Bus.complete",
                   between_instants, mentions_any(property.p, {"deadlock"}) ? is_stuck : ""},
                  " || ");
  return "(" + states + ")";
}

bool names_time(const Expression& e) {
  return mentions_any(e, {"t", "deadlock"});
}

Term or_earlier(const Term& now, const std::string& earlier) {
  return earlier.empty() ? now
                         : Term::boolean(now.operand(Binding::disjunction) + " || " + earlier,
                                         Binding::disjunction);
}

Term unless_earlier(const Term& now, const std::string& earlier) {
  return earlier.empty()
             ? now
             : Term::boolean(fmt::format("{} && !({})", now.operand(Binding::conjunction), earlier),
                             Binding::conjunction);
}

/// A property in the terms of the automata.
struct PropertyTerms {
  Term p;
  Term q;  ///< the response, or the goal of `A<>`
  EarlierValues earlier;
};

struct WaitObserver {
  uppaal::Template process;
  std::string query;
};

/// A process that measures how long the property waits.
WaitObserver observer_of(NetworkBuilder& builder, const FlatProperty& property,
                         const PropertyTerms& terms) {
  enum Place { quiet, waiting, late };
  const auto& [p, q, earlier] = terms;
  uppaal::Template process{.name = builder.identifiers.fresh("Watch_" + property.written.name)};
  Identifiers local = builder.identifiers;
  const std::string clock = local.fresh("waited");
  process.declarations = "clock " + clock + ";";
  process.locations = {{.name = local.fresh("quiet")}, {.name = local.fresh("waiting")}};
  const std::string judged = property.each_microstep ? "" : "settled";
  const bool once = property.written.form == Form::eventually;
  process.initial = once ? waiting : quiet;
  std::string over = earlier.answered;
  if (!once) {
    const Term premise = or_earlier(p, earlier.asked);
    const std::string asked = joined_text(
        {judged, premise.operand(Binding::conjunction), "!" + q.operand(Binding::atom)}, " && ");
    const std::string restart = clock + " = 0";
    process.edges.push_back({quiet, waiting, {}, asked, "look_now?", restart});
    if (!over.empty()) {
      process.edges.push_back({waiting, waiting, {}, asked + " && " + over, "look_now?", restart});
      over = fmt::format("({} && !{})", over, premise.operand(Binding::atom));
    }
  }
  const std::string answered =
      joined_text({judged, or_earlier(q, over).operand(Binding::conjunction)}, " && ");
  process.edges.push_back({waiting, quiet, {}, answered, "look_now?"});
  if (!property.written.within) {
    return {process, fmt::format("sup{{{0}.{1}}}: {0}.{2}", process.name,
                                 process.locations[waiting].name, clock)};
  }
  process.locations.push_back({.name = local.fresh("late")});
  process.edges.push_back(
      {waiting, late, {}, fmt::format("{} > {}", clock, builder.units(*property.written.within))});
  return {process, fmt::format("A[] not {}.{}", process.name, process.locations[late].name)};
}

/// The query of a property that has no observer.
std::string query_of(const NetworkBuilder& builder, const FlatProperty& property,
                     const PropertyTerms& terms) {
  const auto& [p, q, earlier] = terms;
  const std::string judged = judged_text(builder, property);
  const auto when_judged = [&](const Term& term) {
    return judged + " && " + term.operand(Binding::conjunction);
  };
  std::string excused = "Bus.discarded || Bus.failed";
  if (builder.options.pace > 0) {
    excused += fmt::format(" || acts > {}", builder.options.pace);
  }
  if (!earlier.answered.empty()) {
    // It counts before the premise is judged, so that it cannot answer a later value.
    excused += fmt::format(" || (Bus.delivering && {})", earlier.answered);
  }
  switch (property.written.form) {
    case Form::always:
      return fmt::format("A[] {} imply {}", judged,
                         unless_earlier(p, earlier.decided).operand(Binding::disjunction));
    case Form::possibly:
      return "E<> " + when_judged(or_earlier(p, earlier.decided));
    case Form::eventually:
      return fmt::format("A<> ({}) || {}", when_judged(p), excused);
    case Form::leads_to:
      return fmt::format("({}) --> (({}) || {})", when_judged(or_earlier(p, earlier.asked)),
                         when_judged(q), excused);
    case Form::potentially_always:
      break;
    case Form::temporal:
      throw InputError(property.written.where, "the formula has no translation to a query");
  }
  return fmt::format("E[] (!{} || {}) && !({})", judged,
                     unless_earlier(p, earlier.decided).operand(Binding::conjunction), excused);
}

}  // namespace

Term condition_term(NetworkBuilder& builder, const Expression& condition) {
  return builder.coder.truth(
      builder.coder.term(condition, [&](const Expression& e) -> std::optional<Term> {
        if (!names_time(e)) {
          return builder.term(e, "");
        }
        if (tested_clock(e, {"t"})) {
          std::vector<std::string> cases;
          for (const Clause& clause : clauses_of(e, {"t"})) {
            cases.push_back(clause.clocks.empty() ? "true"
                                                  : builder.clause_text(clause, {"t"}, ""));
          }
          return Term::boolean(cases.empty() ? "false" : joined_text(cases, " || "),
                               Binding::disjunction);
        }
        if (e == Expression::name("deadlock")) {
          return Term::boolean(deadlock_text(builder));
        }
        if (!is_logical(e.op)) {
          throw InputError("the time can only be compared with a bound, as in 't < 60'");
        }
        return std::nullopt;
      }));
}

bool needs_observer(const Property& property, const BuildOptions& options) {
  return property.within || (options.measure_waits && (property.form == Form::leads_to ||
                                                       property.form == Form::eventually));
}

void add_property(NetworkBuilder& builder, const FlatProperty& property,
                  uppaal::Document& document) {
  const Property& written = property.written;
  if (!is_safety(written) && (names_time(property.p) || names_time(property.q))) {
    throw InputError("t and deadlock can stand only in A[] and E<>");
  }
  const Term p = condition_term(builder, property.p);
  const PropertyTerms terms{
      p, written.form == Form::leads_to ? condition_term(builder, property.q) : p,
      judge_earlier_values(builder, property)};
  builder.legend.doubts.push_back(terms.earlier.doubt);
  std::string comment = written.name + ": " + to_text(written);
  if (!terms.earlier.doubt.empty()) {
    comment += fmt::format("\nIts verdict counts only if A[] Bus.complete imply not {} holds.",
                           terms.earlier.doubt);
  }
  if (needs_observer(written, builder.options)) {
    WaitObserver observer = observer_of(builder, property, terms);
    document.templates.push_back(std::move(observer.process));
    document.queries.push_back({observer.query, comment});
    return;
  }
  if (builder.options.pace > 0 && !is_safety(written)) {
    comment += fmt::format(
        "\nTo exclude Zeno runs, this leaves out those with more than {} free "
        "choices in one unit of time.",
        builder.options.pace);
  }
  document.queries.push_back({query_of(builder, property, terms), comment});
}

}  // namespace tandem
