// The process of one DEVS model or automaton. On `wake` it notes whether it is due; on its own
// `step` channel it takes an internal transition; on the channel of an input, an external one.
#include <fmt/core.h>

#include <algorithm>

#include "formal/translation/builder.hpp"
#include "formal/translation/machine_conditions.hpp"

namespace tandem {
namespace {

// A guard is evaluated before the bus takes the event from the queue, and an update after.
constexpr const char* value_in_guard = "queue_value[0]";
constexpr const char* value_in_update = "value";

class MachineProcess {
 public:
  MachineProcess(NetworkBuilder& builder, std::size_t index)
      : builder_(builder),
        flat_(builder.flat),
        index_(index),
        machine_(flat_.machines[index]),
        model_(machine_.model),
        names_(builder.identifiers),
        due_(fmt::format("due[{}]", index)) {}

  uppaal::Template build() {
    process_.name = machine_.id;
    MachineNames outside;
    for (std::size_t c = 0; c + 1 < model_.clocks.size(); ++c) {
      clocks_.push_back(names_.fresh(model_.clocks[c]));
      outside.clocks.push_back(machine_.id + "." + clocks_.back());
      process_.declarations.text += "clock " + clocks_.back() + ";\n";
    }
    clocks_.emplace_back("t");
    outside.clocks.emplace_back("t");
    for (const MachineState& state : model_.states) {
      state_names_.push_back(names_.fresh(state.name));
    }
    declare_lifetime();
    add_locations_from(model_.initial);
    for (std::size_t state = 0; state < model_.states.size(); ++state) {
      if (!by_state_.contains(state)) {  // no run comes here, but a query may name it
        add_locations_from(state);
      }
    }
    outside.locations = std::move(locations_);
    builder_.machine_names.push_back(std::move(outside));
    builder_.legend.edges.push_back(std::move(meanings_));
    return std::move(process_);
  }

 private:
  /// Adding a location's edges adds the locations that they lead to.
  void add_locations_from(std::size_t state) {
    for (int next = location(state, model_.states[state].lifetime); next < std::ssize(locations_);
         ++next) {
      add_edges(next);
    }
  }

  /// Declares the variable that holds a lifetime computed from data, if there is one.
  void declare_lifetime() {
    std::int64_t longest = -1;
    for (const MachineState& state : model_.states) {
      if (state.lifetime.seconds) {
        longest = std::max({longest, std::int64_t{0}, lifetime_of(state).domain.high});
      }
    }
    const std::optional<Duration> first = first_lifetime();
    builder_.initially_due.emplace_back(first && first->is_zero() ? "true" : "false");
    if (longest >= 0) {
      const bool is_computed = first && model_.states[model_.initial].lifetime.seconds;
      builder_.lifetime_declarations +=
          fmt::format("int[0,{}] {} = {};\n", longest, machine_.lifetime_id,
                      is_computed ? builder_.units(*first) : 0);
    }
  }

  /// Nothing if it is infinite, or reads the plant. The bus sets such a one when the plant has
  /// taken its first values.
  std::optional<Duration> first_lifetime() {
    const MachineState& initial = model_.states[model_.initial];
    if (!initial.lifetime.seconds) {
      return initial.lifetime.constant;
    }
    if (flat_.names_plant(*initial.lifetime.seconds)) {
      compute_lifetime(initial, builder_.first_schedules);
      return std::nullopt;
    }
    const double seconds = evaluate(*initial.lifetime.seconds, [this](const std::string& key) {
      const Slot* slot = flat_.find(key);
      return slot != nullptr ? slot->initial : 0;  // the clocks start at 0
    });
    if (!(seconds >= 0 && seconds < 1e18)) {
      throw InputError(initial.where, fmt::format("the first lifetime is {}", seconds));
    }
    return exact_seconds(seconds);
  }

  Term lifetime_of(const MachineState& state) {
    return translating(state.where,
                       [&] { return builder_.units(builder_.term(*state.lifetime.seconds, "")); });
  }

  /// Empty for a schedule that never expires.
  std::string expiry(const Lifetime& schedule) const {
    return schedule.constant  ? std::to_string(builder_.units(*schedule.constant))
           : schedule.seconds ? machine_.lifetime_id
                              : "";
  }

  int location(std::size_t state, Lifetime schedule) {
    const MachineState& source = model_.states[state];
    const bool is_own =
        schedule == source.lifetime || (schedule.seconds && source.lifetime.seconds);
    schedule.seconds = schedule.seconds ? std::optional(truth(true)) : std::nullopt;
    std::vector<int>& known = by_state_[state];
    for (const int index : known) {
      if (locations_[index].schedule == schedule) {
        return index;
      }
    }
    std::vector<std::string> limits;
    translating(source.where, [&] {
      limits.push_back(schedule.is_infinite() ? "" : clocks_[0] + " <= " + expiry(schedule));
      for (const ClockLimit& limit : source.invariant) {
        limits.push_back(
            fmt::format("{} <= {}", clocks_[limit.clock], builder_.units(limit.limit)));
      }
    });
    const std::string name =
        is_own ? state_names_[state]
               : names_.fresh(source.name + (schedule.is_infinite() ? "_passive" : "_kept"));
    known.push_back(static_cast<int>(locations_.size()));
    locations_.push_back({state, std::move(schedule), name});
    process_.locations.push_back({.name = name, .invariant = joined_text(limits, " && ")});
    return known.back();
  }

