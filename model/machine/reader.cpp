#include "model/machine/reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <cmath>

#include "base/text.hpp"
#include "model/system/located.hpp"

namespace tandem {
namespace {

constexpr std::size_t max_machine_clocks = 1000;
/// A transition takes the memory of this many terms.
constexpr std::size_t terms_per_transition = 5;

/// The setting's items, or the setting itself if it is no list.
std::span<const Setting> one_or_many(const Setting* setting) {
  if (setting == nullptr) {
    return {};
  }
  return setting->is_array() ? std::span(setting->items()) : std::span(setting, 1);
}

std::size_t terms_of(const MachineTransition& transition) {
  std::size_t terms = term_count(transition.when) + transition.reset.size();
  for (const auto* group : {&transition.set, &transition.emit}) {
    for (const Assignment& assignment : *group) {
      terms += term_count(assignment.value);
    }
  }
  return terms;
}

class MachineReader {
 public:
  MachineReader(const Setting& model, bool is_automaton, const Parameters& parameters,
                MachineReading& reading)
      : model_(model), parameters_(parameters), reading_(reading) {
    machine_.is_automaton = is_automaton;
    machine_.where = model.where();
  }

  Machine read() {
    std::vector<std::string> keys{"kind",      "inputs",  "signals", "outputs",  "parameters",
                                  "variables", "initial", "states",  "internal", "external"};
    if (machine_.is_automaton) {
      keys.insert(keys.end(), {"clocks", "transitions"});
    }
    model_.allow_only(keys);
    read_declarations();
    read_states();
    machine_.initial = state_named(model_.at("initial"));
    for (const std::string_view key : {"internal", "external", "transitions"}) {
      for (const Setting& item : model_.items_at(key)) {
        read_transition(item,
                        key == "external" || (key != "internal" && item.find("on") != nullptr));
      }
    }
    return std::move(machine_);
  }

 private:
  void declare(const SourceLocation& where, const std::string& name) {
    const Setting place(name, false, where);
    check_free_name(place, name);
    if (!changing_.add(name) || parameters_.declares(name)) {
      place.fail("a parameter, variable, signal or clock of this model has that name already");
    }
  }

  void read_declarations() {
    machine_.inputs = read_machine_inputs(model_, parameters_);
    for (const Quantity& input : machine_.inputs) {
      inputs_.add(input.name);
      if (input.is_signal) {
        declare(input.where, input.name);
      }
    }
    for (const std::string& name : read_machine_outputs(model_)) {
      outputs_.add(name);
      machine_.outputs.push_back({name});
    }
    for (const Setting& entry : model_.entries_at("variables")) {
      declare(entry.where(), entry.key());
      variables_.add(entry.key());
      machine_.variables.push_back(read_quantity(entry, parameters_));
    }
    Allowance clock_count("the automaton has", max_machine_clocks, "clocks");
    for (const Setting& clock : model_.items_at("clocks")) {
      clock_count.spend(1, clock.where());
      if (clock.as_name() != "e" || !changing_.add("e")) {
        declare(clock.where(), clock.as_name());
      }
      clocks_.add(clock.as_name());
    }
    machine_.clocks = clocks_.all();
    if (!machine_.is_automaton) {
      changing_.add(machine_.clocks.emplace_back("e"));
    }
    changing_.add(machine_.clocks.emplace_back("t"));
  }

  /// Checks the names, and substitutes the parameters.
  Expression resolved(const Setting& setting, const Expression& written, bool has_value) const {
    return parameters_.written_out(setting, written, [&](const std::string& name) {
      const bool stays = changing_.contains(name) || (has_value && name == "value");
      if (stays || parameters_.find(name) != nullptr) {
        return stays;
      }
      if (name == "value") {
        setting.fail("only a transition that takes an input has a 'value'");
      }
      if (inputs_.contains(name)) {
        setting.fail(in_quotes(name) + " is an event port: write 'value' for what it carries, " +
                     "or list it under 'signals' to read it at any time");
      }
      std::vector<std::string> known = changing_.all();
      known.emplace_back("value");
      std::ranges::copy(parameters_.names(), std::back_inserter(known));
      setting.fail("unknown name " + in_quotes(name) + suggestion(name, known));
    });
  }

