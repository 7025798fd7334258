// Finds the first tick at which something changes along a trajectory that can only be sampled.
// Equal ends prove nothing, so it also looks wherever a margin bends toward zero.
#pragma once

#include <functional>
#include <optional>

#include "continuous/output_changes.hpp"

namespace tandem {

class ChangeSearch {
 public:
  struct Probe {
    Ticks time = 0;
    Reading reading;
  };

  using Sample = std::function<Reading(Ticks)>;
  using Differ = std::function<bool(const Reading&, const Reading&)>;

  /// Samples are never farther apart than `longest`.
  ChangeSearch(Sample sample, Differ differ, Ticks longest);

  /// The first probe after `from` that differs from it, or else the one at `to`.
  Probe scan(Probe from, Ticks to);

 private:
  Probe between(const Probe& a, const Probe& b) const;
  std::optional<Probe> search(const Probe& a, const Probe& b);
  std::optional<Probe> search(const Probe& a, const Probe& middle, const Probe& b);

  Sample sample_;
  Differ differ_;
  Ticks longest_;
  Ticks shortest_;
  Ticks stride_;  ///< follows how fast the margins bend, which the solver's steps need not
  int budget_ = 0;
};

}  // namespace tandem
