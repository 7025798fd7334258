#include "discrete/devs/running_machine.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "model/machine/guard.hpp"

namespace tandem {
namespace {

/// Past this denominator an exact time is rounded to its tick, so that sums cannot overflow.
constexpr Wide max_exact_denominator = Wide{1'000'000'000'000'000'000} * 10;
/// Longer than any run.
constexpr double endless_seconds = 4e18;
/// An automaton picks its times from a grid this much finer than the system's constants.
constexpr Ticks picks_per_unit = 100;

Duration later(const Duration& time, const Duration& delay, const TimeBase& base) {
  const auto coarse = [&](const Duration& d) {
    return base.ticks(d) == never ? base.duration(max_ticks) * 2 : base.duration(base.ticks(d));
  };
  try {
    const Duration sum = time + delay;
    return sum.denominator() > max_exact_denominator ? coarse(sum) : sum;
  } catch (const InputError&) {
    return coarse(time) + coarse(delay);
  }
}

}  // namespace

Duration TimeGrid::exact(Ticks ticks) const {
  const Duration plain = base.duration(ticks);
  const long double step = static_cast<long double>(unit.numerator()) * base.per_second() /
                           static_cast<long double>(unit.denominator());
  if (step < 2 || base.per_second() % unit.denominator() == 0) {
    return plain;
  }
  const Duration nearest = unit * std::llround(static_cast<long double>(ticks) / step);
  return base.ticks(nearest) == ticks ? nearest : plain;
}

RunningMachine::RunningMachine(const Machine& machine, std::string name, const TimeGrid& grid,
                               std::uint64_t seed, std::optional<std::deque<MachineChoice>> script)
    : machine_(machine),
      name_(std::move(name)),
      grid_(grid),
      state_(machine.initial),
      resets_(machine.clocks.size()),
      script_(std::move(script)) {
  for (const auto* group : {&machine.inputs, &machine.variables}) {
    for (const Quantity& quantity : *group) {
      if (quantity.is_signal || group == &machine.variables) {
        slots_[quantity.name] = data_.size();
      }
      data_.push_back(quantity.initial.value_or(0));
    }
  }
  slots_["value"] = data_.size();
  data_.push_back(0);
  std::vector<std::uint32_t> words(name_.begin(), name_.end());
  words.insert(words.end(),
               {static_cast<std::uint32_t>(seed), static_cast<std::uint32_t>(seed >> 32)});
  std::seed_seq sequence(words.begin(), words.end());
  random_.seed(sequence);
}

double RunningMachine::value_of(const Expression& expression, const Instant& now) const {
  return evaluate(expression, [&](const std::string& name) {
    if (const auto slot = slots_.find(name); slot != slots_.end()) {
      return data_[slot->second];
    }
    const Duration& reset =
        resets_[std::ranges::find(machine_.clocks, name) - machine_.clocks.begin()];
    return reset < now.exact ? (now.exact - reset).seconds() : 0;
  });
}

double RunningMachine::finite(const Expression& expression, const Instant& now) const {
  const double value = value_of(expression, now);
  if (!std::isfinite(value)) {
    throw RunError(fmt::format("in {}, {} is {}", name_, in_quotes(to_text(expression)), value));
  }
  return value + 0.0;  // never minus zero
}

Ticks RunningMachine::tick_at(std::size_t clock, double seconds) const {
  if (seconds < 0 || seconds > endless_seconds) {
    return seconds < 0 ? -1 : never;
  }
  const Duration delay = seconds < 1e-18 ? Duration() : exact_seconds(seconds);
  return grid_.base.ticks(later(resets_[clock], delay, grid_.base));
}

bool RunningMachine::holds(const Expression& guard, const Instant& now) const {
  if (const auto clock = tested_clock(guard, machine_.clocks)) {
    // In ticks, so that an event scheduled with the same constant meets the bound exactly.
    const Ticks bound = tick_at(*clock, finite(guard.operands[1], now));
    const double sign = now.bus.ticks < bound ? -1 : now.bus.ticks > bound ? 1 : 0;
    return tandem::apply(guard.op, std::array{sign, 0.0}) != 0;
  }
  const auto operand = [&](std::size_t i) { return holds(guard.operands[i], now); };
  switch (guard.op) {
    case Op::logical_not:
      return !operand(0);
    case Op::logical_and:
      return operand(0) && operand(1);
    case Op::logical_or:
      return operand(0) || operand(1);
    case Op::imply:
      return !operand(0) || operand(1);
    case Op::choose:
      return operand(operand(0) ? 1 : 2);
    default:
      return value_of(guard, now) != 0;
  }
}

void RunningMachine::start() {
  if (machine_.is_automaton) {
    plan({});
  } else {
    schedule({});
  }
}

void RunningMachine::set_signal(std::size_t input, double value, const Instant* now) {
  const bool changed = data_[input] != value;
  data_[input] = value;
  if (changed && now != nullptr && machine_.is_automaton) {
    const auto keeps_plan = [&](const Window& window) {
      return window.transition == planned_ && window.first <= due_.ticks &&
             due_.ticks <= window.last;
    };
    if (std::ranges::none_of(windows(*now), keeps_plan)) {
      plan(*now);
    }
  }
}

const MachineTransition* RunningMachine::move(const Instant& now, std::vector<PortValue>& emitted) {
  if (machine_.is_automaton && now.bus.ticks > deadline()) {
    throw RunError(
        fmt::format("{} is stuck in {}: the invariant has run out, and no transition is "
                    "enabled",
                    name_, machine_.states[state_].name));
  }
  const MachineTransition* transition = choose(std::nullopt, now);
  if (transition == nullptr) {
    due_ = {never};
    if (machine_.is_automaton) {
      script_.reset();
      plan(now);
    }
    return nullptr;
  }
  for (const Assignment& output : transition->emit) {
    emitted.push_back({static_cast<PortIndex>(output.target), finite(output.value, now)});
  }
  take(*transition, now);
  return transition;
}

const MachineTransition* RunningMachine::receive(std::size_t input, double value,
                                                 const Instant& now) {
  data_.back() = value;
  const MachineTransition* transition = choose(input, now);
  if (transition != nullptr) {
    take(*transition, now);
  }
  return transition;
}

const MachineTransition* RunningMachine::choose(std::optional<std::size_t> input,
                                                const Instant& now) {
  std::vector<std::size_t> enabled;
  for (const std::size_t index : machine_.states[state_].leaving) {
    const MachineTransition& transition = machine_.transitions[index];
    if (transition.on == input && holds(transition.when, now)) {
      if (!machine_.is_automaton) {
        return &transition;
      }
      enabled.push_back(index);
    }
  }
  if (enabled.empty()) {
    return nullptr;
  }
  if (script_ && !script_->empty()) {
    const std::size_t wanted = script_->front().transition;
    script_->pop_front();
    if (std::ranges::count(enabled, wanted) > 0) {
      return &machine_.transitions[wanted];
    }
    script_.reset();  // The run has left the script, so the seed decides from here on.
  }
  if (!input && planned_ && std::ranges::count(enabled, *planned_) > 0) {
    return &machine_.transitions[*planned_];
  }
  return &machine_.transitions[enabled[random_() % enabled.size()]];
}

void RunningMachine::take(const MachineTransition& transition, const Instant& now) {
  std::vector<double> values;
  for (const Assignment& assignment : transition.set) {
    const Quantity& variable = machine_.variables[assignment.target];
    values.push_back(finite(assignment.value, now));
    if (variable.range && !variable.range->contains(values.back())) {
      throw RunError(fmt::format("{}.{} becomes {}, which leaves its range [{}, {}] ({}:{})", name_,
                                 variable.name, values.back(), variable.range->low,
                                 variable.range->high, transition.where.file,
                                 transition.where.line));
    }
  }
  for (std::size_t i = 0; i < values.size(); ++i) {
    data_[machine_.inputs.size() + transition.set[i].target] = values[i];
  }
  for (const std::size_t clock : transition.reset) {
    resets_[clock] = now.exact;
  }
  state_ = transition.to;
  if (machine_.is_automaton) {
    plan(now);
  } else if (!transition.reset.empty()) {
    schedule(now);
  }
}

void RunningMachine::schedule(const Instant& now) {
  const Lifetime& lifetime = machine_.states[state_].lifetime;
  const double seconds = lifetime.seconds ? finite(*lifetime.seconds, now) : 0;
  if (seconds < 0) {
    throw RunError(fmt::format("the lifetime of {} in {} is negative: {} s", name_,
                               machine_.states[state_].name, seconds));
  }
  if (lifetime.is_infinite() || seconds > endless_seconds) {
    due_ = {never};
    return;
  }
  const Duration delay = lifetime.constant.value_or(exact_seconds(seconds < 1e-18 ? 0 : seconds));
  due_exactly_ = later(now.exact, delay, grid_.base);
  due_ = {std::max(now.bus.ticks, grid_.base.ticks(due_exactly_))};
}

Ticks RunningMachine::deadline() const {
  Ticks last = never;
  for (const ClockLimit& limit : machine_.states[state_].invariant) {
    const Ticks reached = grid_.base.ticks(later(resets_[limit.clock], limit.limit, grid_.base));
    last = std::min(last, limit.strict && reached != never ? reached - 1 : reached);
  }
  return last;
}

std::vector<RunningMachine::Window> RunningMachine::windows(const Instant& now) const {
  std::vector<Window> found;
  for (const std::size_t index : machine_.states[state_].leaving) {
    if (machine_.transitions[index].on) {
      continue;
    }
    for (const Clause& clause : clauses_of(machine_.transitions[index].when, machine_.clocks)) {
      if (!std::ranges::all_of(clause.data, [&](const Expression& e) { return holds(e, now); })) {
        continue;
      }
      Window window{now.bus.ticks, deadline(), index};
      for (const ClockTest& test : clause.clocks) {
        const Ticks bound = tick_at(test.clock, finite(test.bound, now));
        if (test.op != Op::less && test.op != Op::less_equal) {
          window.first =
              std::max(window.first, test.op == Op::greater && bound != never ? bound + 1 : bound);
        }
        if (test.op != Op::greater && test.op != Op::greater_equal && bound != never) {
          window.last = std::min(window.last, test.op == Op::less ? bound - 1 : bound);
        }
      }
      if (window.first <= std::min(window.last, max_ticks)) {
        found.push_back(window);
      }
    }
  }
  return found;
}

Ticks RunningMachine::pick_tick(Window window) {
  const Ticks unit = std::min(
      grid_.unit.is_zero() ? grid_.base.per_second() : grid_.base.ticks(grid_.unit), max_ticks);
  if (window.last == never) {
    // With no upper bound, it may wait as long again as it had to, or one unit, or one second.
    const Ticks since = grid_.base.ticks(*std::ranges::max_element(resets_));
    window.last =
        window.first + std::min(std::max({window.first - since, unit, grid_.base.per_second()}),
                                max_ticks - window.first);
  }
  Ticks step = std::max<Ticks>(1, unit / picks_per_unit);
  if (window.last / step * step < window.first) {
    step = 1;
  }
  const Ticks first = (window.first + step - 1) / step;
  const auto count = static_cast<std::uint64_t>(window.last / step - first + 1);
  return (first + static_cast<Ticks>(random_() % count)) * step;
}

void RunningMachine::plan(const Instant& now) {
  const Ticks last = deadline();
  std::vector<Window> open = windows(now);
  planned_.reset();
  due_ = {last == never ? never : last + 1};
  if (script_ && !script_->empty() && !machine_.transitions[script_->front().transition].on &&
      grid_.base.ticks(script_->front().time) <= last) {
    due_ = {std::max(now.bus.ticks, grid_.base.ticks(script_->front().time)),
            script_->front().microstep};
  } else if (script_) {
    std::erase_if(open, [&](const Window& window) { return last == never || window.last < last; });
    due_ = open.empty() ? due_ : Time{last};
  } else if (!open.empty()) {
    const Window& window = open[random_() % open.size()];
    planned_ = window.transition;
    due_ = {pick_tick(window)};
  }
  due_exactly_ = due_.ticks == never ? Duration() : grid_.exact(due_.ticks);
}

}  // namespace tandem