  std::vector<Clause> clauses(const Setting& setting, const Expression& condition) {
    return located(setting,
                   [&] { return clauses_of(condition, machine_.clocks, reading_.clause_terms); });
  }

  Expression guard(const Setting& setting, bool has_value) {
    const Expression written = resolved(setting, setting.as_expression(), has_value);
    return located(setting,
                   [&] { return normal_guard(written, machine_.clocks, reading_.approximated); });
  }

  Lifetime read_lifetime(const Setting& setting) {
    const std::string_view text = setting.is_string() ? trim(setting.as_string()) : "";
    if (text == "inf" || text == "infinity" || text == "\u221e" || is_infinity(setting)) {
      return {};
    }
    const bool like_duration = !text.empty() && text.find_first_of("*+(^") == std::string::npos &&
                               std::isalpha(static_cast<unsigned char>(text[0])) == 0;
    std::optional<Expression> written = with_time_unit(setting);
    if (like_duration && (!written || names_in(*written).empty()) &&
        (text.find_first_of("/-", 1) == std::string::npos || written)) {
      return {setting.as_duration(), {}};
    }
    const Expression named = resolved(setting, written ? *written : setting.as_expression(), false);
    if (mentions_any(named, {"e"})) {
      setting.fail("a lifetime cannot depend on the elapsed time; see keep_schedule");
    }
    const Expression seconds =
        located(setting, [&] { return fold_time(named, reading_.approximated); });
    if (seconds.op != Op::number) {
      return {{}, seconds};
    }
    if (seconds.value < 0) {
      setting.fail("a lifetime cannot be negative");
    }
    return {exact_seconds(seconds.value), {}};
  }

  static bool is_infinity(const Setting& setting) {
    try {
      return setting.is_number() && !std::isfinite(setting.as_number());
    } catch (const InputError&) {
      return true;  // TOML's own `inf`, which as_number refuses
    }
  }

  std::vector<ClockLimit> read_invariant(const Setting& setting) {
    if (setting.is_string() &&
        (trim(setting.as_string()).empty() || setting.as_string() == "inf")) {
      return {};
    }
    const std::vector<Clause> cases = clauses(setting, guard(setting, false));
    const auto is_limit = [](const ClockTest& test) {
      return (test.op == Op::less || test.op == Op::less_equal) && test.bound.op == Op::number;
    };
    if (setting.is_number() || cases.size() != 1 || !cases[0].data.empty() ||
        !std::ranges::all_of(cases[0].clocks, is_limit)) {
      setting.fail("an invariant is true, or constant upper bounds such as \"x <= 4 && y < 10\"");
    }
    std::vector<ClockLimit> limits;
    for (const ClockTest& test : cases[0].clocks) {
      limits.push_back({test.clock, exact_seconds(test.bound.value), test.op == Op::less});
    }
    return limits;
  }

  void read_states() {
    const Setting& states = model_.at("states");
    const bool bare = machine_.is_automaton && states.is_array();
    for (const Setting& entry : bare ? states.items() : states.entries()) {
      MachineState state{.name = bare ? entry.as_name() : entry.key_as_name(),
                         .where = entry.where()};
      if (!machine_.is_automaton) {
        state.lifetime = read_lifetime(entry);
      } else if (!bare) {
        state.invariant = read_invariant(entry);
      }
      if (!states_.add(state.name)) {
        entry.fail("the state " + in_quotes(state.name) + " is declared twice");
      }
      machine_.states.push_back(std::move(state));
    }
  }

  std::size_t state_named(const Setting& setting) const {
    return states_.position_of(setting, setting.as_string());
  }

