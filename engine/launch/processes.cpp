#include "engine/launch/processes.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <fstream>
#include <thread>

#include "base/stopwatch.hpp"

namespace tandem {
namespace {

using namespace std::chrono_literals;

constexpr int orphaned_signal = SIGUSR1;

volatile std::sig_atomic_t interrupting_signal = 0;  // a signal handler can reach only a global

void note_interruption(int signal) {
  interrupting_signal = signal;
}

/// All that `execvpe` needs, made beforehand: after a fork in a process with threads, the child
/// must not allocate.
class Invocation {
 public:
  Invocation(const Program& program, const Environment& variables)
      : words_(program.command), directory_(program.directory) {
    for (char** entry = environ; *entry != nullptr; ++entry) {
      if (!variables.contains(std::string(*entry, std::strcspn(*entry, "=")))) {
        assignments_.emplace_back(*entry);
      }
    }
    for (const auto& [name, value] : variables) {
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

pid_t fork_or_throw() {
  const pid_t pid = ::fork();
  if (pid < 0) {
    throw RunError(fmt::format("cannot start a process: {}", std::strerror(errno)));
  }
  return pid;
}

/// Writes over the arguments, which the kernel shows as the command line.
void set_title(const std::string& title) {
  std::ifstream file("/proc/self/cmdline");
  const std::string old(std::istreambuf_iterator<char>(file), {});
  if (old.starts_with(program_invocation_name)) {
    std::memset(program_invocation_name, 0, old.size());
    title.copy(program_invocation_name, old.size() - 1);
  }
}

[[noreturn]] void work_as_child(pid_t parent, const std::string& title,
                                const std::function<ExitStatus()>& work) {
  ::setpgid(0, 0);
  struct sigaction action {};
  action.sa_handler = note_interruption;
  action.sa_flags = SA_RESTART;
  for (const int signal : {SIGINT, SIGTERM, SIGHUP, orphaned_signal}) {
    ::sigaction(signal, &action, nullptr);
  }
  ::prctl(PR_SET_PDEATHSIG, orphaned_signal);
  interrupting_signal = ::getppid() == parent ? 0 : orphaned_signal;
  sigset_t none;
  sigemptyset(&none);
  ::sigprocmask(SIG_SETMASK, &none, nullptr);
  set_title(title);
  // Each participant takes two connections.
  if (rlimit files{}; ::getrlimit(RLIMIT_NOFILE, &files) == 0 && files.rlim_cur < 4096) {
    files.rlim_cur = std::min<rlim_t>(files.rlim_max, 4096);
    ::setrlimit(RLIMIT_NOFILE, &files);
  }
  const ExitStatus status = work();
  std::fflush(nullptr);
  if (::getppid() != parent) {
    ::kill(0, SIGKILL);  // nobody else is left to end what the participants started
  }
  std::_Exit(static_cast<int>(status));
}

/// Passes signals on until the child ends. It has five seconds to follow an interrupt, and
/// `longest_stop` to go on if something stops it.
int await_child(pid_t child, const sigset_t& signals, std::chrono::milliseconds longest_stop) {
  std::optional<std::chrono::steady_clock::time_point> deadline;
  int child_status = 0;
  Stopwatch unchanged;
  while (!WIFSTOPPED(child_status) || unchanged.elapsed() < longest_stop) {
    int status = 0;
    const pid_t changed = ::waitpid(-1, &status, WNOHANG | WUNTRACED | WCONTINUED);
    if (changed == child) {
      child_status = status;
      unchanged = {};
      if (WIFEXITED(status) || WIFSIGNALED(status)) {
        break;
      }
    }
    const timespec patience{0, changed > 0 ? 0 : 200'000'000};
    const int signal = ::sigtimedwait(&signals, nullptr, &patience);
    if (signal == SIGTSTP) {
      ::kill(-child, SIGSTOP);
      ::raise(SIGSTOP);
      ::kill(-child, SIGCONT);
    } else if (signal > 0 && signal != SIGCHLD) {
      ::kill(child, signal);
      deadline = deadline.value_or(std::chrono::steady_clock::now() + 5s);
    }
    if (deadline && std::chrono::steady_clock::now() > *deadline) {
      ::kill(child, SIGKILL);
    }
  }
  return child_status;
}

}  // namespace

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

void become(const Program& program, const Environment& variables) {
  const Invocation invocation(program, variables);
  throw invocation.failure(invocation.execute());
}

void Children::start(ParticipantId participant, const Program& program,
                     const Environment& variables) {
  const Invocation invocation(program, variables);
  int report[2] = {-1, -1};  // closed by a successful exec, and else given the error number
  if (::pipe2(report, O_CLOEXEC) != 0) {
    throw RunError(fmt::format("cannot start a process: {}", std::strerror(errno)));
  }
  const pid_t parent = ::getpid();
  const pid_t pid = fork_or_throw();
  if (pid == 0) {
    ::prctl(PR_SET_PDEATHSIG, SIGKILL);
    ::signal(SIGPIPE, SIG_DFL);
    ::dup2(::open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
    ::dup2(STDERR_FILENO, STDOUT_FILENO);
    const int error = ::getppid() == parent ? invocation.execute() : ESRCH;
    std::_Exit(::write(report[1], &error, sizeof error) > 0 ? 127 : 126);
  }
  running_[pid] = participant;
  ::close(report[1]);
  int error = 0;
  const bool failed = ::read(report[0], &error, sizeof error) > 0;
  ::close(report[0]);
  if (failed) {
    throw invocation.failure(error);
  }
}

std::optional<Children::Exit> Children::reap() {
  int status = 0;
  const pid_t pid = running_.empty() ? 0 : ::waitpid(-1, &status, WNOHANG);
  const auto child = running_.extract(pid);
  return child ? std::optional(Exit{child.mapped(), status}) : std::nullopt;
}

std::optional<Children::Exit> Children::await(std::chrono::milliseconds patience) {
  const auto deadline = std::chrono::steady_clock::now() + patience;
  std::optional<Exit> first_bad;
  while (!running_.empty() && std::chrono::steady_clock::now() < deadline) {
    if (const std::optional<Exit> exit = reap(); !exit) {
      std::this_thread::sleep_for(200us);
    } else if (exit->wait_status != 0 && !first_bad) {
      first_bad = exit;
    }
  }
  return first_bad;
}

Children::~Children() {
  for (const auto& [pid, participant] : running_) {
    ::kill(pid, SIGKILL);
    ::waitpid(pid, nullptr, 0);
  }
}

int run_under_guard(const std::string& title, std::chrono::milliseconds longest_stop,
                    const std::function<ExitStatus()>& work) {
  // A closed pipe or a full quota must be an error that can be told, not a sudden death.
  for (const int signal : {SIGPIPE, SIGXFSZ, SIGTTOU}) {
    ::signal(signal, SIG_IGN);
  }
  ::signal(SIGCHLD, SIG_DFL);
  sigset_t signals;
  sigemptyset(&signals);
  for (const int signal : {SIGINT, SIGTERM, SIGTSTP, SIGCHLD}) {
    sigaddset(&signals, signal);
  }
  if (struct sigaction old{};
      ::sigaction(SIGHUP, nullptr, &old) == 0 && old.sa_handler != SIG_IGN) {
    sigaddset(&signals, SIGHUP);  // but not under nohup
  }
  ::sigprocmask(SIG_BLOCK, &signals, nullptr);
  ::prctl(PR_SET_CHILD_SUBREAPER, 1);
  std::fflush(nullptr);
  const pid_t parent = ::getpid();
  const pid_t child = fork_or_throw();
  if (child == 0) {
    work_as_child(parent, title, work);
  }
  ::setpgid(child, child);
  const int status = await_child(child, signals, longest_stop);
  ::kill(-child, SIGKILL);
  while (::waitpid(-child, nullptr, 0) > 0) {
  }
  return status;
}

std::string_view interruption() {
  return interrupting_signal == 0                 ? ""
         : interrupting_signal == orphaned_signal ? "the launcher was killed"
                                                  : "the run was interrupted";
}

}  // namespace tandem
