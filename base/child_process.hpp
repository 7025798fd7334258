// Starts a program and hears how it ends. It touches no other child of this process and no signal
// handler, so it is safe inside another program and on any thread.
#pragma once

#include <sys/types.h>

#include <chrono>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace tandem {

using Environment = std::map<std::string, std::string>;

struct Invocation {
  std::vector<std::string> command;  ///< the first word is searched along $PATH
  std::filesystem::path directory;   ///< where it starts; empty for the current one
  Environment variables;             ///< added to those of this process
  /// The file that takes all it prints. If empty, that goes to this process's standard error.
  std::filesystem::path log;
  /// It leads a new process group, all of which is killed when it ends.
  bool own_group = false;
};

/// The kernel kills it when the thread that started it ends. Its standard input is empty.
class ChildProcess {
 public:
  /// Throws InputError if the program cannot be executed, and RunError if no process can be made.
  explicit ChildProcess(const Invocation& invocation);
  ChildProcess(const ChildProcess&) = delete;
  ChildProcess& operator=(const ChildProcess&) = delete;
  /// Kills it, if it still runs.
  ~ChildProcess();

  /// Its wait status, if it has ended. In a program that ignores SIGCHLD, or that collects every
  /// child itself, the status is lost and reads as 0.
  std::optional<int> poll();
  /// The same, once it has ended.
  int wait();
  /// The same, if it ends within `patience`.
  std::optional<int> wait_for(std::chrono::milliseconds patience);
  void send_signal(int signal);

 private:
  void collect(int flags);

  pid_t pid_ = 0;
  bool own_group_;
  std::optional<int> status_;
};

/// Replaces this process by the program; the last two fields are not used. Throws InputError if it
/// cannot.
[[noreturn]] void become(const Invocation& invocation);

/// How many cores this process may run on.
std::size_t usable_cores();

/// "exited with status 1" or "was killed by SIGSEGV", from a wait status.
std::string describe_exit(int wait_status);

}  // namespace tandem
