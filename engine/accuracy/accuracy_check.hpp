// Estimates a run's numerical error: it runs the system again, tightened, and compares the two.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "engine/accuracy/comparison.hpp"
#include "engine/hooks.hpp"
#include "engine/run_setup.hpp"

namespace tandem {

struct AccuracyCheck {
  struct VerdictMove {
    Verdict first;
    Verdict tightened;

    bool changed() const { return first.outcome != tightened.outcome; }
    /// In seconds, if both were decided at one moment.
    std::optional<double> shift() const;
  };

  std::string failure;  ///< why the two could not be compared; all but `untightened` is then empty
  std::map<std::string, std::string> untightened;  ///< as `tighten` returns it
  Comparison moves;
  std::vector<VerdictMove> verdicts;  ///< on the user's properties, and any others that changed
  double end_shift = 0;               ///< in seconds; a component may end a run before the stop

  /// The tightened run failed, or has another verdict or another number of some event.
  bool disagrees() const;
};

/// `first` is the outcome of the run that `setup` was made for, whose Simulation is gone. The
/// second run leaves no files.
AccuracyCheck check_accuracy(const RunSetup& setup, const RunOutcome& first, SimulationHooks hooks);

}  // namespace tandem
