#include "continuous/output_events.hpp"

#include <algorithm>
#include <cmath>

#include "continuous/tick_rounding.hpp"

namespace tandem {
namespace {

const Setting& condition_of_event(const Setting& event) {
  if (!event.is_table()) {
    return event;
  }
  if (const Setting* reset = event.find("reset")) {
    reset->fail("the states of this kind of component cannot be reset; wire the event to an input");
  }
  event.allow_only({"when"});
  return event.at("when");
}

}  // namespace

OutputEvents::OutputEvents(const Component& component, Description& description,
                           const std::map<std::string, double>& constants)
    : signal_count_(description.outputs.size()) {
  std::vector<std::string> known = port_names(description.outputs);
  for (const Port& input : description.inputs) {
    known.push_back(input.name);
  }
  for (std::size_t slot = 0; slot < known.size(); ++slot) {
    slots_.emplace(known[slot], slot);
  }
  const auto constant = [&](const std::string& name) -> std::optional<Expression> {
    const auto found = constants.find(name);
    if (name == "t" || slots_.contains(name) || found == constants.end()) {
      return std::nullopt;
    }
    return Expression::number(found->second);
  };
  for (const Setting& event : component.settings.entries_at("events")) {
    if (slots_.contains(event.key_as_name())) {
      event.fail("a port already has this name");
    }
    const Setting& when = condition_of_event(event);
    Expression condition = substitute(when.as_expression(), constant);
    for (const std::string& name : names_in(condition)) {
      if (name != "t" && !slots_.contains(name)) {
        when.fail(in_quotes(name) + " is no output, input or parameter" + suggestion(name, known));
      }
    }
    add(std::move(condition));
    description.outputs.push_back({.name = event.key(), .type = PortType::event});
  }
  event_count_ = conditions_.size();
  for (const Watch& watch : component.watches) {
    add(substitute(watch.condition, constant));
    description.outputs.push_back({.name = watch.port, .type = PortType::boolean, .hidden = true});
  }
  OutputChanges::operator=(OutputChanges(description.outputs));
}

void OutputEvents::add(Expression condition) {
  add_comparisons(condition);
  conditions_.push_back(std::move(condition));
}

void OutputEvents::add_comparisons(const Expression& expression) {
  if (is_comparison(expression.op)) {
    comparisons_.push_back(expression);
  }
  for (const Expression& operand : expression.operands) {
    add_comparisons(operand);
  }
}

Reading OutputEvents::judge(double seconds, std::vector<double> signals,
                            const std::vector<double>& inputs) const {
  Reading reading{std::move(signals)};
  const std::function<double(const std::string&)> value_of = [&](const std::string& name) {
    if (name == "t") {
      return seconds;
    }
    const std::size_t slot = slots_.at(name);
    return slot < signal_count_ ? reading.outputs[slot] : inputs[slot - signal_count_];
  };
  for (std::size_t i = 0; i < conditions_.size(); ++i) {
    const bool holds = evaluate(conditions_[i], value_of) != 0;
    if (i < event_count_) {
      reading.holds.push_back(holds);
    }
    reading.outputs.push_back(holds && i >= event_count_ ? 1 : 0);
  }
  for (const Expression& comparison : comparisons_) {
    const double left = evaluate(comparison.operands[0], value_of);
    const double right = evaluate(comparison.operands[1], value_of);
    reading.margins.push_back(
        {left - right, relative_rounding * (std::abs(left) + std::abs(right))});
  }
  return reading;
}

}  // namespace tandem
