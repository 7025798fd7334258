// What a proof about a plant takes for granted, for its verdict to name.
#include <algorithm>

#include "formal/hybrid/plant.hpp"

namespace tandem::hybrid {
namespace {

/// Whether an operation that may have no value is evaluated only under a condition.
bool guards_partial_operation(const Expression& expression, bool is_guarded) {
  const std::array<Interval, 3> anything{Interval::whole(), Interval::whole(), Interval::whole()};
  const std::vector<Expression>& operands = expression.operands;
  if (is_guarded && !operands.empty() && !is_defined(expression.op, anything)) {
    return true;
  }
  const bool guards = expression.op == Op::choose || is_logical(expression.op);
  return std::ranges::any_of(operands, [&](const Expression& operand) {
    return guards_partial_operation(operand, is_guarded || (guards && &operand != operands.data()));
  });
}

}  // namespace

std::vector<std::string> assumptions_of(const PlantModel& plant) {
  std::vector<std::string> clauses{"that rounding decides nothing"};
  bool guards = false;
  const auto look_at = [&](const Expression& expression) {
    guards = guards || guards_partial_operation(expression, false);
  };
  for (const Variable& variable : plant.variables) {
    look_at(variable.derivative);
  }
  for (const Atom& atom : plant.atoms) {
    look_at(atom.greater);
    look_at(atom.lesser);
  }
  for (const PlantEvent& event : plant.events) {
    std::ranges::for_each(event.resets, look_at, &OdeReset::value);
  }
  if (!plant.events.empty()) {
    clauses.emplace_back("that events do not pile up");
  }
  if (guards) {
    clauses.emplace_back("that what an if guards is defined");
  }
  return clauses;
}

}  // namespace tandem::hybrid
