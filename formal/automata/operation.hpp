// Compiled code: a tree of operations, each bound to a function that is specialized for the shape
// of its operands. Names, constants and addresses have been resolved.
#pragma once

#include <optional>

#include "formal/automata/machine.hpp"

namespace tandem::ta {

enum class Arithmetic : std::uint8_t {
  add,
  subtract,
  multiply,
  divide,
  remainder,
  power,
  shift_left,
  shift_right,
  minimum,
  maximum,
  bit_and,
  bit_or,
  bit_xor,
  less,
  less_equal,
  greater,
  greater_equal,
  equal,
  unequal,
};

struct Operation {
  /// In the comments a, b and c are the results of the operands.
  enum class Kind : std::uint8_t {
    constant,    ///< value
    cell,        ///< memory[value]
    load,        ///< memory[a]
    element,     ///< the address a + (b - first) * value, in an array of `count` elements
    arithmetic,  ///< a `arithmetic` b
    both,        ///< a && b
    either,      ///< a || b
    choice,      ///< a ? b : c
    store,       ///< memory[a] = b
    modify,      ///< memory[a] `arithmetic`= b; gives the old content if `value` is 1
    copy,        ///< `count` cells from b to a; gives a
    same,        ///< are the `count` cells at a and b equal?
    reset,       ///< sets clock a to b
    rate,        ///< clock a runs at the rate b, which is 0 or 1; gives 1
    constraint,  ///< clock a - clock b < c, or <= c if `value` is 1; see `constraint_of`
    deadlock,    ///< is "the state is a deadlock" equal to `value`? Only a search can tell.
    native,      ///< Machine::natives[value] of the `count` cells at `first`
    then,        ///< runs a, gives b
    // A statement gives 1 if it has returned from its function, else 0. `choice` is also `if`, and
    // `either` runs one statement after another.
    loop,        ///< while (a) b
    count_turn,  ///< counts as one turn of a loop, and gives 0
    no_result,   ///< fails, at the end of a function that should have returned a value
  };

  int operator()(Machine& machine) const { return run(*this, machine); }
  bool is_constant() const { return kind == Kind::constant; }

  int (*run)(const Operation&, Machine&) = nullptr;
  Kind kind = Kind::constant;
  Arithmetic arithmetic = Arithmetic::add;
  bool timed = false;          ///< has a constraint or `deadlock` in it
  bool asks_deadlock = false;  ///< has `deadlock` in it
  int value = 0;
  int first = 0;  ///< in a constraint: its index in ClockUsage::ceilings
  int count = 0;
  const Operation* a = nullptr;
  const Operation* b = nullptr;
  const Operation* c = nullptr;
  int low = INT32_MIN;  ///< no result is outside [low, high]
  int high = INT32_MAX;
  int line = 0;
  int height = 1;
};

/// Sets `run`, from the other fields.
void bind_runner(Operation& operation);

/// Does the bound of this constraint range so widely that ClockUsage::ceilings is the better guide?
inline bool has_open_bound(const Operation& constraint) {
  return !constraint.c->is_constant() &&
         (constraint.c->high >= INT16_MAX || constraint.c->low <= -INT16_MAX);
}

/// Nothing if the result is undefined or does not fit 32 bits.
std::optional<int> calculate(Arithmetic arithmetic, int a, int b);

/// Evaluates a `constraint`, and notes it in the machine's ClockUsage. Running the operation
/// instead appends this to the machine's constraints, and gives 1.
Constraint constraint_of(const Operation& operation, Machine& machine);

}  // namespace tandem::ta