  void read_emit(const Setting& emit, MachineTransition& transition) const {
    if (!emit.is_table()) {
      for (const Setting& port : one_or_many(&emit)) {
        transition.emit.push_back(
            {outputs_.position_of(port, port.as_string()), Expression::number(1)});
      }
      return;
    }
    for (const Setting& entry : emit.entries()) {
      const std::size_t port = outputs_.position_of(entry, entry.key());
      for (const Setting& value : one_or_many(&entry)) {
        transition.emit.push_back({port, resolved(value, value.as_expression(), false)});
      }
    }
  }

  void read_resets(const Setting& item, MachineTransition& transition) const {
    const Setting* keep = item.find("keep_schedule");
    if (!machine_.is_automaton && (keep == nullptr || !keep->as_bool())) {
      transition.reset.push_back(0);
    }
    for (const Setting& clock : one_or_many(item.find("reset"))) {
      transition.reset.push_back(clocks_.position_of(clock, clock.as_string()));
    }
  }

  void check_keys(const Setting& item, bool external) const {
    if (external && item.find("emit") != nullptr) {
      item.at("emit").fail(
          "a transition that takes an input cannot emit; go to a state that lasts no time, and "
          "emit on leaving it");
    }
    std::vector<std::string> keys{"from", "to", "when", "set", external ? "on" : "emit"};
    if (machine_.is_automaton || external) {
      keys.emplace_back(machine_.is_automaton ? "reset" : "keep_schedule");
    }
    item.allow_only(keys);
  }

  void read_transition(const Setting& item, bool external) {
    check_keys(item, external);
    MachineTransition transition{.when = truth(true), .where = item.where()};
    if (external) {
      const Setting& on = item.at("on");
      transition.on = inputs_.position_of(on, on.as_string());
      if (machine_.inputs[*transition.on].is_signal) {
        on.fail(in_quotes(on.as_string()) +
                " is a signal, which is read and not waited for; list it under 'inputs'");
      }
    }
    if (const Setting* when = item.find("when")) {
      transition.when = guard(*when, external);
      if (machine_.is_automaton) {
        clauses(*when, transition.when);
      }
    }
    if (const Setting* emit = item.find("emit")) {
      read_emit(*emit, transition);
    }
    for (const Setting& entry : item.entries_at("set")) {
      transition.set.push_back({variables_.position_of(entry, entry.key()),
                                resolved(entry, entry.as_expression(), external)});
    }
    read_resets(item, transition);
    transition.to = state_named(item.at("to"));
    const std::size_t written_terms = terms_of(transition);
    keep_invariant(transition);
    const std::span<const Setting> sources = one_or_many(&item.at("from"));
    // The written terms are counted already, once.
    const std::size_t terms = terms_of(transition) + terms_per_transition;
    reading_.terms.spend(std::max<std::size_t>(sources.size(), 1) * terms - written_terms,
                         item.where());
    for (const Setting& from : sources) {
      transition.from = state_named(from);
      machine_.states[transition.from].leaving.push_back(machine_.transitions.size());
      machine_.transitions.push_back(transition);
    }
  }

  void keep_invariant(MachineTransition& transition) const {
    for (const ClockLimit& limit : machine_.states[transition.to].invariant) {
      if (std::ranges::count(transition.reset, limit.clock) == 0) {
        transition.when = conjunction(std::move(transition.when),
                                      {limit.strict ? Op::less : Op::less_equal,
                                       0,
                                       {},
                                       {Expression::name(machine_.clocks[limit.clock]),
                                        Expression::number(limit.limit.seconds())}});
      }
    }
  }

  const Setting& model_;
  const Parameters& parameters_;
  MachineReading& reading_;
  Machine machine_;
  NameList inputs_{"input"};
  NameList outputs_{"output"};
  NameList variables_{"variable"};
  NameList clocks_{"clock"};  ///< those that a transition can reset
  NameList states_{"state"};
  NameList changing_{"name"};  ///< the signals, variables and clocks
};

}  // namespace

Machine read_machine(const Setting& model, bool is_automaton, const Parameters& parameters,
                     MachineReading& reading) {
  return MachineReader(model, is_automaton, parameters, reading).read();
}

}  // namespace tandem
