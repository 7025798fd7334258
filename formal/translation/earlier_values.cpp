// An event may carry several values in one instant. As in a run, a property that reads the value is
// judged when a different one replaces it: as the last microstep ended if the value is that old,
// and else there and then, unless the property has seen it already. That is in the middle of an
// update, so the watch's setter notes the outcome in variables, which the property's query or
// observer reads later.
//
// A run takes one component after another through a microstep, while Bus moves them all and then
// delivers to them all. Where a property could tell the difference, the setter raises a doubt.
#include <fmt/format.h>

#include <algorithm>

#include "formal/translation/builder.hpp"

namespace tandem {
namespace {

/// Each comparison of `t` doubles the variables that a property needs.
constexpr std::size_t max_time_tests = 6;

constexpr const char* awaits_declaration = R"(
// Whether an event for the port is still to be delivered in this microstep.
bool awaits(number port) {
  number i = 0;
  while (i < arriving && queue_port[i] != port) {
    i++;
  }
  return i < arriving;
}
)";

std::string component_of(const Slot& slot) {
  return slot.key.substr(0, slot.key.find('.'));
}

void collect_time_tests(const Expression& e, std::vector<Expression>& tests) {
  if (!tested_clock(e, {"t"})) {
    std::ranges::for_each(e.operands, [&](const auto& part) { collect_time_tests(part, tests); });
  } else if (std::ranges::count(tests, e) == 0) {
    tests.push_back(e);
  }
}

Expression assuming(Expression e, const Expression& part, bool holds) {
  if (e == part) {
    return truth(holds);
  }
  for (Expression& operand : e.operands) {
    operand = assuming(std::move(operand), part, holds);
  }
  return e;
}

class EarlierValueJudge {
 public:
  EarlierValueJudge(NetworkBuilder& builder, const FlatProperty& property)
      : builder_(builder), flat_(builder.flat), property_(property), keys_(property.keys()) {
    for (const Slot& slot : flat_.slots) {
      const bool is_named =
          keys_.contains(slot.key) || (slot.flag && keys_.contains(flat_.slots[*slot.flag].key));
      if (is_named && !slot.key.ends_with("#fires")) {
        read_.push_back(&slot);
      }
    }
    collect_time_tests(property.p, time_tests_);
  }

  EarlierValues build() {
    // Each with a variable: it was set in this microstep, and the property has not seen it since.
    std::vector<std::pair<const Slot*, std::string>> watches;
    std::string all_seen;
    for (const Slot* watch : read_) {
      if (!watch->setter.empty() && keys_.contains(watch->key)) {
        watches.emplace_back(watch, declare("unseen_"));
        all_seen += watches.back().second + " = false; ";
      }
    }
    for (const auto& [watch, unseen] : watches) {
      const std::string if_unseen = judge_present(*watch);
      const std::string otherwise = judge_last_microstep(*watch);
      SetterCode& code = builder_.setters[watch->setter];
      code.before_replacing +=
          fmt::format("    if ({}) {{\n      {}\n      {}\n    }} else {{\n      {}\n    }}\n",
                      unseen, if_unseen, all_seen, otherwise);
      code.after_setting += fmt::format("  {} = true;\n", unseen);
      builder_.between_microsteps += fmt::format("  {} = false;\n", unseen);
    }
    return result_;
  }

 private:
  /// The names of two functions. The first evaluates the property, and keeps the outcome in
  /// variables; the second makes that outcome count, once.
  struct Judge {
    std::string look;
    std::string count;
  };

  std::string judge_present(const Slot& watch) {
    if (!can_follow(watch)) {
      return doubt() + ";";
    }
    const std::string calls = fmt::format("{}(); {}();", judge().look, judge().count);
    const std::string behind = deliveries_behind(watch);
    return behind.empty() ? calls
                          : fmt::format("if ({}) {{ {}; }} else {{ {} }}", behind, doubt(), calls);
  }

