// Tries the counterexamples of an abstraction in the simulator, with `tandem run --replay`.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "engine/verify/trial_run.hpp"
#include "formal/hybrid/prover.hpp"

namespace tandem {

/// A run that shows what was suspected.
struct ConfirmedRun {
  Counterexample run;  ///< its replay leaves out the overrides with which the system was loaded
  std::string detail;  ///< what the run's monitor said
  std::vector<std::string> start;  ///< a line for each value that was picked from a range
};

class HybridTrials {
 public:
  using Ranges = std::vector<std::pair<std::string, Interval>>;
  /// A run that only checks a proof gets a few seconds.
  enum class Patience { brief, full };

  /// `system` was loaded with `overrides`, and must outlive this.
  HybridTrials(const System& system, std::vector<std::string> overrides,
               Patience patience = Patience::full);

  /// A run like the suspected one, or from a corner of the plant's ranges, in which the monitor of
  /// `property` ends with `outcome`. The solver's own error could cause that, so it must happen at
  /// the same time under two tolerances.
  std::optional<ConfirmedRun> find(const Property& property, Outcome outcome,
                                   const hybrid::Suspicion& suspicion,
                                   const hybrid::PlantModel& plant);

  /// The same among a few runs to the stop time: from the middle of all the system's ranges, and
  /// from some of their corners. `start`, if given, replaces the middle.
  std::optional<ConfirmedRun> find_plainly(const Property& property, Outcome outcome,
                                           const Ranges& start = {});

  /// The time, in decimal seconds, at which a state passes `limits` in such a run.
  std::optional<std::string> find_escape(const std::string& state, Interval limits,
                                         const hybrid::Suspicion& suspicion,
                                         const hybrid::PlantModel& plant);

 private:
  std::vector<Replay> candidates(const hybrid::Suspicion& suspicion,
                                 const hybrid::PlantModel& plant, const Duration& patience) const;
  std::optional<ConfirmedRun> confirm(const std::vector<Replay>& candidates,
                                      const Property& property, Outcome outcome);
  Replay with_accuracy(Replay replay, double tolerance) const;
  const TrialRecord& run(Replay replay);
  Counterexample story(const Replay& replay, const std::optional<Duration>& end);

  const System& system_;
  std::vector<std::string> overrides_;
  std::chrono::seconds time_limit_;
  std::map<std::string, TrialRecord> records_;  ///< by the text of the replay
};

}  // namespace tandem
