#include "discrete/sampled/noise.hpp"

#include <cmath>
#include <numbers>

namespace tandem {
namespace {

/// The output with this number of the generator SplitMix64, started from `seed`.
std::uint64_t split_mix(std::uint64_t seed, std::uint64_t count) {
  std::uint64_t bits = seed + (count + 1) * 0x9E3779B97F4A7C15U;
  bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9U;
  bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBU;
  return bits ^ (bits >> 31);
}

}  // namespace

Noise::Noise(Distribution distribution, std::uint64_t seed, std::string_view name)
    : distribution_(distribution), key_(seed) {
  for (const char letter : name) {
    key_ = split_mix(key_, static_cast<unsigned char>(letter));
  }
}

/// Neither 0 nor 1.
double Noise::uniform(std::uint64_t count) const {
  return (static_cast<double>(split_mix(key_, count) >> 12) + 0.5) * 0x1p-52;
}

double Noise::operator[](std::int64_t sample) const {
  const auto count = static_cast<std::uint64_t>(sample);
  if (distribution_ == Distribution::uniform) {
    return uniform(count);
  }
  // The Box-Muller transform.
  return std::sqrt(-2 * std::log(uniform(2 * count))) *
         std::cos(2 * std::numbers::pi * uniform(2 * count + 1));
}

}  // namespace tandem