  std::string judge_last_microstep(const Slot& watch) {
    if (property_.each_microstep) {
      return "// It was judged when the last microstep ended.";
    }
    return can_follow(watch) ? judge().count + "();" : doubt() + ";";
  }

  bool is_part_input(const Slot& watch) const {
    return std::ranges::any_of(flat_.slots, [&](const Slot& input) {
      return input.watch && &flat_.slots[*input.watch] == &watch;
    });
  }

  /// Whether the rest of the property can be known at all when the watch is written.
  bool can_follow(const Slot& watch) const {
    if (time_tests_.size() > max_time_tests ||
        std::ranges::any_of(time_tests_, [](const auto& e) { return names_in(e).size() > 1; })) {
      return false;
    }
    if (flat_.has_plant) {
      // A proof adds flags of its own to each property, whose names start with "__plant.".
      return read_.size() == 1 && std::ranges::none_of(keys_, [this](const std::string& key) {
               return !key.starts_with("__plant.") && flat_.names_plant(Expression::name(key));
             });
    }
    return !is_part_input(watch) || std::ranges::all_of(read_, [&](const Slot* slot) {
      return component_of(*slot) == component_of(watch) && !slot->at_input;
    });
  }

  /// When a component before the sender has yet to take an event that may change the property.
  std::string deliveries_behind(const Slot& watch) const {
    std::set<std::string> components;
    for (const Slot* slot : read_) {
      if (slot->kind != Slot::Kind::watch || is_part_input(*slot)) {
        components.insert(component_of(*slot));
      }
    }
    std::size_t last_sender = 0;
    for (const FlatMachine& machine : flat_.machines) {
      for (const std::vector<Sink>& sinks : machine.sinks) {
        if (std::ranges::count(sinks, flat_.by_key.at(watch.key), &Sink::slot) > 0) {
          last_sender = machine.component_end;
        }
      }
    }
    std::vector<std::string> cases;
    for (const Slot& input : flat_.slots) {
      if (input.kind != Slot::Kind::event || !components.contains(component_of(input))) {
        continue;
      }
      // A free input may arrive without having been in the queue.
      if (const std::size_t end = flat_.machines[input.machine].component_end; end < last_sender) {
        cases.push_back(input.from_outside
                            ? fmt::format("turn > {}", end)
                            : fmt::format("(turn > {} && awaits({}))", end, port_constant(input)));
      }
    }
    return joined_text(cases, " || ");
  }

  std::string declare(const std::string& prefix) {
    std::string id = builder_.identifiers.fresh(prefix + property_.written.name);
    builder_.value_declarations += "bool " + id + ";\n";
    return id;
  }

  /// Declares a variable that is cleared once the property has been judged in the usual way.
  std::string note(const std::string& prefix) {
    std::string id = declare(prefix);
    (property_.each_microstep ? builder_.between_microsteps : builder_.between_instants) +=
        "  " + id + " = false;\n";
    return id;
  }

  /// The update that raises the doubt. A proof about a plant is given up at any fault.
  std::string doubt() {
    if (flat_.has_plant) {
      const Fault fault{Fault::Kind::outgrown,
                        fmt::format("for {}, {}", property_.written.name, doubt_cause)};
      return fmt::format("fail({})", builder_.fault(fault));
    }
    result_.doubt = result_.doubt.empty() ? declare("doubt_") : result_.doubt;
    return result_.doubt + " = true";
  }

  std::string text(const Expression& condition) {
    return condition_term(builder_, condition).operand(Term::Binding::conjunction);
  }

  /// Has the first function evaluate the condition, and the second run the statements if it held.
  void add_rule(const Expression& condition, const std::string& statements) {
    const std::string held = note("held_");
    looking_ += fmt::format("  {} = {};\n", held, text(condition));
    counting_ += fmt::format("  if ({0}) {{ {1} {0} = false; }}\n", held, statements);
  }

