// The processes of a run's participants: hearing how they end, and leaving none behind.
#pragma once

#include <chrono>
#include <map>
#include <optional>
#include <thread>

#include "base/child_process.hpp"
#include "model/system/wiring.hpp"

namespace tandem {

/// Those that are left when this ends are killed.
class Children {
 public:
  struct Exit {
    ParticipantId participant{};
    int wait_status = 0;
  };

  struct Start {
    ParticipantId participant{};
    const Component* component = nullptr;  ///< for the message if it cannot be started
    Invocation invocation;
  };

  /// Throws as ChildProcess does.
  explicit Children(const std::vector<Start>& starts);

  /// One that has ended since the last call, if any has.
  std::optional<Exit> reap();
  /// Waits up to `patience` for all to end, and returns the first that did not end well.
  std::optional<Exit> await(std::chrono::milliseconds patience);

 private:
  void start(const Start& start);

  /// The kernel kills a child when the thread that started it ends, which the caller's may do at
  /// any time. So this one starts them, and lives as long as they should.
  std::jthread parent_;
  std::map<ParticipantId, ChildProcess> running_;
};

}  // namespace tandem
