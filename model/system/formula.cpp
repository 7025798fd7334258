#include "model/system/formula.hpp"

#include <fmt/core.h>

#include <array>

namespace tandem {
namespace {

/// The levels of the grammar. A later one binds tighter.
enum class FormulaLevel { imply, either, both, until, prefix };

FormulaLevel level_of(const Formula& formula) {
  using Kind = Formula::Kind;
  const auto is = [&](Kind kind, Op op) {
    return formula.kind == kind || (formula.is_condition() && formula.condition.op == op);
  };
  return is(Kind::implication, Op::imply)                             ? FormulaLevel::imply
         : is(Kind::disjunction, Op::logical_or)                      ? FormulaLevel::either
         : is(Kind::conjunction, Op::logical_and)                     ? FormulaLevel::both
         : formula.kind == Kind::until || formula.kind == Kind::since ? FormulaLevel::until
                                                                      : FormulaLevel::prefix;
}

std::string operand_text(const Formula& operand, FormulaLevel least) {
  const std::string text = to_text(operand);
  const bool seems_subtracted = least >= FormulaLevel::until && text.starts_with('-');
  return level_of(operand) < least || seems_subtracted ? "(" + text + ")" : text;
}

std::string operator_text(const Formula& formula) {
  const auto& [from, to] = formula.window;
  const std::string word(spelling(formula.kind));
  return formula.window.is_whole()
             ? word
             : fmt::format("{}[{}, {}]", word, from.is_zero() ? "0" : from.text(),
                           to ? to->text() : "inf");
}

void collect_conditions(const Formula& formula, std::vector<const Expression*>& conditions) {
  if (formula.is_condition()) {
    conditions.push_back(&formula.condition);
  }
  for (const Formula& operand : formula.operands) {
    collect_conditions(operand, conditions);
  }
}

}  // namespace

std::string_view spelling(Formula::Kind kind) {
  constexpr std::array<std::string_view, 14> words{
      "",     "not",   "&&",    "||",   "imply", "always", "eventually", "historically",
      "once", "until", "since", "rise", "fall",  "E<>"};
  static_assert(words.size() == static_cast<std::size_t>(Formula::Kind::possibly) + 1);
  return words[static_cast<std::size_t>(kind)];
}

std::string to_text(const Formula& formula) {
  using Kind = Formula::Kind;
  const std::vector<Formula>& operands = formula.operands;
  if (formula.is_condition()) {
    return to_text(formula.condition);
  }
  if (formula.kind == Kind::rise || formula.kind == Kind::fall) {
    return operator_text(formula) + "(" + to_text(operands[0]) + ")";
  }
  const FormulaLevel own = level_of(formula);
  if (operands.size() == 1) {
    return operator_text(formula) + " " + operand_text(operands[0], own);
  }
  const auto tighter = static_cast<FormulaLevel>(static_cast<int>(own) + 1);
  const bool groups_left = own == FormulaLevel::either || own == FormulaLevel::both;
  return fmt::format("{} {} {}", operand_text(operands[0], groups_left ? own : tighter),
                     operator_text(formula),
                     operand_text(operands[1], groups_left ? tighter : own));
}

std::vector<const Expression*> conditions_in(const Formula& formula) {
  std::vector<const Expression*> conditions;
  collect_conditions(formula, conditions);
  return conditions;
}

std::vector<std::string> possible_names_in(const Formula& formula) {
  std::vector<std::string> names;
  if (!formula.or_name.empty()) {
    names.push_back(formula.or_name);
  }
  for (const Formula& operand : formula.operands) {
    const std::vector<std::string> more = possible_names_in(operand);
    names.insert(names.end(), more.begin(), more.end());
  }
  return names;
}

Formula with_conditions(const Formula& formula,
                        const std::function<Expression(const Expression&)>& rewrite) {
  if (formula.is_condition()) {
    return {.condition = rewrite(formula.condition)};
  }
  Formula result{formula.kind, {}, formula.window, {}};
  for (const Formula& operand : formula.operands) {
    result.operands.push_back(with_conditions(operand, rewrite));
  }
  return result;
}

}  // namespace tandem
