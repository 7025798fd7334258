#include "formal/monitor/property_monitor.hpp"

#include <algorithm>
#include <utility>

#include "formal/monitor/wording.hpp"

namespace tandem {
namespace {

using stl::flag_index;
using stl::value_index;

bool looks_ahead(const Formula& formula) {
  using enum Formula::Kind;
  return formula.kind == always || formula.kind == eventually || formula.kind == until ||
         formula.kind == possibly || std::ranges::any_of(formula.operands, looks_ahead);
}

}  // namespace

bool PropertyMonitor::is_only_for_verify(const Property& property) {
  return property.form == Property::Form::eventually ||
         property.form == Property::Form::potentially_always ||
         std::ranges::count(names_in_property(property), "deadlock") > 0;
}

PropertyMonitor::PropertyMonitor(const std::vector<Property>& properties,
                                 std::shared_ptr<const stl::Signals> signals,
                                 const std::vector<stl::Duties>& duties)
    : signals_(std::move(signals)), set_at_(signals_->list.size()) {
  for (const stl::Signal& signal : signals_->list) {
    const bool is_time = signal.kind == stl::Signal::Kind::time;
    present_.readings.push_back(is_time ? signals_->seconds_at(0) : signal.initial);
    present_.readings.push_back(signal.kind == stl::Signal::Kind::varying ? 1 : 0);
  }
  present_.readings.push_back(0);
  arrival_ = present_.readings;
  for (const Property& property : properties) {
    const std::size_t number = verdicts_.size();
    Traits& traits = traits_.emplace_back(property.form);
    verdicts_.push_back({property.name, Outcome::inconclusive, unfinished});
    if (is_only_for_verify(property)) {
      verdicts_.back().detail = "(one run cannot tell; use tandem verify)";
      continue;
    }
    const Formula formula = formula_of(property);
    const bool has_margin = stl::FormulaMonitor::has_margin(property, *signals_);
    traits.looks_only_back = !looks_ahead(formula);
    traits.has_no_comparison = !has_margin && stl::stated_formula(property);
    if (duties[number].margin && has_margin) {
      traits.check = checks_.size();
    } else if (!duties[number].verdict) {
      continue;
    }
    Check& check =
        checks_.emplace_back(number, stl::FormulaMonitor(property, *signals_, duties[number]));
    for (const Expression* condition : conditions_in(formula)) {
      bind(*condition, check, true);
    }
    std::ranges::copy(check.monitor.varying(), std::back_inserter(varying_));
  }
  std::ranges::sort(varying_);
  varying_.erase(std::unique(varying_.begin(), varying_.end()), varying_.end());
}

void PropertyMonitor::bind(const Expression& expression, Check& check, bool as_condition) {
  for (std::size_t i = 0; i < expression.operands.size(); ++i) {
    bind(expression.operands[i], check,
         is_logical(expression.op) || (expression.op == Op::choose && i == 0));
  }
  if (expression.op != Op::name) {
    return;
  }
  const stl::Slot slot = signals_->slot_of.at(expression.text);
  check.slots.push_back(slot);
  if (!as_condition) {
    check.numbers.push_back(slot);
    reads_event_values_ |= signals_->list[slot].kind == stl::Signal::Kind::event;
  }
  check.every_microstep |= signals_->list[slot].is_state;
}

void PropertyMonitor::set(stl::Slot slot, double value) {
  double& reading = present_.readings[value_index(slot)];
  if (signals_->list[slot].kind == stl::Signal::Kind::event) {
    double& fired = present_.readings[flag_index(slot)];
    if (fired == 0) {
      fired_.push_back(slot);
    } else if (reading != value) {
      judge_replaced_value(slot);
    }
    fired = 1;
    changed_ = true;
  }
  changed_ = changed_ || reading != value;
  reading = arrival_[value_index(slot)] = value;
  set_at_[slot] = ++present_.stamp;
}

/// Each value that an event carries is judged. Ports change one at a time, so the present may mix
/// old values with new: a value from an earlier microstep is judged as the last one ended, and a
/// value that a check has seen already is not judged again.
void PropertyMonitor::judge_replaced_value(stl::Slot slot) {
  const Stamp set_at = set_at_[slot];
  const Moment& moment = set_at <= last_microstep_.stamp ? last_microstep_ : present_;
  for (Check& check : checks_) {
    const bool has_seen_it = check.judged_at >= std::max(set_at, last_microstep_.stamp);
    if (!has_seen_it && std::ranges::count(check.numbers, slot) > 0) {
      judge(check, moment);
    }
  }
}

void PropertyMonitor::judge(Check& check, const Moment& moment) {
  if (!check.monitor.is_done()) {
    check.judged_at = moment.stamp;
    quiet_until_ = 0;
    if (check.every_microstep && unchanged_at_ == now_) {
      check.monitor.observe_unchanged(now_);
    }
    check.monitor.observe(now_, moment.readings);
    take_verdict(check);
  }
}

void PropertyMonitor::take_verdict(Check& check) {
  if (check.monitor.judgement() && !std::exchange(check.is_worded, true)) {
    const Traits& traits = traits_[check.property];
    Verdict& verdict = verdicts_[check.property];
    stl::put_into_words(*check.monitor.judgement(), traits.form, traits.looks_only_back, *signals_,
                        verdict);
    violations_ += verdict.outcome == Outcome::violated ? 1 : 0;
  }
}

void PropertyMonitor::judge_moment() {
  for (Check& check : checks_) {
    judge(check, present_);
  }
  changed_ = !fired_.empty();
}

void PropertyMonitor::judge_fleeting(stl::Slot slot) {
  for (Check& check : checks_) {
    if (std::ranges::count(check.slots, slot) > 0) {
      judge(check, present_);
    }
  }
}

void PropertyMonitor::end_microstep() {
  if (!changed_) {
    unchanged_at_ = now_;
    return;
  }
  for (Check& check : checks_) {
    if (check.every_microstep) {
      judge(check, present_);
    }
  }
  if (reads_event_values_ && last_microstep_.stamp != present_.stamp) {
    last_microstep_ = present_;
  }
}

/// Returns whether there were any.
bool PropertyMonitor::end_events() {
  const bool any = !fired_.empty();
  for (const stl::Slot slot : fired_) {
    present_.readings[flag_index(slot)] = 0;
  }
  fired_.clear();
  return any;
}

void PropertyMonitor::move(Wide next) {
  if (!changed_ && stl::instant_at(next) <= quiet_until_) {
    now_ = next;
    return;
  }
  if (changed_) {
    judge_moment();
  }
  const bool had_events = end_events();
  for (const stl::Slot slot : varying_) {
    if (signals_->list[slot].kind == stl::Signal::Kind::time) {
      aim(slot, signals_->seconds_at(next), false);
    }
  }
  quiet_until_ = stl::forever;
  for (Check& check : checks_) {
    if (!check.monitor.is_done()) {
      if (had_events) {
        check.monitor.observe_after(now_, present_.readings);
      }
      check.monitor.pass(now_, next, arrival_);
      take_verdict(check);
      quiet_until_ = std::min(quiet_until_, check.monitor.quiet_until());
    }
  }
  for (const stl::Slot slot : varying_) {
    std::copy_n(&arrival_[value_index(slot)], 2, &present_.readings[value_index(slot)]);
  }
  changed_ = !varying_.empty();
  now_ = next;
}

void PropertyMonitor::catch_up() {
  for (Check& check : checks_) {
    check.monitor.catch_up();
    take_verdict(check);
  }
}

Ticks PropertyMonitor::next_decision() {
  if (changed_) {
    return static_cast<Ticks>(now_) + 1;
  }
  Ticks earliest = never;
  for (Check& check : checks_) {
    earliest = std::min(earliest, check.monitor.failure_ahead());
  }
  return earliest;
}

void PropertyMonitor::end(bool complete) {
  if (complete) {
    judge_moment();
    end_events();
    for (Check& check : checks_) {
      if (!check.monitor.is_done()) {
        check.monitor.end(now_, present_.readings);
      }
    }
  }
  catch_up();
}

std::optional<Robustness> PropertyMonitor::margin(std::size_t property, Outcome outcome) const {
  const Traits& traits = traits_[property];
  if (traits.check) {
    return checks_[*traits.check].monitor.margin(outcome);
  }
  if (!traits.has_no_comparison || outcome == Outcome::inconclusive) {
    return std::nullopt;
  }
  return Robustness{outcome == Outcome::satisfied ? stl::infinity : -stl::infinity};
}

bool PropertyMonitor::is_curved(std::size_t property) const {
  const auto check = std::ranges::find(checks_, property, &Check::property);
  return check != checks_.end() && check->monitor.is_curved();
}

}  // namespace tandem
