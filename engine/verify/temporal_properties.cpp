#include "engine/verify/temporal_properties.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <set>

#include "engine/plan.hpp"
#include "model/system/formula.hpp"

namespace tandem {
namespace {

using FormulaKind = Formula::Kind;

struct Untranslatable {
  std::string what;
};

/// Names the operator that stands in the way: one that no translation has, before one that is
/// only out of place.
[[noreturn]] void refuse_formula(const Formula& formula) {
  const Formula* named = nullptr;
  for (std::vector<const Formula*> rest{&formula}; !rest.empty();) {
    const Formula& part = *rest.back();
    rest.pop_back();
    if (part.kind >= FormulaKind::historically && part.kind <= FormulaKind::fall) {
      throw Untranslatable{fmt::format("'{}'", spelling(part.kind))};
    }
    named = named == nullptr && part.kind >= FormulaKind::always ? &part : named;
    for (auto operand = part.operands.rbegin(); operand != part.operands.rend(); ++operand) {
      rest.push_back(&*operand);
    }
  }
  throw Untranslatable{
      fmt::format("'{}' as it stands in {}", spelling(named->kind), in_quotes(to_text(formula)))};
}

Expression negation_of(Expression condition) {
  return {Op::logical_not, 0, {}, {std::move(condition)}};
}

/// `condition`, asked for only within the window.
Expression within_window(const TimeWindow& window, Expression condition) {
  const auto limit = [&](std::string_view side, const Duration& time) {
    const Expression inside = parse_expression(fmt::format("t {} {}", side, time.seconds()));
    condition = {Op::imply, 0, {}, {inside, std::move(condition)}};
  };
  if (!window.from.is_zero()) {
    limit(">=", window.from);
  }
  if (window.to) {
    limit("<=", *window.to);
  }
  return condition;
}

/// The names that may make the condition true by being false or zero.
void collect_negated(const Expression& condition, std::vector<std::string>& names) {
  const auto is_leaf = [](const Expression& e) { return e.operands.empty(); };
  if (condition.op == Op::logical_and || condition.op == Op::logical_or) {
    collect_negated(condition.operands[0], names);
    collect_negated(condition.operands[1], names);
  } else if (!is_leaf(condition) &&
             !(is_comparison(condition.op) && std::ranges::all_of(condition.operands, is_leaf))) {
    std::ranges::copy(names_in(condition), std::back_inserter(names));
  }
}

std::set<std::string> event_names(const System& system) {
  std::set<std::string> names;
  for (const Participant& participant : make_plan(system).wiring.participants) {
    for (const auto side : {&Description::inputs, &Description::outputs}) {
      for (const Port& port : participant.description.*side) {
        if (port.type == PortType::event) {
          names.insert(participant.name + "." + port.name);
        }
      }
    }
  }
  return names;
}

/// What the end of an instant's events may do to a condition. Each is indexed by a truth value.
struct AfterEvents {
  std::array<bool, 2> may_be{true, true};
  std::array<bool, 2> may_turn{};

