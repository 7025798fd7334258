// Hands out UPPAAL identifiers that are close to the user's names, and all different.
#pragma once

#include <set>
#include <string>

namespace tandem {

/// A copy hands out the names of an inner scope, which hide none that was taken before.
class Identifiers {
 public:
  Identifiers();
  std::string fresh(std::string wish);

 private:
  std::set<std::string> taken_;
};

}  // namespace tandem
