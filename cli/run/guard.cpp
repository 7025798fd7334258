#include "cli/run/guard.hpp"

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
#include <optional>

#include "base/stopwatch.hpp"

namespace tandem {
namespace {

using namespace std::chrono_literals;

constexpr int orphaned_signal = SIGUSR1;

volatile std::sig_atomic_t interrupting_signal = 0;  // a signal handler can reach only a global

void note_interruption(int signal) {
  interrupting_signal = signal;
}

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
