// What can be told about one machine without running it.
#pragma once

#include <string>
#include <vector>

#include "model/expression/allowance.hpp"
#include "model/machine/machine.hpp"

namespace tandem {

/// What the analyses of one component's machines may take, together.
struct AnalysisEffort {
  /// Once they are used up, guards that may overlap are taken to, and the earlier transition wins.
  double search_steps = 5e7;
  /// Of transitions that are rivals, and of schedules that a state may keep.
  Allowance pairs{"checking the component's transitions takes", 30'000'000, "comparisons"};
};

/// Fills in `yields_to`, and returns notes on the machine's class, gaps and unreachable states.
/// Throws InputError for overlapping elapsed-time conditions, or a lifetime that leads nowhere.
std::vector<std::string> analyse_machine(Machine& machine, const std::string& name,
                                         AnalysisEffort& effort);

/// Adds to `constants` each constant that `expression` compares `name` with (zero where it is
/// used as a truth value). False if the name is also used in any other way.
bool only_compared(const Expression& expression, const std::string& name, bool is_condition,
                   std::vector<double>& constants);

/// A value from each of the classes into which comparisons with `constants` split the range.
std::vector<double> representatives(std::vector<double> constants, const ValueRange& range);

}  // namespace tandem
