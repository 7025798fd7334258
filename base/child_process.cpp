#include "base/child_process.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <thread>

#include "base/diagnostic.hpp"

namespace tandem {
namespace {

/// All that `execvpe` needs, made beforehand: after a fork in a process with threads, the child
/// must not allocate.
class ExecArguments {
 public:
  explicit ExecArguments(const Invocation& invocation)
      : words_(invocation.command), directory_(invocation.directory) {
    for (char** entry = environ; *entry != nullptr; ++entry) {
      if (!invocation.variables.contains(std::string(*entry, std::strcspn(*entry, "=")))) {
        assignments_.emplace_back(*entry);
      }
    }
    for (const auto& [name, value] : invocation.variables) {
      assignments_.push_back(name + "=" + value);
    }
    arguments_ = pointers(words_);
    environment_ = pointers(assignments_);
  }

  /// Returns only on failure, with the error number.
  int execute() const {
    if (directory_.empty() || ::chdir(directory_.c_str()) == 0) {
      ::execvpe(arguments_[0], arguments_.data(), environment_.data());
    }
    return errno;
  }

  InputError failure(int error) const {
    return InputError(
        fmt::format("cannot start {}: {}", in_quotes(words_[0]), std::strerror(error)));
  }

 private:
  static std::vector<char*> pointers(std::vector<std::string>& texts) {
    std::vector<char*> result;
    for (std::string& text : texts) {
      result.push_back(text.data());
    }
    result.push_back(nullptr);
    return result;
  }

  std::vector<std::string> words_;
  std::string directory_;
  std::vector<std::string> assignments_;
  std::vector<char*> arguments_;
  std::vector<char*> environment_;
};

/// In the new process, before it executes the program. Returns false, with errno set, on failure.
bool set_up_child(pid_t parent, const Invocation& invocation) {
  if (invocation.own_group) {
    ::setpgid(0, 0);
  }
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);
  ::signal(SIGPIPE, SIG_DFL);
  ::signal(SIGCHLD, SIG_DFL);
  sigset_t none;
  sigemptyset(&none);
  ::sigprocmask(SIG_SETMASK, &none, nullptr);
  if (const int nothing = ::open("/dev/null", O_RDONLY); nothing > STDIN_FILENO) {
    ::dup2(nothing, STDIN_FILENO);
    ::close(nothing);
  }
  if (!invocation.log.empty()) {
    const int file = ::open(invocation.log.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_APPEND, 0666);
    if (file < 0 || ::dup2(file, STDERR_FILENO) < 0) {
      return false;
    }
  }
  ::dup2(STDERR_FILENO, STDOUT_FILENO);
  errno = ESRCH;
  return ::getppid() == parent;  // else it died before the kernel was asked to watch for that
}

RunError no_process(int error) {
  return RunError(fmt::format("cannot start a process: {}", std::strerror(error)));
}

}  // namespace

ChildProcess::ChildProcess(const Invocation& invocation) : own_group_(invocation.own_group) {
  const ExecArguments arguments(invocation);
  int report[2] = {-1, -1};  // closed by a successful exec, and else given the error number
  if (::pipe2(report, O_CLOEXEC) != 0) {
    throw no_process(errno);
  }
  const pid_t parent = ::getpid();
  pid_ = ::fork();
  if (pid_ == 0) {
    const int error = set_up_child(parent, invocation) ? arguments.execute() : errno;
    std::_Exit(::write(report[1], &error, sizeof error) > 0 ? 127 : 126);
  }
  int error = errno;
  ::close(report[1]);
  const bool failed = TEMP_FAILURE_RETRY(::read(report[0], &error, sizeof error)) > 0;
  ::close(report[0]);
  if (pid_ < 0) {
    throw no_process(error);
  }
  if (failed) {
    wait();
    throw arguments.failure(error);
  }
}

ChildProcess::~ChildProcess() {
  send_signal(SIGKILL);
  wait();
}

void ChildProcess::collect(int flags) {
  if (status_) {
    return;
  }
  // Until it is collected, its id cannot pass to another process or group.
  siginfo_t ended{};
  if (TEMP_FAILURE_RETRY(::waitid(P_PID, pid_, &ended, WEXITED | WNOWAIT | flags)) != 0) {
    status_ = 0;
  } else if (ended.si_pid != 0) {
    if (own_group_) {
      ::kill(-pid_, SIGKILL);
    }
    ::waitpid(pid_, &status_.emplace(), 0);
  }
}

std::optional<int> ChildProcess::poll() {
  collect(WNOHANG);
  return status_;
}

int ChildProcess::wait() {
  collect(0);
  return status_.value_or(0);
}

std::optional<int> ChildProcess::wait_for(std::chrono::milliseconds patience) {
  using namespace std::chrono_literals;
  const auto deadline = std::chrono::steady_clock::now() + patience;
  for (auto pause = 100us; !poll() && std::chrono::steady_clock::now() < deadline;
       pause = std::min(pause + pause / 4, 10'000us)) {
    std::this_thread::sleep_for(pause);
  }
  return status_;
}

void ChildProcess::send_signal(int signal) {
  if (!poll()) {  // once it is collected, its id may be another process's
    ::kill(pid_, signal);
  }
}

void become(const Invocation& invocation) {
  const ExecArguments arguments(invocation);
  throw arguments.failure(arguments.execute());
}

std::size_t usable_cores() {
  cpu_set_t cores;
  return ::sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

std::string describe_exit(int wait_status) {
  if (WIFSTOPPED(wait_status)) {
    return "was stopped, and did not go on within the time-out";
  }
  if (!WIFSIGNALED(wait_status)) {
    return fmt::format("exited with status {}", WEXITSTATUS(wait_status));
  }
  const char* name = ::sigabbrev_np(WTERMSIG(wait_status));
  return name != nullptr ? fmt::format("was killed by SIG{}", name)
                         : fmt::format("was killed by signal {}", WTERMSIG(wait_status));
}

}  // namespace tandem
