// The `noise` of a sampled block: a new random number at each sample. The k-th is a function of
// the seed, the names and k alone, so neither the order of evaluation nor other noise affects it.
#pragma once

#include <cstdint>
#include <string_view>

namespace tandem {

enum class Distribution {
  normal,   ///< with mean 0 and standard deviation 1
  uniform,  ///< between 0 and 1
};

class Noise {
 public:
  /// Each name gives a sequence of its own.
  Noise(Distribution distribution, std::uint64_t seed, std::string_view name);

  double operator[](std::int64_t sample) const;

 private:
  double uniform(std::uint64_t count) const;

  Distribution distribution_;
  std::uint64_t key_;
};

}  // namespace tandem
