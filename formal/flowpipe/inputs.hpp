// What machines that do not hear the plant can have set its inputs to, at each time.
#pragma once

#include <optional>

#include "formal/hybrid/plant.hpp"
#include "formal/translation/translation.hpp"

namespace tandem::flowpipe {

class InputRanges {
 public:
  /// Asks the checker, for each window of time up to `horizon`. Nothing if a machine hears or reads
  /// the plant, or may fail. Throws InputError if the machines have no translation.
  static std::optional<InputRanges> find(const System& system, const Wiring& wiring,
                                         const hybrid::PlantModel& plant, const Duration& horizon,
                                         const CheckLimits& limits);

  /// For the plant's inputs and then its disturbances: all that they can be for longer than an
  /// instant between those times.
  hybrid::Box during(Interval seconds) const;
  /// All that they can ever be.
  const hybrid::Box& ever() const { return ever_; }

 private:
  double window_seconds_ = 1;
  std::vector<hybrid::Box> windows_;
  hybrid::Box ever_;
};

}  // namespace tandem::flowpipe
