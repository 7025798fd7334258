#include "formal/translation/machine_conditions.hpp"

#include <algorithm>

#include "model/machine/guard.hpp"

namespace tandem {

Expression any_enabled(const Machine& model, std::size_t state, std::optional<std::size_t> input) {
  std::vector<Expression> guards;
  for (const std::size_t index : model.states[state].leaving) {
    if (model.transitions[index].on == input) {
      guards.push_back(model.transitions[index].when);
    }
  }
  // Joined pairwise, so that many transitions do not make a deep tree.
  for (std::size_t i = 0; i + 1 < guards.size(); i += 2) {
    guards.push_back(disjunction(guards[i], guards[i + 1]));
  }
  return guards.empty() ? truth(false) : guards.back();
}

Expression clock_test(const Machine& model, const ClockLimit& limit, Op op) {
  const Expression clock = Expression::name(model.clocks[limit.clock]);
  return {op, 0, {}, {clock, Expression::number(limit.limit.seconds())}};
}

Expression just_before(const Machine& model, const Expression& guard) {
  Expression earlier = guard;
  if (!tested_clock(guard, model.clocks)) {
    for (Expression& operand : earlier.operands) {
      operand = just_before(model, operand);
    }
    return earlier;
  }
  earlier.op = guard.op == Op::less || guard.op == Op::less_equal ? Op::less_equal : Op::greater;
  return guard.op == Op::equal || guard.op == Op::not_equal ? truth(guard.op == Op::not_equal)
                                                            : earlier;
}

bool can_only_circle(const Machine& model, std::size_t start, const ClockLimit& limit) {
  const auto is_same = [&](const ClockLimit& other) {
    return other.clock == limit.clock && other.limit == limit.limit && other.strict;
  };
  std::vector<std::size_t> states{start};
  for (std::size_t i = 0; i < states.size(); ++i) {
    bool moves = false;
    for (const std::size_t index : model.states[states[i]].leaving) {
      const MachineTransition& transition = model.transitions[index];
      if (transition.on) {
        continue;
      }
      if (std::ranges::count(transition.reset, limit.clock) > 0 ||
          std::ranges::none_of(model.states[transition.to].invariant, is_same)) {
        return false;
      }
      moves = true;
      if (std::ranges::count(states, transition.to) == 0) {
        states.push_back(transition.to);
      }
    }
    if (!moves) {
      return false;
    }
  }
  return true;
}

}  // namespace tandem