  /// One edge for each case of the guard.
  void add(uppaal::Edge edge, const Expression& guard, EdgeMeaning meaning = {}) {
    const std::string first = edge.guard.text;
    for (const Clause& clause : clauses_of(guard, model_.clocks)) {
      const std::string text = builder_.clause_text(clause, clocks_, value_in_guard);
      if (text != "false") {
        edge.guard = joined_text({first, text}, " && ");
        process_.edges.push_back(edge);
        meanings_.push_back(meaning);
      }
    }
  }

  void add_edges(int from) {
    const MachineLocation here = locations_[from];
    const MachineState& state = model_.states[here.state];
    for (const std::size_t index : state.leaving) {
      const MachineTransition& transition = model_.transitions[index];
      if (transition.on || model_.is_automaton || !here.schedule.is_infinite()) {
        translating(transition.where, [&] { add_transition(from, index); });
      }
    }
    translating(state.where, [&] {
      if (!here.schedule.is_infinite()) {
        add_expiry(from, here);
      }
      for (const ClockLimit& limit : state.invariant) {
        add_deadline(from, here.state, limit);
      }
      add_ignoring(from, here.state);
    });
  }

  void add_expiry(int from, const MachineLocation& here) {
    const std::string bound = expiry(here.schedule);
    if (bound != "0") {
      add({from, from, {}, clocks_[0] + " >= " + bound, "wake?", due_ + " = true"}, truth(true));
    }
    const Expression blocked = negation(any_enabled(model_, here.state, std::nullopt));
    if (!clauses_of(blocked, model_.clocks).empty()) {
      add({.source = from,
           .target = location(here.state, {}),
           .sync = machine_.step_id + "?",
           .update = here.schedule.seconds ? machine_.lifetime_id + " = 0" : ""},
          blocked);
    }
  }

  /// At its bound an automaton must move, and is stuck if it cannot.
  void add_deadline(int from, std::size_t state, const ClockLimit& limit) {
    const std::string& name = model_.states[state].name;
    const std::size_t stuck = builder_.fault(
        {Fault::Kind::stuck,
         fmt::format("{} is stuck in {}: the invariant runs out, and no transition is enabled",
                     machine_.name, name)});
    Expression reached = clock_test(model_, limit, Op::greater_equal);
    Expression enabled = any_enabled(model_, state, std::nullopt);
    std::string if_enabled = due_ + " = true";
    std::string otherwise = fmt::format("active = true, stuck = {}", stuck);
    if (limit.strict) {
      // A run that can leave does so before the bound, unless it can only come back to it.
      enabled = just_before(model_, enabled);
      if_enabled = can_only_circle(model_, state, limit) ? circling(name) : "discard = true";
      otherwise += fmt::format(", fail({})", stuck);
    }
    for (const ClockLimit& other : model_.states[state].invariant) {
      if (other.strict && !limit.strict) {
        reached = conjunction(reached, clock_test(model_, other, Op::less));
      }
    }
    add({from, from, {}, {}, "wake?", if_enabled}, conjunction(reached, enabled));
    add({from, from, {}, {}, "wake?", otherwise}, conjunction(reached, negation(enabled)));
  }

  std::string circling(const std::string& state) {
    const Fault fault{Fault::Kind::loop,
                      fmt::format("{} must move without end as the invariant of {} runs out, since "
                                  "no transition resets the clock",
                                  machine_.name, state)};
    return fmt::format("active = true, fail({})", builder_.fault(fault));
  }

  void add_ignoring(int from, std::size_t state) {
    std::vector<std::string> flags;
    for (const std::size_t slot : machine_.ignored) {
      flags.push_back(flat_.slots[slot].id + " = true");
    }
    for (std::size_t input = 0; input < model_.inputs.size() && !flags.empty(); ++input) {
      if (!model_.inputs[input].is_signal) {
        const std::string channel = flat_.slots[machine_.inputs[input]].id + "?";
        add({from, from, {}, {}, channel, joined_text(flags, ", ")},
            negation(any_enabled(model_, state, input)));
      }
    }
  }

