#include "formal/monitor/property_monitor.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

namespace tandem {
namespace {

using Form = Property::Form;
using Reading = PropertyMonitor::Reading;

bool only_for_verify(const Property& property) {
  const auto names_deadlock = [](const Expression& condition) {
    return std::ranges::count(names_in(condition), "deadlock") > 0;
  };
  return property.form == Form::eventually || property.form == Form::potentially_always ||
         names_deadlock(property.p) || names_deadlock(property.q);
}

bool takes_condition(const Expression& expression, std::size_t operand) {
  return is_logical(expression.op) || (expression.op == Op::choose && operand == 0);
}

/// Evaluates expressions whose names are bound to slots.
class ReadingsEvaluator {
 public:
  explicit ReadingsEvaluator(const std::vector<Reading>& readings) : readings_(readings) {}

  /// As a condition, an event is true while it fires, whatever it carries.
  bool holds(const Expression& expression) const {
    if (expression.op == Op::name && reading(expression).is_event) {
      return reading(expression).fired;
    }
    return value(expression) != 0;
  }

 private:
  const Reading& reading(const Expression& name) const {
    return readings_[static_cast<std::size_t>(name.value)];
  }

  /// Whether all the events that a number is computed from fire.
  bool events_fire(const Expression& expression) const {
    if (expression.op == Op::name) {
      return reading(expression).fired || !reading(expression).is_event;
    }
    return is_boolean(expression) ||
           std::ranges::all_of(expression.operands, [this](auto& e) { return events_fire(e); });
  }

  double value(const Expression& expression) const {
    const std::vector<Expression>& operands = expression.operands;
    if (expression.op == Op::name) {
      return events_fire(expression) ? reading(expression).value : 0;
    }
    if (is_comparison(expression.op) && !(events_fire(operands[0]) && events_fire(operands[1]))) {
      return 0;
    }
    std::array<double, 3> values{expression.value};
    for (std::size_t i = 0; i < operands.size(); ++i) {
      values[i] = takes_condition(expression, i) ? holds(operands[i]) : value(operands[i]);
    }
    return tandem::apply(expression.op, values);
  }

