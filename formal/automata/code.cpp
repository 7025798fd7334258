#include "formal/automata/code.hpp"

#include <algorithm>
#include <utility>

namespace tandem::ta {
namespace {

constexpr std::size_t max_operations = 5'000'000;
constexpr std::size_t max_compile_work = 30'000'000;
/// Calls count with the height of their function, so this bounds the depth of the stack.
constexpr int max_operation_height = 10'000;
constexpr int max_scanned_cells = 4096;

bool is_comparison(Arithmetic arithmetic) {
  return arithmetic >= Arithmetic::less;
}

Arithmetic opposite_comparison(Arithmetic comparison) {
  using enum Arithmetic;
  constexpr Arithmetic opposites[] = {greater_equal, greater, less_equal, less, unequal, equal};
  return opposites[static_cast<int>(comparison) - static_cast<int>(less)];
}

void derive_range(Operation& op) {
  using enum Arithmetic;
  if (is_comparison(op.arithmetic)) {
    op.low = 0;
    op.high = 1;
  } else if (op.arithmetic <= multiply || op.arithmetic == minimum || op.arithmetic == maximum) {
    int low = INT32_MAX;
    int high = INT32_MIN;
    for (const int a : {op.a->low, op.a->high}) {
      for (const int b : {op.b->low, op.b->high}) {
        const std::optional<int> corner = calculate(op.arithmetic, a, b);
        low = std::min(low, corner.value_or(INT32_MIN));
        high = std::max(high, corner.value_or(INT32_MAX));
      }
    }
    op.low = low;
    op.high = high;
  }
}

}  // namespace

void Code::spend() {
  if (++work_ > max_compile_work || operations_.size() > max_operations) {
    fail(
        "the model is too large once its processes, selects and quantifiers are written out; the "
        "limits are 5,000,000 operations and 30,000,000 steps to compile them");
  }
}

Op Code::add(Operation operation) {
  spend();
  for (const Op operand : {operation.a, operation.b, operation.c}) {
    if (operand != nullptr) {
      operation.timed |= operand->timed;
      operation.asks_deadlock |= operand->asks_deadlock;
      operation.height = std::max(operation.height, operand->height + 1);
    }
  }
  if (operation.height > max_operation_height) {
    fail("expressions and calls are nested more than 10,000 deep");
  }
  operation.line = keeps_lines ? where.line : query_line;
  bind_runner(operation);
  return &operations_.emplace_back(operation);
}

Op Code::constant(int value) {
  Op& known = constants_[value];
  if (known == nullptr) {
    known = add({.value = value, .low = value, .high = value});
  }
  return known;
}

Op Code::load(Op address) {
  Operation result{.kind = Operation::Kind::load, .a = address};
  if (address->low >= 0 && address->high < machine_.size() &&
      address->high - address->low < max_scanned_cells) {
    std::swap(result.low, result.high);
    for (int at = address->low; at <= address->high; ++at) {
      result.low = std::min(result.low, machine_.cell(at).low);
      result.high = std::max(result.high, machine_.cell(at).high);
    }
  }
  if (!address->is_constant()) {
    return add(result);
  }
  if (machine_.cell(address->value).storage == Storage::constant) {
    return constant(machine_.read(address->value));
  }
  return add({.kind = Operation::Kind::cell,
              .value = address->value,
              .low = result.low,
              .high = result.high});
}

Op Code::element(Op base, Op index, int first, int count, int stride) {
  if (index->is_constant() && index->value >= first && index->value <= first + (count - 1)) {
    return arithmetic(Arithmetic::add, base, constant((index->value - first) * stride));
  }
  return add(
      {.kind = Operation::Kind::element,
       .value = stride,
       .first = first,
       .count = count,
       .a = base,
       .b = index,
       .low = base->low,
       .high = calculate(Arithmetic::add, base->high, (count - 1) * stride).value_or(INT32_MAX)});
}

Op Code::arithmetic(Arithmetic arithmetic, Op a, Op b) {
  if (a->is_constant() && b->is_constant()) {
    if (const std::optional<int> result = calculate(arithmetic, a->value, b->value)) {
      return constant(*result);
    }
  }
  if (arithmetic <= Arithmetic::subtract && b == constant(0)) {
    return a;
  }
  if (arithmetic == Arithmetic::add && a == constant(0)) {
    return b;
  }
  Operation result{.kind = Operation::Kind::arithmetic, .arithmetic = arithmetic, .a = a, .b = b};
  derive_range(result);
  return add(result);
}

Op Code::truth(Op a) {
  return a->low >= 0 && a->high <= 1 ? a : arithmetic(Arithmetic::unequal, a, constant(0));
}

Op Code::negation(Op a) {
  spend();
  if (a->kind == Operation::Kind::arithmetic && is_comparison(a->arithmetic)) {
    return arithmetic(opposite_comparison(a->arithmetic), a->a, a->b);
  }
  if (!a->timed) {
    return arithmetic(Arithmetic::equal, a, constant(0));
  }
  switch (a->kind) {
    case Operation::Kind::both:
      return either(negation(a->a), negation(a->b));
    case Operation::Kind::either:
      return both(negation(a->a), negation(a->b));
    case Operation::Kind::choice:
      return choice(a->a, negation(a->b), negation(a->c));
    case Operation::Kind::deadlock:
      return deadlock(a->value == 0);
    default:
      return constraint(a->b, a->a, a->value == 1,
                        arithmetic(Arithmetic::subtract, constant(0), a->c), a->first);
  }
}

Op Code::both(Op a, Op b) {
  if (a->is_constant()) {
    return a->value == 0 ? a : truth(b);
  }
  if (b->is_constant() && (b->value != 0 || a->timed)) {
    return b->value == 0 ? b : truth(a);
  }
  return add({.kind = Operation::Kind::both, .a = a, .b = truth(b), .low = 0, .high = 1});
}

// An untimed alternative goes first, so that a guard only yields constraints that it needs.
Op Code::either(Op a, Op b) {
  if (a->timed && !b->timed) {
    std::swap(a, b);
  }
  if (a->is_constant()) {
    return a->value == 0 ? truth(b) : constant(1);
  }
  if (b == constant(0)) {
    return truth(a);
  }
  return add({.kind = Operation::Kind::either, .a = a, .b = truth(b), .low = 0, .high = 1});
}

Op Code::choice(Op condition, Op a, Op b) {
  if (condition->is_constant()) {
    return condition->value != 0 ? a : b;
  }
  if (condition->timed) {
    return either(both(condition, a), both(negation(condition), b));
  }
  return add({.kind = Operation::Kind::choice,
              .a = condition,
              .b = a,
              .c = b,
              .low = std::min(a->low, b->low),
              .high = std::max(a->high, b->high)});
}

Op Code::store(Op address, Op value) {
  return add({.kind = Operation::Kind::store, .a = address, .b = value});
}

Op Code::modify(Op address, Arithmetic arithmetic, Op amount, bool gives_old) {
  return add({.kind = Operation::Kind::modify,
              .arithmetic = arithmetic,
              .value = gives_old ? 1 : 0,
              .a = address,
              .b = amount});
}

Op Code::copy(Op to, Op from, int count) {
  return add({.kind = Operation::Kind::copy, .count = count, .a = to, .b = from});
}

Op Code::same(Op a, Op b, int count) {
  return add({.kind = Operation::Kind::same, .count = count, .a = a, .b = b, .low = 0, .high = 1});
}

Op Code::reset(Op clock, Op value) {
  return add({.kind = Operation::Kind::reset, .a = clock, .b = value});
}

Op Code::rate(Op clock, Op value) {
  return add({.kind = Operation::Kind::rate, .a = clock, .b = value, .low = 0, .high = 1});
}

Op Code::constraint(Op left, Op right, bool strict, Op bound, int site) {
  return add({.kind = Operation::Kind::constraint,
              .timed = true,
              .value = strict ? 0 : 1,
              .first = site,
              .a = left,
              .b = right,
              .c = bound,
              .low = 0,
              .high = 1});
}

Op Code::deadlock(bool wanted) {
  return add({.kind = Operation::Kind::deadlock,
              .timed = true,
              .asks_deadlock = true,
              .value = wanted ? 1 : 0,
              .low = 0,
              .high = 1});
}

Op Code::native(int index, int first_argument, int arity) {
  return add(
      {.kind = Operation::Kind::native, .value = index, .first = first_argument, .count = arity});
}

Op Code::then(Op first, Op second) {
  if (first->is_constant()) {
    return second;
  }
  return add({.kind = Operation::Kind::then,
              .a = first,
              .b = second,
              .low = second->low,
              .high = second->high});
}

Op Code::loop(Op condition, Op body) {
  return add(
      {.kind = Operation::Kind::loop, .a = condition, .b = body, .low = 0, .high = body->high});
}

Op Code::count_turn() {
  return add({.kind = Operation::Kind::count_turn, .low = 0, .high = 0});
}

Op Code::no_result() {
  return add({.kind = Operation::Kind::no_result, .low = 0, .high = 1});
}

Op Code::sequence(Op first, Op second) {
  if (first->high != 0) {
    return either(first, second);
  }
  const bool ends_in_zero = first->kind == Operation::Kind::then && first->b->is_constant();
  return then(ends_in_zero ? first->a : first, second);
}

Op Code::in_turn(std::span<const Op> parts) {
  return join(parts, 0, [this](Op a, Op b) { return then(a, b); });
}

}  // namespace tandem::ta