  /// Each of `afterwards` has the place of its own index in `scratch`, and follows the assignments.
  void assign(const MachineTransition& transition, std::vector<std::string>& updates,
              std::vector<std::string> afterwards) {
    const auto given = std::ssize(afterwards);
    for (auto set = transition.set.begin(); set != transition.set.end(); ++set) {
      const Slot& slot = flat_.slots[machine_.variables[set->target]];
      if (!slot.needed) {
        continue;
      }
      const std::string code = builder_.code_for(slot, builder_.term(set->value, value_in_update));
      if (std::none_of(set + 1, transition.set.end(), [&](const Assignment& later) {
            return mentions_any(later.value, {slot.key});
          })) {
        updates.push_back(slot.id + " = " + code);
        continue;
      }
      updates.push_back(fmt::format("scratch[{}] = {}", afterwards.size(), code));
      afterwards.push_back(
          fmt::format("{0} = scratch[{1}], scratch[{1}] = 0", slot.id, afterwards.size()));
    }
    builder_.scratch = std::max(builder_.scratch, afterwards.size());
    std::ranges::rotate(afterwards, afterwards.begin() + given);
    updates.insert(updates.end(), afterwards.begin(), afterwards.end());
  }

  void compute_lifetime(const MachineState& state, std::vector<std::string>& updates) {
    const Term lifetime = lifetime_of(state);
    const Fault fault{Fault::Kind::range,
                      fmt::format("the lifetime of {} in {} is negative or not finite",
                                  machine_.name, state.name)};
    updates.push_back(machine_.lifetime_id + " = " +
                      (lifetime.domain.low >= 0
                           ? lifetime.text
                           : fmt::format("checked({}, 0, {}, {})", lifetime.text,
                                         std::max<std::int64_t>(0, lifetime.domain.high),
                                         builder_.fault(fault))));
    updates.push_back(fmt::format("{} = ({} == 0)", due_, machine_.lifetime_id));
  }

  void reschedule(const Lifetime& before, const MachineTransition& transition,
                  std::vector<std::string>& updates) {
    const MachineState& target = model_.states[transition.to];
    if (target.lifetime.seconds) {
      compute_lifetime(target, updates);
      return;
    }
    updates.push_back(before.seconds ? machine_.lifetime_id + " = 0" : "");
    if (target.lifetime.constant == Duration()) {
      updates.push_back(due_ + " = true");
    } else if (transition.on && (model_.is_automaton || !before.is_infinite())) {
      updates.push_back(due_ + " = false");
    }
  }

  void add_transition(int from, std::size_t index) {
    const MachineTransition& transition = model_.transitions[index];
    const Lifetime before = locations_[from].schedule;
    const bool keeps = !model_.is_automaton && transition.reset.empty();
    std::vector<std::string> updates;
    for (const Slot& slot : flat_.slots) {
      if (slot.kind == Slot::Kind::state && slot.machine == index_ &&
          transition.from != transition.to &&
          (slot.index == transition.from || slot.index == transition.to)) {
        updates.push_back(fmt::format("{} = {}", slot.id, slot.index == transition.to));
      }
    }
    // What is emitted is computed from the old variables, but judged with the new ones.
    std::vector<std::string> watches;
    for (const Assignment& emit : transition.emit) {
      builder_.send(machine_.sinks[emit.target], emit.value, value_in_update, false, updates,
                    flat_.has_setters && !transition.set.empty() ? &watches : nullptr);
    }
    assign(transition, updates, std::move(watches));
    for (const std::size_t clock : transition.reset) {
      updates.push_back(clocks_[clock] + " = 0");
    }
    if (!keeps) {
      reschedule(before, transition, updates);
    }
    Expression guard = transition.when;
    for (const std::size_t earlier : transition.yields_to) {
      guard = conjunction(guard, negation(model_.transitions[earlier].when));
    }
    const bool expires = !transition.on && !before.is_infinite() && expiry(before) != "0";
    const std::string& channel =
        transition.on ? flat_.slots[machine_.inputs[*transition.on]].id : machine_.step_id;
    add({.source = from,
         .target = location(transition.to, keeps ? before : model_.states[transition.to].lifetime),
         .guard = expires ? clocks_[0] + " >= " + expiry(before) : "",
         .sync = channel + "?",
         .update = joined_text(updates, ", ")},
        guard, {EdgeMeaning::Kind::transition, index});
  }

  NetworkBuilder& builder_;
  const FlatSystem& flat_;
  std::size_t index_;
  const FlatMachine& machine_;
  const Machine& model_;
  Identifiers names_;  ///< local ones, which hide no global one
  std::string due_;
  std::vector<std::string> clocks_;
  std::vector<std::string> state_names_;
  std::vector<MachineLocation> locations_;
  std::map<std::size_t, std::vector<int>> by_state_;
  uppaal::Template process_;
  std::vector<EdgeMeaning> meanings_;
};

}  // namespace

uppaal::Template machine_process(NetworkBuilder& builder, std::size_t machine) {
  return MachineProcess(builder, machine).build();
}

}  // namespace tandem
