#include "cli/sweep/workers.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>
#include <cstring>
#include <utility>

#include "base/child_process.hpp"
#include "base/diagnostic.hpp"
#include "base/text.hpp"

namespace tandem::sweep {
namespace {

/// A run that has passed its time is asked to end, and so keeps its files. It has this long.
constexpr std::chrono::seconds time_to_end(3);
constexpr int poll_milliseconds = 100;

bool send_packet(int socket, const std::string& packet) {
  return ::send(socket, packet.data(), packet.size(), MSG_NOSIGNAL) == std::ssize(packet);
}

/// Empty if the other side is gone.
std::string receive_packet(int socket) {
  std::string packet(std::max<ssize_t>(0, ::recv(socket, nullptr, 0, MSG_PEEK | MSG_TRUNC)), '\0');
  return packet.empty() || ::recv(socket, packet.data(), packet.size(), 0) < 0 ? "" : packet;
}

}  // namespace

Workers::Workers(const Study& study, std::size_t count, TakeRow take, std::function<void()> on_idle)
    : study_(study), take_(std::move(take)), on_idle_(std::move(on_idle)), workers_(count) {}

Workers::~Workers() {
  for (Worker& worker : workers_) {
    dismiss(worker);
    if (std::error_code ignored; worker.busy) {
      std::filesystem::remove_all(study_.folder_of(worker.run), ignored);
    }
  }
}

std::filesystem::path Workers::log_of(const Worker& worker) const {
  return scratch_.path() / fmt::format("{}.log", &worker - workers_.data());
}

void Workers::spawn(Worker& worker) {
  std::array<int, 2> ends{};
  const pid_t parent = ::getpid();
  std::fflush(nullptr);
  if (::socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()) != 0 ||
      (worker.process = ::fork()) < 0) {
    worker.process = 0;
    throw RunError(fmt::format("cannot start a process: {}", std::strerror(errno)));
  }
  if (worker.process == 0) {
    ::setpgid(0, 0);
    ::prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (::getppid() != parent) {
      std::_Exit(0);
    }
    serve(ends[1], log_of(worker));
  }
  ::setpgid(worker.process, worker.process);
  ::close(ends[1]);
  worker.socket = ends[0];
}

void Workers::serve(int socket, const std::filesystem::path& log) const {
  ::setenv("TMPDIR", scratch_.path().c_str(), 1);  // so that a crash leaves nothing behind
  const int output = ::open(log.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
  ::dup2(output, STDOUT_FILENO);
  ::dup2(output, STDERR_FILENO);
  try {
    for (std::string order;
         !(order = receive_packet(socket)).empty() && ::ftruncate(output, 0) == 0;) {
      const std::vector<std::string> words = split_at(order, '\0');
      send_packet(socket, study_.run(std::stoull(words[0]), {words.begin() + 1, words.end()}, log));
    }
  } catch (const std::exception& error) {
    fmt::print(stderr, "error: {}\n", error.what());
  }
  std::_Exit(static_cast<int>(ExitStatus::failed));
}

int Workers::dismiss(Worker& worker) {
  int status = 0;
  if (worker.process != 0) {
    ::kill(-worker.process, SIGKILL);
    ::waitpid(std::exchange(worker.process, 0), &status, 0);
    ::close(worker.socket);
  }
  return status;
}

void Workers::await_any() {
  std::vector<pollfd> sockets;
  for (const Worker& worker : workers_) {
    sockets.push_back({worker.busy ? worker.socket : -1, POLLIN, 0});
  }
  ::poll(sockets.data(), sockets.size(), poll_milliseconds);
  on_idle_();
  for (std::size_t i = 0; i < workers_.size(); ++i) {
    Worker& worker = workers_[i];
    const bool hangs =
        worker.busy && worker.spent.elapsed() > study_.settings().run_timeout + time_to_end;
    if (sockets[i].revents == 0 && !hangs) {
      continue;
    }
    std::string row = sockets[i].revents != 0 ? receive_packet(worker.socket) : "";
    if (row.empty()) {
      const int status = dismiss(worker);
      row =
          study_.lost(worker.run, worker.values,
                      hangs ? out_of_time : "its process " + describe_exit(status), log_of(worker));
    }
    worker.busy = false;
    take_(row);
  }
}

void Workers::start(RunNumber run, const Values& values) {
  while (std::ranges::all_of(workers_, &Worker::busy)) {
    await_any();
  }
  Worker& worker = *std::ranges::find(workers_, false, &Worker::busy);
  if (worker.process == 0) {
    spawn(worker);
  }
  worker = {worker.process, worker.socket, true, run, values};
  std::string order = std::to_string(run);
  for (const std::string& value : values) {
    (order += '\0') += value;
  }
  if (!send_packet(worker.socket, order)) {
    ::kill(worker.process, SIGKILL);  // which gives the run its row
  }
}

void Workers::finish() {
  while (std::ranges::any_of(workers_, &Worker::busy)) {
    await_any();
  }
}

}  // namespace tandem::sweep
