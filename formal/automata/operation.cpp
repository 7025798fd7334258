#include "formal/automata/operation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

namespace tandem::ta {
namespace {

using OperationKind = Operation::Kind;
using Runner = int (*)(const Operation&, Machine&);

constexpr std::int64_t undefined_result = INT64_MAX;

std::int64_t integer_power(std::int64_t base, std::int64_t exponent) {
  if (exponent < 0) {
    return undefined_result;
  }
  std::int64_t result = 1;
  // Beyond 32 the result has overflowed, unless only the exponent's parity matters.
  for (exponent = std::min(exponent, 32 + exponent % 2); exponent > 0; --exponent) {
    result *= base;
    if (!std::in_range<int>(result)) {
      break;
    }
  }
  return result;
}

[[gnu::always_inline]] inline std::int64_t wide_result(Arithmetic arithmetic, std::int64_t a,
                                                       std::int64_t b) {
  switch (arithmetic) {
    case Arithmetic::add:
      return a + b;
    case Arithmetic::subtract:
      return a - b;
    case Arithmetic::multiply:
      return a * b;
    case Arithmetic::divide:
      return b == 0 ? undefined_result : a / b;
    case Arithmetic::remainder:
      return b == 0 ? undefined_result : a % b;
    case Arithmetic::power:
      return integer_power(a, b);
    case Arithmetic::shift_left:
      return b < 0 ? undefined_result : static_cast<int>(a << std::min<std::int64_t>(b, 32));
    case Arithmetic::shift_right:
      return b < 0 ? undefined_result : a >> std::min<std::int64_t>(b, 32);
    case Arithmetic::minimum:
      return std::min(a, b);
    case Arithmetic::maximum:
      return std::max(a, b);
    case Arithmetic::bit_and:
      return a & b;
    case Arithmetic::bit_or:
      return a | b;
    case Arithmetic::bit_xor:
      return a ^ b;
    case Arithmetic::less:
      return a < b;
    case Arithmetic::less_equal:
      return a <= b;
    case Arithmetic::greater:
      return a > b;
    case Arithmetic::greater_equal:
      return a >= b;
    case Arithmetic::equal:
      return a == b;
    case Arithmetic::unequal:
      break;
  }
  return a != b;
}

[[noreturn]] void fail_arithmetic(const Operation& op, std::int64_t result) {
  const bool divides =
      op.arithmetic == Arithmetic::divide || op.arithmetic == Arithmetic::remainder;
  throw InvalidEvaluation(result != undefined_result
                              ? fmt::format("the result {} is out of the 32-bit range", result)
                          : divides ? "division by zero"
                                    : "a negative shift count or exponent",
                          op.line);
}

int narrowed(const Operation& op, std::int64_t result) {
  if (!std::in_range<int>(result)) {
    fail_arithmetic(op, result);
  }
  return static_cast<int>(result);
}

/// The result of an operand, without a call if it is known to be a constant or a cell.
template <OperationKind shape>
int operand(const Operation* op, Machine& machine) {
  if constexpr (shape == OperationKind::constant) {
    return op->value;
  } else if constexpr (shape == OperationKind::cell) {
    return machine.read(op->value);
  } else {
    return (*op)(machine);
  }
}

template <Arithmetic arithmetic, OperationKind left, OperationKind right>
int run_arithmetic(const Operation& op, Machine& machine) {
  const int a = operand<left>(op.a, machine);
  return narrowed(op, wide_result(arithmetic, a, operand<right>(op.b, machine)));
}

template <std::size_t... index>
Runner arithmetic_runner(const Operation& op, std::index_sequence<index...>) {
  using enum Operation::Kind;
  static constexpr std::array<std::array<Runner, 3>, sizeof...(index)> runners = {
      {{run_arithmetic<Arithmetic{index}, cell, constant>,
        run_arithmetic<Arithmetic{index}, load, constant>,
        run_arithmetic<Arithmetic{index}, load, load>}...}};
  const int shape = !op.b->is_constant() ? 2 : op.a->kind == cell ? 0 : 1;
  return runners[static_cast<std::size_t>(op.arithmetic)][shape];
}

[[noreturn]] void fail_index(const Operation& op, const Machine& machine, int base, int index) {
  throw InvalidEvaluation(
      fmt::format("the index {} is out of the range [{}, {}] of the array that starts at {}", index,
                  op.first, op.first + (op.count - 1), machine.name(base)),
      op.line);
}

template <OperationKind base_shape, OperationKind index_shape>
int run_element(const Operation& op, Machine& machine) {
  const int base = operand<base_shape>(op.a, machine);
  const int index = operand<index_shape>(op.b, machine);
  if (index < op.first || index > op.first + (op.count - 1)) {
    fail_index(op, machine, base, index);
  }
  return base + (index - op.first) * op.value;
}

template <OperationKind address_shape, OperationKind value_shape>
int run_store(const Operation& op, Machine& machine) {
  const int address = operand<address_shape>(op.a, machine);
  const int value = operand<value_shape>(op.b, machine);
  machine.write(address, value, op.line);
  return value;
}

int run_modify(const Operation& op, Machine& machine) {
  const int address = (*op.a)(machine);
  const int amount = (*op.b)(machine);
  const int old = machine.read(address);
  const int value = narrowed(op, wide_result(op.arithmetic, old, amount));
  machine.write(address, value, op.line);
  return op.value == 1 ? old : value;
}

int run_copy(const Operation& op, Machine& machine) {
  const int to = (*op.a)(machine);
  const int from = (*op.b)(machine);
  for (int i = 0; i < op.count; ++i) {
    machine.write(to + i, machine.read(from + i), op.line);
  }
  return to;
}

int run_same(const Operation& op, Machine& machine) {
  const int a = (*op.a)(machine);
  const int b = (*op.b)(machine);
  for (int i = 0; i < op.count; ++i) {
    if (machine.read(a + i) != machine.read(b + i)) {
      return 0;
    }
  }
  return 1;
}

int run_reset(const Operation& op, Machine& machine) {
  const int clock = (*op.a)(machine);
  const int value = (*op.b)(machine);
  if (value < 0) {
    throw InvalidEvaluation(fmt::format("a clock is set to the negative value {}", value), op.line);
  }
  if (value > machine.usage.largest_reset) {
    machine.usage.largest_reset = value;
    machine.usage.grew |= !machine.usage.diagonals.empty();
  }
  machine.resets.push_back({clock, value});
  return value;
}

int run_rate(const Operation& op, Machine& machine) {
  const int clock = (*op.a)(machine);
  const int rate = (*op.b)(machine);
  if (rate != 0 && rate != 1) {
    throw InvalidEvaluation(fmt::format("a clock's rate is {}, and not 0 or 1", rate), op.line);
  }
  if (rate == 0) {
    machine.stopped.push_back(clock);
  }
  return 1;
}

int run_constraint(const Operation& op, Machine& machine) {
  machine.constraints.push_back(constraint_of(op, machine));
  return 1;
}

int run_loop(const Operation& op, Machine& machine) {
  while ((*op.a)(machine) != 0) {
    if ((*op.b)(machine) != 0) {
      return 1;
    }
    machine.count_iteration(op.line);
  }
  return 0;
}

Runner runner_of(const Operation& op) {
  using enum Operation::Kind;
  switch (op.kind) {
    case constant:
      return [](const Operation& o, Machine&) { return o.value; };
    case cell:
      return [](const Operation& o, Machine& m) { return m.read(o.value); };
    case load:
      return [](const Operation& o, Machine& m) { return m.read((*o.a)(m)); };
    case element:
      return op.a->is_constant() && op.b->kind == cell ? run_element<constant, cell>
                                                       : run_element<load, load>;
    case arithmetic:
      return arithmetic_runner(
          op, std::make_index_sequence<static_cast<std::size_t>(Arithmetic::unequal) + 1>());
    case both:
      return [](const Operation& o, Machine& m) { return (*o.a)(m) != 0 ? (*o.b)(m) : 0; };
    case either:
      return [](const Operation& o, Machine& m) { return (*o.a)(m) != 0 ? 1 : (*o.b)(m); };
    case choice:
      return [](const Operation& o, Machine& m) { return (*((*o.a)(m) != 0 ? o.b : o.c))(m); };
    case store:
      return !op.a->is_constant()  ? run_store<load, load>
             : op.b->is_constant() ? run_store<constant, constant>
                                   : run_store<constant, load>;
    case modify:
      return run_modify;
    case copy:
      return run_copy;
    case same:
      return run_same;
    case reset:
      return run_reset;
    case rate:
      return run_rate;
    case constraint:
      return run_constraint;
    case deadlock:
      return nullptr;
    case native:
      return [](const Operation& o, Machine& m) {
        return m.natives[o.value](m.read(o.first, o.count));
      };
    case then:
      return [](const Operation& o, Machine& m) {
        (*o.a)(m);
        return (*o.b)(m);
      };
    case loop:
      return run_loop;
    case count_turn:
      return [](const Operation& o, Machine& m) {
        m.count_iteration(o.line);
        return 0;
      };
    case no_result:
      break;
  }
  return [](const Operation& o, Machine&) -> int {
    throw InvalidEvaluation("this function ends without returning a value", o.line);
  };
}

}  // namespace

void bind_runner(Operation& operation) {
  operation.run = runner_of(operation);
}

std::optional<int> calculate(Arithmetic arithmetic, int a, int b) {
  const std::int64_t result = wide_result(arithmetic, a, b);
  return std::in_range<int>(result) ? std::optional(static_cast<int>(result)) : std::nullopt;
}

Constraint constraint_of(const Operation& op, Machine& machine) {
  const auto result_of = [&](const Operation* part) {
    return part->is_constant() ? part->value : (*part)(machine);
  };
  const Constraint result{result_of(op.a), result_of(op.b), below(result_of(op.c)) + op.value};
  ClockUsage& usage = machine.usage;
  const bool diagonal = result.left != 0 && result.right != 0 && result.left != result.right;
  if (diagonal) {
    const Constraint normal = result.left < result.right ? result : result.negated();
    usage.grew |= usage.diagonals.insert(normal).second;
  }
  if (has_open_bound(op)) {
    // Growing by half at least keeps the number of fresh starts logarithmic.
    std::int64_t& ceiling = usage.ceilings[op.first];
    if (const std::int64_t size = std::abs(value_of(result.bound)); size > ceiling) {
      ceiling = std::max(size, ceiling + ceiling / 2);
      usage.grew = true;
    }
  }
  return result;
}

}  // namespace tandem::ta
