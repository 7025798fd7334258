// The processes of a run's participants: hearing how they end, and leaving none behind.
#pragma once

#include <chrono>
#include <map>
#include <optional>

#include "base/child_process.hpp"
#include "interfaces/kind.hpp"
#include "model/system/wiring.hpp"

namespace tandem {

/// Those that are left when this ends are killed.
class Children {
 public:
  struct Exit {
    ParticipantId participant{};
    int wait_status = 0;
  };

  /// Its standard output goes to standard error, which keeps the verdicts apart.
  void start(ParticipantId participant, const Program& program, const Environment& variables);
  /// One that has ended since the last call, if any has.
  std::optional<Exit> reap();
  /// Waits up to `patience` for all to end, and returns the first that did not end well.
  std::optional<Exit> await(std::chrono::milliseconds patience);

 private:
  std::map<ParticipantId, ChildProcess> running_;
};

}  // namespace tandem
