#include "engine/monitor/log_monitor.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace tandem {

LogMonitor::LogMonitor(std::vector<Property> properties)
    : properties_(std::move(properties)), told_(properties_.size()) {
  for (const Property& property : properties_) {
    if (!PropertyMonitor::is_only_for_verify(property)) {
      const Formula formula = formula_of(property);
      for (const Expression* condition : conditions_in(formula)) {
        collect_names(*condition, property, true);
      }
      for (const std::string& word : possible_names_in(formula)) {
        possible_names_.push_back({word, property.name});
      }
    }
  }
}

void LogMonitor::collect_names(const Expression& expression, const Property& property,
                               bool as_condition) {
  for (std::size_t i = 0; i < expression.operands.size(); ++i) {
    collect_names(expression.operands[i], property,
                  is_logical(expression.op) || (expression.op == Op::choose && i == 0));
  }
  if (expression.op == Op::name) {
    const auto [slot, added] = signals_->slot_of.try_emplace(expression.text, names_.size());
    if (added) {
      names_.push_back({expression.text, property.name});
    }
    names_[slot->second].is_condition |= as_condition;
  }
}

void LogMonitor::refuse_as_name(const Name& word) {
  throw InputError(fmt::format(
      "{0}: '{1}' before a sign may be the operator or the log's signal; write ({1}) for the "
      "signal, or put the operand in brackets",
      word.property, word.text));
}

void LogMonitor::begin(std::vector<stl::Signal> signals, TimeBase base, Wide first) {
  if (first < 0) {
    fmt::print(stderr, "warning: the log starts before time 0, so times count from its start\n");
  }
  first_ = first;
  signals_->list = std::move(signals);
  signals_->time_base = base;
  signals_->lines_are_exact = true;
  signals_->origin = std::max<Wide>(first, 0);
  sampled_.emplace(properties_, signals_, std::vector<stl::Duties>(properties_.size()));
}

void LogMonitor::move(Wide tick) {
  if (tick - first_ > stl::tick_of(stl::forever) / 4) {
    throw InputError("the time is too far from the start");
  }
  if (tick - first_ > now_) {
    sampled_->move(now_ = tick - first_);
  }
}

void LogMonitor::catch_up() {
  if (!sampled_) {
    return;
  }
  sampled_->proceed();
  sampled_->monitor().catch_up();
  for (std::size_t i = 0; on_verdict && i < told_.size(); ++i) {
    const Verdict& verdict = sampled_->monitor().verdicts()[i];
    if (verdict.outcome != Outcome::inconclusive && !told_[i]) {
      told_[i] = true;
      on_verdict(verdict);
    }
  }
}

void LogMonitor::end() {
  sampled_->flush();
  sampled_->monitor().end(true);
}

std::vector<Verdict> LogMonitor::verdicts() const {
  const PropertyMonitor& monitor = sampled_->monitor();
  std::vector<Verdict> verdicts = monitor.verdicts();
  for (std::size_t i = 0; i < verdicts.size(); ++i) {
    verdicts[i].margin = monitor.margin(i, verdicts[i].outcome);
    if (monitor.is_curved(i)) {
      verdicts[i].evidence.push_back(fmt::format(
          "not exact: a comparison is not linear, and was tested at {} points between rows",
          stl::Interpolation::parts_if_curved));
    }
  }
  return verdicts;
}

}  // namespace tandem
