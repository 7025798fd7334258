#include "model/machine/witness_search.hpp"

#include <algorithm>
#include <cmath>

#include "model/machine/analysis.hpp"

namespace tandem {
namespace {

constexpr double max_samples = 20'000;  ///< for one question

void collect_constants(const Expression& e, std::vector<double>& constants) {
  if (e.op == Op::number) {
    constants.push_back(e.value);
  }
  for (const Expression& operand : e.operands) {
    collect_constants(operand, constants);
  }
}

}  // namespace

WitnessSearch::WitnessSearch(const Machine& machine, double& steps)
    : machine_(machine), steps_(steps) {
  for (const Quantity& variable : machine.variables) {
    if (variable.range) {
      ranges_.emplace(variable.name, *variable.range);
    }
  }
}

WitnessSearch::Answer WitnessSearch::search(const Expression& condition, double longest,
                                            bool whole) {
  Answer answer;
  const auto terms = static_cast<double>(is_exhausted() ? 0 : term_count(condition));
  const auto take_pass = [&] {
    steps_ -= terms;
    return !is_exhausted();
  };
  if (!take_pass()) {
    return {{}, false};
  }
  std::vector<std::pair<std::string, std::vector<double>>> axes;
  double count = 1;
  for (const std::string& name : names_in(condition)) {
    if (!take_pass()) {
      return {{}, false};
    }
    axes.emplace_back(name, candidates(condition, name, longest, whole, answer.certain));
    count *= static_cast<double>(axes.back().second.size());
  }
  answer.certain = answer.certain && count <= max_samples;
  Valuation point;
  for (std::size_t n = 0; static_cast<double>(n) < std::min(count, max_samples); ++n) {
    if (!take_pass()) {
      return {{}, false};
    }
    std::size_t rest = n;
    for (const auto& [name, values] : axes) {
      point[name] = values[rest % values.size()];
      rest /= values.size();
    }
    if (evaluate(condition, [&](const std::string& name) { return point[name]; }) != 0) {
      answer.witness = point;
      break;
    }
  }
  return answer;
}

std::vector<double> WitnessSearch::candidates(const Expression& condition, const std::string& name,
                                              double longest, bool whole, bool& certain) const {
  std::vector<double> constants;
  const auto declared = ranges_.find(name);
  ValueRange range = declared != ranges_.end() ? declared->second : ValueRange{-no_bound, no_bound};
  if (!only_compared(condition, name, true, constants)) {
    certain = false;
    collect_constants(condition, constants);
    constants.insert(constants.end(), {0, 1, 2});
  }
  range.whole =
      whole && std::ranges::all_of(constants, [](double c) { return c == std::floor(c); });
  if (std::ranges::count(machine_.clocks, name) > 0) {
    range = {0, name == "e" ? longest : no_bound, false};
  }
  return representatives(std::move(constants), range);
}

bool only_compared(const Expression& expression, const std::string& name, bool is_condition,
                   std::vector<double>& constants) {
  const auto is_it = [&](const Expression& e) { return e.op == Op::name && e.text == name; };
  if (is_it(expression)) {
    constants.push_back(0);
    return is_condition;
  }
  for (std::size_t side = 0; side < 2 && is_comparison(expression.op); ++side) {
    if (is_it(expression.operands[side]) && names_in(expression.operands[1 - side]).empty()) {
      constants.push_back(evaluate(expression.operands[1 - side], {}));
      return true;
    }
  }
  bool only = true;
  for (const Expression& operand : expression.operands) {
    const bool tested = is_logical(expression.op) ||
                        (expression.op == Op::choose && &operand == expression.operands.data());
    only = only_compared(operand, name, tested, constants) && only;
  }
  return only;
}

std::vector<double> representatives(std::vector<double> constants, const ValueRange& range) {
  std::erase_if(constants, [&](double c) { return !range.contains(c); });
  constants.insert(constants.end(), {range.low, range.high});
  std::ranges::sort(constants);
  constants.erase(std::unique(constants.begin(), constants.end()), constants.end());
  std::vector<double> values;
  for (std::size_t i = 0; i < constants.size(); ++i) {
    const double low = constants[i];
    if (std::isfinite(low) && (!range.whole || low == std::floor(low))) {
      values.push_back(low);
    }
    if (i + 1 == constants.size()) {
      break;
    }
    const double high = constants[i + 1];
    const double whole = std::isfinite(low)    ? std::floor(low) + 1
                         : std::isfinite(high) ? std::ceil(high) - 1
                                               : 1;
    if (whole < high || !range.whole) {
      values.push_back(whole < high ? whole : (low + high) / 2);
    }
  }
  return values;
}

}  // namespace tandem