  /// An update cannot read a clock, but time stands still until the query does. So there is one
  /// variable for each way in which the comparisons of `t` can come out.
  void add_decision_rules() {
    const bool wanted = property_.written.form == Property::Form::possibly;
    std::vector<std::string> cases;
    for (std::size_t outcomes = 0; outcomes < std::size_t{1} << time_tests_.size(); ++outcomes) {
      Expression p = assuming(property_.p, Expression::name("deadlock"), false);
      const std::string decided = note("decided_");
      std::vector<std::string> parts{decided};
      for (std::size_t i = 0; i < time_tests_.size(); ++i) {
        const bool holds = (outcomes >> i) % 2 == 1;
        p = assuming(std::move(p), time_tests_[i], holds);
        parts.push_back(text(holds ? time_tests_[i] : negation(time_tests_[i])));
      }
      add_rule(wanted ? p : negation(p), decided + " = true;");
      cases.push_back(joined_text(parts, " && "));
    }
    result_.decided = joined_text(cases, " || ");
  }

  void add_response_rules() {
    result_.answered = note("answered_");
    if (property_.written.form == Property::Form::eventually) {
      add_rule(property_.p, result_.answered + " = true;");
      return;
    }
    result_.asked = note("asked_");
    add_rule(property_.p, result_.asked + " = true;");
    add_rule(property_.q, fmt::format("{} = true; {} = false;", result_.answered, result_.asked));
  }

  /// The first call declares the functions.
  const Judge& judge() {
    if (judge_) {
      return *judge_;
    }
    const Property::Form form = property_.written.form;
    if (form == Property::Form::leads_to || form == Property::Form::eventually) {
      add_response_rules();
    } else {
      add_decision_rules();
    }
    judge_ = {builder_.identifiers.fresh("look_at_" + property_.written.name),
              builder_.identifiers.fresh("count_for_" + property_.written.name)};
    builder_.value_declarations += fmt::format("void {}() {{\n{}}}\nvoid {}() {{\n{}}}\n",
                                               judge_->look, looking_, judge_->count, counting_);
    if (!property_.each_microstep) {
      builder_.between_microsteps += fmt::format("  {}();\n", judge_->look);
    }
    return *judge_;
  }

  NetworkBuilder& builder_;
  const FlatSystem& flat_;
  const FlatProperty& property_;
  std::set<std::string> keys_;
  std::vector<const Slot*> read_;  ///< with an event's watch standing for its flag
  std::vector<Expression> time_tests_;
  std::string looking_;  ///< the bodies of the two functions
  std::string counting_;
  std::optional<Judge> judge_;
  EarlierValues result_;
};

}  // namespace

EarlierValues judge_earlier_values(NetworkBuilder& builder, const FlatProperty& property) {
  return EarlierValueJudge(builder, property).build();
}

std::string setter_declarations(const NetworkBuilder& builder) {
  if (!builder.flat.has_setters) {
    return "";
  }
  std::string text = awaits_declaration;
  text += "\n// What the properties made of the values that an event carried before its latest.\n";
  text += builder.value_declarations;
  text += fmt::format("void forget_values() {{\n{}}}\n", builder.between_microsteps);
  for (const Slot& slot : builder.flat.slots) {
    if (slot.setter.empty()) {
      continue;
    }
    const SetterCode& code = builder.setters.at(slot.setter);
    text += fmt::format(
        "\nvoid {setter}(number v) {{\n  if ({fires} && {value} != v) {{\n{before}  }}\n"
        "  {fires} = true;\n  {value} = v;\n{after}}}\n",
        fmt::arg("setter", slot.setter), fmt::arg("fires", builder.flat.slots[*slot.flag].id),
        fmt::arg("value", slot.id), fmt::arg("before", code.before_replacing),
        fmt::arg("after", code.after_setting));
  }
  return text;
}

}  // namespace tandem