  AfterEvents operator!() const { return {{may_be[1], may_be[0]}, {may_turn[1], may_turn[0]}}; }
};

AfterEvents after_events(const Expression& condition, const std::set<std::string>& events) {
  const auto part = [&](std::size_t i) { return after_events(condition.operands[i], events); };
  const auto both = [](const AfterEvents& a, const AfterEvents& b) {
    const std::array may_be{a.may_be[0] || b.may_be[0], a.may_be[1] && b.may_be[1]};
    return AfterEvents{may_be,
                       {may_be[0] && (a.may_turn[0] || b.may_turn[0]),
                        may_be[1] && (a.may_turn[1] || b.may_turn[1])}};
  };
  if (is_logical(condition.op)) {
    return condition.op == Op::logical_not   ? !part(0)
           : condition.op == Op::logical_and ? both(part(0), part(1))
           : condition.op == Op::logical_or  ? !both(!part(0), !part(1))
                                             : !both(part(0), !part(1));
  }
  if (std::ranges::none_of(names_in(condition),
                           [&](auto& name) { return events.contains(name); })) {
    return {};
  }
  std::vector<std::string> negated;
  collect_negated(condition, negated);
  return {{true, !negated.empty()}, {true, !negated.empty()}};
}

/// `t <= D` still holds once the events at D are over, where a window has ended.
void refuse_events_at_end(const Expression& condition, const System& system) {
  if (after_events(condition, event_names(system)).may_turn[0]) {
    throw Untranslatable{"'always' with a window at whose end an event may be all that meets it"};
  }
}

/// `within` takes the end of an event at the deadline for a response, and a window does not.
void refuse_ends_of_events(const Expression& response, const System& system) {
  std::vector<std::string> names;
  collect_negated(response, names);
  if (names.empty()) {
    return;
  }
  for (const std::string& name : event_names(system)) {
    if (std::ranges::count(names, name) > 0) {
      throw Untranslatable{"'eventually' with a window that waits for the end of " + name};
    }
  }
}

/// `always body`, where the body is `p imply eventually q` in one of its spellings.
void translate_response(const Formula& body, const System& system, Property& property) {
  const Formula* response = &body;
  property.p = parse_expression("true");
  if (body.kind == FormulaKind::implication && body.operands[0].is_condition()) {
    property.p = body.operands[0].condition;
    response = &body.operands[1];
  } else if (body.kind == FormulaKind::disjunction) {
    const std::size_t side = body.operands[0].is_condition() ? 0 : 1;
    if (body.operands[side].is_condition()) {
      property.p = negation_of(body.operands[side].condition);
      response = &body.operands[1 - side];
    }
  }
  if (response->kind != FormulaKind::eventually || !response->window.from.is_zero() ||
      !response->operands[0].is_condition()) {
    refuse_formula(body);
  }
  property.form = Property::Form::leads_to;
  property.q = response->operands[0].condition;
  property.within = response->window.to;
  if (property.within) {
    refuse_ends_of_events(property.q, system);
  }
}

Property translated(const Property& stated, const System& system) {
  const bool is_negated = stated.formula->kind == FormulaKind::negation;
  const Formula& formula = is_negated ? stated.formula->operands[0] : *stated.formula;
  if (formula.kind != FormulaKind::always && formula.kind != FormulaKind::eventually) {
    refuse_formula(*stated.formula);
  }
  const bool is_always = (formula.kind == FormulaKind::always) != is_negated;
  const Formula& body = formula.operands[0];
  Property property{.name = stated.name, .where = stated.where};
  if (body.is_condition() && (is_always || formula.window.is_whole())) {
    property.form = is_always ? Property::Form::always : Property::Form::eventually;
    const Expression condition = is_negated ? negation_of(body.condition) : body.condition;
    if (formula.window.to) {
      refuse_events_at_end(condition, system);
    }
    property.p = within_window(formula.window, condition);
  } else if (is_always && !is_negated && formula.window.is_whole()) {
    translate_response(body, system, property);
  } else {
    refuse_formula(*stated.formula);
  }
  return property;
}

}  // namespace

std::vector<Verdict> translate_temporal_properties(System& system) {
  std::vector<Property> kept;
  std::vector<Verdict> refused;
  for (const Property& property : system.properties) {
    try {
      kept.push_back(property.formula ? translated(property, system) : property);
    } catch (const Untranslatable& cause) {
      const std::string reason = fmt::format(
          "verify cannot translate {}; it takes always p, eventually p and always (p imply "
          "eventually[0, D] q), and tandem run judges any formula",
          cause.what);
      if (refused.size() + 1 == system.properties.size()) {
        std::string others;
        for (const Verdict& verdict : refused) {
          others += "\n  " + verdict.name + " " + verdict.detail;
        }
        throw InputError(property.where, property.name + ": " + reason + others);
      }
      refused.push_back({property.name, Outcome::inconclusive, "(" + reason + ")"});
    }
  }
  system.properties = std::move(kept);
  return refused;
}

}  // namespace tandem
