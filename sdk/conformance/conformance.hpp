// Tests a participant against the protocol. It plays the bus through scripted and seeded random
// schedules, each with a fresh process, under the same monitor that judges a run.
#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "interfaces/messages.hpp"

namespace tandem {

/// The program under test. At most one process of it runs at a time.
struct Examinee {
  struct Ending {
    bool success = false;
    std::string how;  ///< "exited with status 1"
  };

  std::function<void(const std::string& address)> start;
  /// Nothing while it runs. It is asked often, and may throw to end the whole test.
  std::function<std::optional<Ending>()> ending;
  std::function<void()> kill;
};

struct ConformanceSettings {
  /// What the participant is told. Without ports, those of its Ready count, in their order.
  Welcome welcome;
  std::uint64_t seed = 1;
  int random_schedules = 3;
  bool keep_inputs = false;  ///< leaves all inputs at their initial values
  /// How long a participant that shows signs of life may take to join, or to answer.
  std::chrono::milliseconds patience{60000};
};

struct RuleResult {
  enum class Mark { skipped, passed, failed };

  std::string name;
  std::string statement;
  Mark mark = Mark::skipped;
  std::string cause;                  ///< why it failed, or was skipped
  std::vector<std::string> exchange;  ///< the last messages before it failed
};

std::vector<RuleResult> test_conformance(const Examinee& examinee,
                                         const ConformanceSettings& settings);

}  // namespace tandem