  const std::vector<Reading>& readings_;
};

}  // namespace

PropertyMonitor::PropertyMonitor(const std::vector<Property>& properties, const Wiring& wiring,
                                 TimeBase base)
    : base_(base) {
  for (const Property& property : properties) {
    Check& check = checks_.emplace_back(Check{property.form, property.p, property.q});
    verdicts_.push_back({property.name, Outcome::inconclusive, unfinished});
    if (only_for_verify(property)) {
      decide(checks_.size() - 1, Outcome::inconclusive, "(one run cannot tell; use tandem verify)");
      continue;
    }
    bind(check.p, wiring, check, true);
    bind(check.q, wiring, check, true);
    if (property.within) {
      // Rounded up, since the two ends of a wait of just that length are each rounded to a tick.
      const Ticks nearest = std::min(base.ticks(*property.within), max_ticks);
      check.within = nearest + (base.duration(nearest) < *property.within ? 1 : 0);
    }
  }
}

void PropertyMonitor::bind(Expression& expression, const Wiring& wiring, Check& check,
                           bool as_condition) {
  for (std::size_t i = 0; i < expression.operands.size(); ++i) {
    bind(expression.operands[i], wiring, check, takes_condition(expression, i));
  }
  if (expression.op != Op::name) {
    return;
  }
  const auto [ref, is_input] = wiring.resolve(expression.text);
  const Port& port = is_input ? wiring.input(ref) : wiring.output(ref);
  if (port.type == PortType::continuous) {
    throw InputError(expression.text + " varies between instants, so a trace cannot judge it");
  }
  const auto [entry, added] = slot_of_.try_emplace({is_input, ref}, slots_.size());
  if (added) {
    slots_.push_back({expression.text});
    present_.readings.push_back({port.type == PortType::event, false, port.initial});
  }
  expression.value = static_cast<double>(entry->second);
  if (std::ranges::count(check.slots, entry->second) == 0) {
    check.slots.push_back(entry->second);
  }
  if (!as_condition) {
    check.numbers.push_back(entry->second);
  }
  check.every_microstep |=
      port.hidden && wiring[ref.participant].description.domain == Domain::discrete;
}

void PropertyMonitor::set(const Observed& port, double value) {
  const auto entry = slot_of_.find({port.is_input, port.port});
  if (entry == slot_of_.end()) {
    return;
  }
  Reading& reading = present_.readings[entry->second];
  if (reading.fired && reading.value != value) {
    judge_replaced_value(entry->second);
  }
  changed_ = changed_ || reading.is_event || reading.value != value;
  reading.fired = reading.is_event;
  reading.value = value;
  slots_[entry->second].set_at = ++present_.stamp;
}

/// Each value that an event carries is judged. Ports change one at a time, so the present may mix
/// old values with new: a value from an earlier microstep is judged as the last one ended, and a
/// value that a check has seen already is not judged again.
void PropertyMonitor::judge_replaced_value(std::size_t slot) {
  const Stamp set_at = slots_[slot].set_at;
  const Moment& moment = set_at <= last_microstep_.stamp ? last_microstep_ : present_;
  for (std::size_t i = 0; i < checks_.size(); ++i) {
    const Check& check = checks_[i];
    const bool has_seen_it = check.judged_at >= std::max(set_at, last_microstep_.stamp);
    if (check.open && !has_seen_it && std::ranges::count(check.numbers, slot) > 0) {
      judge(i, moment);
    }
  }
}

void PropertyMonitor::decide(std::size_t check, Outcome outcome, std::string detail) {
  checks_[check].open = false;
  verdicts_[check].outcome = outcome;
  verdicts_[check].detail = std::move(detail);
  violations_ += outcome == Outcome::violated ? 1 : 0;
}

void PropertyMonitor::judge(std::size_t number, const Moment& moment) {
  Check& check = checks_[number];
  check.judged_at = moment.stamp;
  const ReadingsEvaluator evaluator(moment.readings);
  const bool p = evaluator.holds(check.p);
  if (check.form == Form::leads_to) {
    if (evaluator.holds(check.q)) {
      check.waiting_since.reset();
    } else if (p && !check.waiting_since) {
      check.waiting_since = now_;
    }
  } else if (check.form == Form::possibly && p) {
    decide(number, Outcome::satisfied, fmt::format("at t = {} s", base_.decimal(now_)));
    verdicts_[number].time = base_.duration(now_);
  } else if (check.form == Form::always && !p) {
    decide(number, Outcome::violated, fmt::format("at t = {} s", base_.decimal(now_)));
    verdicts_[number].time = base_.duration(now_);
    verdicts_[number].evidence = evidence(check, moment);
  }
}

std::vector<std::string> PropertyMonitor::evidence(const Check& check, const Moment& moment) const {
  std::vector<std::string> lines;
  for (const std::size_t slot : check.slots) {
    const std::string& name = slots_[slot].name;
    const Reading& reading = moment.readings[slot];
    const bool is_watch = name.find(".__") != std::string::npos;
    if (!is_watch) {
      lines.push_back(reading.is_event ? name + (reading.fired ? " fires" : " does not fire")
                                       : fmt::format("{} = {}", name, reading.value));
    }
  }
  return lines;
}

void PropertyMonitor::judge_moment() {
  for (std::size_t i = 0; i < checks_.size(); ++i) {
    if (checks_[i].open) {
      judge(i, present_);
    }
  }
}

void PropertyMonitor::judge_fleeting(const std::vector<PortRef>& outputs) {
  for (std::size_t i = 0; i < checks_.size(); ++i) {
    const auto is_named = [&](PortRef output) {
      const auto slot = slot_of_.find({false, output});
      return slot != slot_of_.end() && std::ranges::count(checks_[i].slots, slot->second) > 0;
    };
    if (checks_[i].open && std::ranges::any_of(outputs, is_named)) {
      judge(i, present_);
    }
  }
}

void PropertyMonitor::expire(Ticks before) {
  for (std::size_t i = 0; i < checks_.size(); ++i) {
    const Check& check = checks_[i];
    if (check.open && check.waiting_since && check.within &&
        *check.waiting_since + *check.within < before) {
      decide(i, Outcome::violated,
             fmt::format("at t = {} s: no response to the premise at t = {} s",
                         base_.decimal(*check.waiting_since + *check.within),
                         base_.decimal(*check.waiting_since)));
      verdicts_[i].time = base_.duration(*check.waiting_since + *check.within);
    }
  }
}

void PropertyMonitor::end_microstep() {
  if (!changed_) {
    return;
  }
  for (std::size_t i = 0; i < checks_.size(); ++i) {
    if (checks_[i].open && checks_[i].every_microstep) {
      judge(i, present_);
    }
  }
  if (last_microstep_.stamp != present_.stamp) {
    last_microstep_ = present_;
  }
}

void PropertyMonitor::end_events() {
  for (Reading& reading : present_.readings) {
    reading.fired = false;
  }
}

void PropertyMonitor::move(Ticks next) {
  if (changed_) {
    judge_moment();
    if (std::ranges::any_of(present_.readings, &Reading::fired)) {
      end_events();
      judge_moment();
    }
    changed_ = false;
  }
  expire(next);
  now_ = next;
}

Ticks PropertyMonitor::next_decision() const {
  Ticks earliest = changed_ ? now_ + 1 : never;
  for (const Check& check : checks_) {
    if (check.open && check.waiting_since && check.within) {
      earliest = std::min(earliest, std::min(*check.waiting_since + *check.within, max_ticks) + 1);
    }
  }
  return earliest;
}

/// That an event is over is a response at the last instant, as it is at any other.
void PropertyMonitor::answer_by_silence() {
  end_events();
  for (Check& check : checks_) {
    if (check.waiting_since && ReadingsEvaluator(present_.readings).holds(check.q)) {
      check.waiting_since.reset();
    }
  }
}

void PropertyMonitor::end(bool complete) {
  if (!complete) {
    return;
  }
  judge_moment();
  answer_by_silence();
  expire(now_ + 1);
  for (std::size_t i = 0; i < checks_.size(); ++i) {
    const Check& check = checks_[i];
    if (!check.open) {
      continue;
    }
    if (check.form == Form::possibly) {
      decide(i, Outcome::violated, fmt::format("(never, up to t = {} s)", base_.decimal(now_)));
    } else if (check.waiting_since) {
      decide(i, Outcome::inconclusive,
             fmt::format("(the run ended before a response to the premise at t = {} s was due)",
                         base_.decimal(*check.waiting_since)));
    } else {
      decide(i, Outcome::satisfied, "");
    }
  }
}

}  // namespace tandem
