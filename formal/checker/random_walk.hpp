// Random walks, which reach states far deeper than a breadth-first search of a huge model ever can.
#pragma once

#include <functional>
#include <random>

#include "formal/checker/search_space.hpp"

namespace tandem::ta {

/// Its seed is fixed, so that each check of a model takes the same walks.
class RandomWalk {
 public:
  /// Gets each zone of a walk and the path to it, with its discrete state in the machine.
  using Visit = std::function<void(const Zone&, const Path&)>;

  /// Takes about `steps` steps. A walk ends quietly at an invalid evaluation, which it is for the
  /// exhaustive search to report.
  void roam(SearchSpace& space, std::uint64_t steps, const Visit& visit);

 private:
  std::size_t walk(SearchSpace& space, std::size_t length, const Visit& visit);

  std::mt19937 random_{1};
  unsigned walks_ = 0;
};

}  // namespace tandem::ta
