// One simulation of a replay, and what came of it.
#pragma once

#include <chrono>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "formal/verdict.hpp"

namespace tandem {

/// The event that a trial adds to a plant, to see whether a state passes its limits.
constexpr std::string_view escape_event = "leaves_its_limits";

constexpr std::chrono::seconds trial_time_limit(120);

struct TrialRecord {
  /// A row of events.csv, as it is written there.
  struct Event {
    std::string time;
    std::string source;
    std::string value;
  };

  std::map<std::string, Verdict> verdicts;  ///< those that the run decided or saw to its end
  std::vector<Event> events;                ///< the first ones
  std::optional<std::string> escape;        ///< the time of the first `escape_event`
};

/// Runs the system with the replay file of that text, and writes no results. A run that takes
/// longer than `limit` is interrupted. Throws RunError if none can be started.
TrialRecord run_trial(const std::filesystem::path& system, const std::string& replay,
                      std::chrono::seconds limit);

struct PlantCurve {
  std::string name;                               ///< "room.temp"
  std::vector<std::pair<double, double>> points;  ///< seconds and value
};

/// The first continuous outputs of such a run of so many seconds, thinned for a plot.
std::vector<PlantCurve> trial_curves(const std::filesystem::path& system, const std::string& replay,
                                     double seconds);

}  // namespace tandem
