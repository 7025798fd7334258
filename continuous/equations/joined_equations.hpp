// Several plants' equations as one system. Its ports are theirs, one plant after another.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "continuous/equations/equation_system.hpp"
#include "model/system/wiring.hpp"

namespace tandem {

struct NamedEquations {
  std::string name;
  std::unique_ptr<EquationSystem> equations;
};

/// `plants` are in the order in which to evaluate them, and `links` name them by their places in
/// it. An input that a link drives ignores what it is set to from outside.
std::unique_ptr<EquationSystem> join_equations(std::vector<NamedEquations> plants,
                                               std::vector<Link> links);

}  // namespace tandem
