// The part of Compiler that handles operators.
#include <algorithm>
#include <utility>

#include "formal/automata/compiler.hpp"

namespace tandem::ta {
namespace {

Arithmetic arithmetic_of(std::string_view symbol) {
  static constexpr std::string_view symbols[] = {"+",  "-",  "*",  "/",  "%", "**", "<<",
                                                 ">>", "<?", ">?", "&",  "|", "^",  "<",
                                                 "<=", ">",  ">=", "==", "!="};
  return static_cast<Arithmetic>(std::ranges::find(symbols, symbol) - std::begin(symbols));
}

bool involves_clocks(const Term& term) {
  return term.type->kind == DataType::Kind::clock || term.type->kind == DataType::Kind::difference;
}

bool is_real(const Term& term) {
  return term.type->kind == DataType::Kind::real;
}

}  // namespace

void Compiler::start_query(const std::string& file) {
  code.where = {file, 0};
  code.keeps_lines = false;
  sites_.clear();
}

Op Compiler::read(const Term& term) {
  return term.home == Term::Home::value ? term.op : code.load(term.op);
}

Op Compiler::number(const Term& term) {
  require_alike(integer_, *term.type);
  if (term.op->timed) {
    code.fail("a condition on clocks has no value here; it belongs in a guard, invariant or query");
  }
  return read(term);
}

Op Compiler::truth(const Term& term) {
  require_alike(boolean_, *term.type);
  return code.truth(read(term));
}

void Compiler::note_write(const Term& target) {
  if (!target.writable) {
    code.fail("only a variable can be changed, and this is a constant or a result");
  }
  effects_.writes_state |= target.home == Term::Home::state;
  if (target.home == Term::Home::reference) {
    effects_.written_parameters.insert(target.parameter);
  }
}

Term Compiler::observation(const Expression& expression, const Scope& scope) {
  effects_ = {};
  const Term result = term(expression, scope);
  if (effects_.writes_state) {
    code.fail("this changes a variable, which only an update may do (to compare, write ==)");
  }
  return result;
}

Op Compiler::condition(const Expression& expression, const Scope& scope) {
  return truth(observation(expression, scope));
}

Op Compiler::invariant(const Expression& expression, const Scope& scope) {
  in_invariant_ = true;
  const Op result = condition(expression, scope);
  in_invariant_ = false;
  return result;
}

Op Compiler::updates(const std::vector<Expression>& expressions, const Scope& scope) {
  std::vector<Op> parts;
  for (const Expression& expression : expressions) {
    parts.push_back(term(expression, scope).op);
    if (parts.back()->timed) {
      code.fail("an update cannot compare clocks (to set a clock, write =)");
    }
  }
  return code.in_turn(parts);
}

Term Compiler::unary(const Expression& expression, const Scope& scope) {
  const std::string& symbol = expression.text;
  const Expression& inner = expression.operands[0];
  if (symbol == "'") {
    code.fail("a rate is written x' == 0 or x' == 1, in an invariant");
  }
  if (symbol == "-" && inner.kind == Expression::Kind::number) {
    return literal(static_cast<int>(-inner.value));
  }
  const Term operand = term(inner, scope);
  if (symbol == "!") {
    return {&boolean_, code.negation(truth(operand))};
  }
  if (symbol == "++" || symbol == "--") {
    require_alike(integer_, *operand.type);
    note_write(operand);
    return {&integer_, code.modify(operand.op, arithmetic_of(symbol.substr(1)), code.constant(1),
                                   expression.kind == Expression::Kind::postfix)};
  }
  return symbol == "~" ? combine("^", literal(-1), operand) : combine(symbol, literal(0), operand);
}

Term Compiler::real_from(const std::vector<Term>& operands) {
  std::vector<Op> steps;
  for (const Term& operand : operands) {
    if (!is_real(operand) && !involves_clocks(operand)) {
      number(operand);
    }
    steps.push_back(operand.op);
  }
  steps.push_back(code.constant(0));
  return {&real_, code.in_turn(steps)};
}

Term Compiler::clock_sum(const Term& left, const Term& right, bool subtracts) {
  const auto as_difference = [this](const Term& part) -> Term {
    if (part.type->kind == DataType::Kind::clock) {
      return {.type = &difference_, .op = code.constant(0), .plus = read(part)};
    }
    return involves_clocks(part) ? part : Term{&difference_, number(part)};
  };
  const Term a = as_difference(left);
  Term b = as_difference(right);
  if (subtracts) {
    std::swap(b.plus, b.minus);
  }
  if ((a.plus != nullptr && b.plus != nullptr) || (a.minus != nullptr && b.minus != nullptr)) {
    refuse("sums of clocks");
  }
  return {.type = &difference_,
          .op = code.arithmetic(subtracts ? Arithmetic::subtract : Arithmetic::add, a.op, b.op),
          .plus = a.plus != nullptr ? a.plus : b.plus,
          .minus = a.minus != nullptr ? a.minus : b.minus};
}

/// Compares `difference` with 0.
Term Compiler::clock_comparison(Arithmetic comparison, const Term& difference,
                                const Expression& site) {
  using enum Arithmetic;
  std::vector<std::int64_t>& ceilings = machine_.usage.ceilings;
  const auto [entry, is_new] = sites_.emplace(&site, static_cast<int>(ceilings.size()));
  ceilings.resize(ceilings.size() + (is_new ? 1 : 0), -1);
  const int index = entry->second;
  const Op zero = code.constant(0);
  const Op plus = difference.plus != nullptr ? difference.plus : zero;
  const Op minus = difference.minus != nullptr ? difference.minus : zero;
  const Op under = code.constraint(plus, minus, comparison == less,
                                   code.arithmetic(subtract, zero, difference.op), index);
  const Op over = code.constraint(minus, plus, comparison == greater, difference.op, index);
  if (comparison < equal) {
    return {&boolean_, comparison <= less_equal ? under : over};
  }
  const Op equality = code.both(under, over);
  return {&boolean_, comparison == equal ? equality : code.negation(equality)};
}

Term Compiler::combine(const std::string& symbol, const Term& left, const Term& right) {
  if (symbol == "&&") {
    return {&boolean_, code.both(truth(left), truth(right))};
  }
  if (symbol == "||" || symbol == "imply") {
    const Op first = symbol == "||" ? truth(left) : code.negation(truth(left));
    return {&boolean_, code.either(first, truth(right))};
  }
  const bool equality = symbol == "==" || symbol == "!=";
  if (symbol == "xor" || (equality && (left.op->timed || right.op->timed))) {
    const Op second = symbol == "==" ? truth(right) : code.negation(truth(right));
    return {&boolean_, code.choice(truth(left), second, code.negation(second))};
  }
  if (arithmetic_of(symbol) < Arithmetic::less && (is_real(left) || is_real(right))) {
    return real_from({left, right});
  }
  if (left.type->holds_real || right.type->holds_real) {
    refuse(deciding_reals);
  }
  if (equality && !left.type->is_number() && (left.type->plain || !left.type->is_compound())) {
    require_alike(*left.type, *right.type);
    const Op same = code.same(left.op, right.op, left.type->size);
    return {&boolean_, symbol == "==" ? same : code.negation(same)};
  }
  if ((symbol == "+" || symbol == "-") && (involves_clocks(left) || involves_clocks(right))) {
    return clock_sum(left, right, symbol == "-");
  }
  return {&integer_, code.arithmetic(arithmetic_of(symbol), number(left), number(right))};
}

Term Compiler::rate(const Term& clock, const Expression& value, const Scope& scope) {
  if (is_real(clock)) {
    return literal(1);
  }
  if (clock.type->kind != DataType::Kind::clock) {
    code.fail("only a clock has a rate");
  }
  const Op speed = number(term(value, scope));
  if (speed->low > 1 || speed->high < 0) {
    refuse("rates other than 0 and 1, of clocks that are not hybrid,");
  }
  if (speed == code.constant(1)) {
    return literal(1);
  }
  has_stopwatches = true;
  return {&boolean_, code.rate(read(clock), speed)};
}

Term Compiler::binary(const Expression& expression, const Scope& scope) {
  const Expression& first = expression.operands[0];
  const std::string& symbol = expression.text;
  for (int side = 0; side < 2 && in_invariant_ && symbol == "=="; ++side) {
    const Expression& primed = expression.operands[side];
    if (primed.kind == Expression::Kind::postfix && primed.text == "'") {
      return rate(term(primed.operands[0], scope), expression.operands[1 - side], scope);
    }
  }
  const Term left = term(first, scope);
  // In `i > 0 imply P(i - 1).done`, the process that does not exist is never looked at.
  if (!processes.empty() && left.home == Term::Home::value && left.op->is_constant() &&
      (left.op->value == 0 ? symbol == "&&" || symbol == "imply" : symbol == "||") &&
      scope.quantified) {
    return literal(symbol == "&&" ? 0 : 1);
  }
  const Term right = term(expression.operands[1], scope);
  const Arithmetic arithmetic = arithmetic_of(symbol);
  if (arithmetic >= Arithmetic::less && arithmetic <= Arithmetic::unequal &&
      (involves_clocks(left) || involves_clocks(right))) {
    return clock_comparison(arithmetic, clock_sum(left, right, true), expression);
  }
  return combine(symbol, left, right);
}

Term Compiler::choice(const Expression& expression, const Scope& scope) {
  const Op test = truth(term(expression.operands[0], scope));
  const Term a = term(expression.operands[1], scope);
  const Term b = term(expression.operands[2], scope);
  if ((is_real(a) || is_real(b)) && !test->timed) {
    return {&real_, code.choice(test, real_from({a}).op, real_from({b}).op)};
  }
  require_alike(*a.type, *b.type);
  if (a.type->kind == DataType::Kind::difference || a.type->urgent != b.type->urgent ||
      a.type->broadcast != b.type->broadcast) {
    refuse("choices between sums with clocks, or between channels of different kinds,");
  }
  const bool places = a.home != Term::Home::value && b.home != Term::Home::value && !test->timed;
  if (places && (!a.type->is_number() || (a.writable && b.writable))) {
    // Where the two live apart, a write is taken to reach the state.
    const bool alike = a.home == b.home && a.parameter == b.parameter;
    return {a.type, code.choice(test, a.op, b.op), alike ? a.home : Term::Home::state,
            a.writable && b.writable, a.parameter};
  }
  if (!test->timed && !a.op->timed && !b.op->timed) {
    return {a.type->is_number() ? &integer_ : a.type, code.choice(test, read(a), read(b))};
  }
  if (test->timed &&
      (read(a)->high > 1 || read(b)->high > 1 || read(a)->low < 0 || read(b)->low < 0)) {
    refuse("numbers that depend on a condition on clocks");
  }
  return {&boolean_, code.choice(test, truth(a), truth(b))};
}

Op Compiler::assign(const Term& target, const Term& source) {
  if (is_real(target)) {
    return real_from({target, source}).op;
  }
  if (target.type->kind == DataType::Kind::clock) {
    if (involves_clocks(source)) {
      refuse("assignments of one clock to another");
    }
    return code.reset(read(target), number(source));
  }
  require_alike(*target.type, *source.type);
  if (!target.type->plain) {
    code.fail("channels, and arrays or structs of clocks, cannot be assigned");
  }
  if (target.type->is_compound()) {
    return code.copy(target.op, source.op, target.type->size);
  }
  const Op value = number(source);
  return code.store(target.op,
                    target.type->kind == DataType::Kind::boolean ? code.truth(value) : value);
}

Term Compiler::assignment(const Expression& expression, const Scope& scope) {
  const Term target = term(expression.operands[0], scope);
  const Term source = term(expression.operands[1], scope);
  note_write(target);
  if (is_real(target)) {
    return real_from({target, source});
  }
  if (expression.text == "=") {
    const Op op = assign(target, source);
    return target.type->is_compound() ? Term{target.type, op, Term::Home::constant}
                                      : Term{&integer_, op};
  }
  require_alike(integer_, *target.type);
  const Arithmetic arithmetic =
      arithmetic_of(std::string_view(expression.text).substr(0, expression.text.size() - 1));
  return {&integer_, code.modify(target.op, arithmetic, number(source), false)};
}

Term Compiler::term(const Expression& expression, const Scope& scope) {
  using Kind = Expression::Kind;
  code.spend();
  code.where.line = expression.line;
  switch (expression.kind) {
    case Kind::number:
    case Kind::boolean:
      if (expression.value > INT32_MAX) {
        code.fail("this number does not fit 32 bits");
      }
      return literal(static_cast<int>(expression.value));
    case Kind::real:
      return real_from({});
    case Kind::string:
      refuse("strings");
    case Kind::name:
      if (expression.text == "deadlock" && !processes.empty()) {
        return {&boolean_, code.deadlock(true)};
      }
      if (const std::optional<Term> real = floating_point_builtin(expression, scope)) {
        return *real;
      }
      return named(lookup(scope, expression.text), expression.text);
    case Kind::index: {
      const Term array = term(expression.operands[0], scope);
      return element(array, number(term(expression.operands[1], scope)));
    }
    case Kind::member:
    case Kind::member_call:
      return member(expression, scope);
    case Kind::call:
      if (const std::optional<Term> real = floating_point_builtin(expression, scope)) {
        return *real;
      }
      return called(lookup(scope, expression.text), expression.text, expression.operands, scope);
    case Kind::prefix:
    case Kind::postfix:
      return unary(expression, scope);
    case Kind::binary:
      return binary(expression, scope);
    case Kind::assignment:
      return assignment(expression, scope);
    case Kind::choice:
      return choice(expression, scope);
    case Kind::forall:
    case Kind::exists:
    case Kind::sum:
      return quantifier(expression, scope);
    case Kind::list:
    case Kind::type:
      break;
  }
  code.fail("expected an expression");
}

}  // namespace tandem::ta
