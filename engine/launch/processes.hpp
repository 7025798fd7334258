// The processes of a run: starting them, hearing how they end, and leaving none behind.
#pragma once

#include <sys/types.h>

#include <chrono>
#include <functional>
#include <map>
#include <optional>
#include <string>

#include "interfaces/kind.hpp"
#include "model/system/wiring.hpp"

namespace tandem {

using Environment = std::map<std::string, std::string>;

/// "exited with status 1" or "was killed by SIGSEGV", from a wait status.
std::string describe_exit(int wait_status);

/// Replaces this process by the program, with these variables added. Throws InputError if it
/// cannot.
[[noreturn]] void become(const Program& program, const Environment& variables);

/// The participants that the bus's process has started. They die with it.
class Children {
 public:
  struct Exit {
    ParticipantId participant{};
    int wait_status = 0;
  };

  Children() = default;
  Children(const Children&) = delete;
  Children& operator=(const Children&) = delete;
  /// Kills those that are left.
  ~Children();

  /// Its standard output goes to standard error, which keeps the verdicts apart.
  void start(ParticipantId participant, const Program& program, const Environment& variables);
  /// One that has ended since the last call, if any has.
  std::optional<Exit> reap();
  /// Waits up to `patience` for all to end, and returns the first that did not end well.
  std::optional<Exit> await(std::chrono::milliseconds patience);

 private:
  std::map<pid_t, ParticipantId> running_;
};

/// Runs `work` in a child process, at the head of a process group of its own, and returns its
/// wait status once that whole group is gone. The two watch over each other: an interrupt of this
/// process, or its death, becomes `interruption()` in the child, which can then end in order.
/// `title` is what `ps` shows for the child. One that stays stopped for `longest_stop` is killed.
int run_under_guard(const std::string& title, std::chrono::milliseconds longest_stop,
                    const std::function<ExitStatus()>& work);

/// In the child: why it should end, or empty.
std::string_view interruption();

}  // namespace tandem
