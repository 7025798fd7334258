#include "sdk/hdl/vpi_session.hpp"

#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <utility>

#include "base/diagnostic.hpp"

namespace tandem::hdl {
namespace {

using vpi::Reason;

constexpr std::size_t stack_size = std::size_t{8} << 20;
/// makecontext passes no pointer.
VpiSession* starting_session = nullptr;

[[noreturn]] void answer_and_exit(int pipe, std::uint64_t time) {
  _exit(write(pipe, &time, sizeof time) == sizeof time ? 0 : 1);
}

}  // namespace

VpiSession::VpiSession(std::function<int()> body) : body_(std::move(body)) {
  vpi::call_back<&VpiSession::on_start>(this, Reason::start_of_simulation);
  vpi::call_back<&VpiSession::on_end>(this, Reason::end_of_simulation);
}

void VpiSession::on_start() {
  getcontext(&bus_);
  bus_.uc_stack.ss_size = stack_size;
  bus_.uc_stack.ss_sp = mmap(nullptr, stack_size, PROT_READ | PROT_WRITE,
                             MAP_PRIVATE | MAP_ANONYMOUS | MAP_STACK, -1, 0);
  if (bus_.uc_stack.ss_sp == MAP_FAILED) {
    std::perror("error: no memory for Tandem's VPI module");
    _exit(static_cast<int>(ExitStatus::failed));
  }
  starting_session = this;
  const auto entry = +[] {
    const int status = starting_session->body_();
    std::fflush(nullptr);
    _exit(status);
  };
  makecontext(&bus_, entry, 0);
  pause();
}

void VpiSession::pause() {
  if (answer_to_ < 0) {
    swapcontext(&simulator_, &bus_);
  }
}

void VpiSession::resume() {
  if (!ended_) {
    swapcontext(&bus_, &simulator_);
  }
}

void VpiSession::resume_until_quiet() {
  if (!ended_ && !std::exchange(awaits_quiet_, true)) {
    vpi::call_back<&VpiSession::on_quiet>(this, Reason::read_write_synch);
  }
  resume();
}

void VpiSession::on_quiet() {
  awaits_quiet_ = false;
  pause();
}

void VpiSession::resume_until_next_time(std::uint64_t limit) {
  if (std::exchange(last_limit_, limit) != limit) {
    vpi::call_back<&VpiSession::do_nothing>(this, Reason::after_delay, nullptr, limit - vpi::now());
  }
  vpi::call_back<&VpiSession::on_next_time>(this, Reason::next_sim_time);
  resume();
}

void VpiSession::on_next_time() {
  if (answer_to_ >= 0) {
    answer_and_exit(answer_to_, vpi::now());
  }
  pause();
}

/// VPI cannot be asked for that time, and a simulator that has gone there cannot come back for an
/// earlier input. So a copy of the process goes instead, with all its files closed.
std::optional<std::uint64_t> VpiSession::peek_next_time() {
  int ends[2];
  const pid_t copy = pipe(ends) == 0 ? fork() : -1;
  if (copy < 0) {
    throw RunError(std::string("cannot look for the design's next event: ") + std::strerror(errno));
  }
  if (copy == 0) {
    answer_to_ = ends[1];
    close_range(0, answer_to_ - 1, 0);
    closefrom(answer_to_ + 1);
    vpi::call_back<&VpiSession::on_next_time>(this, Reason::next_sim_time);
    resume();
  }
  close(ends[1]);
  std::uint64_t time = 0;
  const bool answered = TEMP_FAILURE_RETRY(read(ends[0], &time, sizeof time)) == sizeof time;
  close(ends[0]);
  TEMP_FAILURE_RETRY(waitpid(copy, nullptr, 0));
  if (!answered) {
    throw RunError("the simulator failed on the way to its next event");
  }
  return time == 0 ? std::nullopt : std::optional(time);
}

void VpiSession::end_simulation() {
  if (!ended_) {
    vpi::vpi_control(vpi::finish, 0);
    // GHDL heeds that only after such a callback.
    vpi::call_back<&VpiSession::do_nothing>(this, Reason::after_delay);
  }
  while (!ended_) {
    resume();
  }
}

/// Only its exit status tells whether the simulator has failed.
void VpiSession::on_end() {
  if (answer_to_ >= 0) {
    answer_and_exit(answer_to_, 0);
  }
  if (before_end) {
    before_end();
  }
  const auto at_exit = [](int status, void* self) {
    auto& session = *static_cast<VpiSession*>(self);
    session.ended_ = true;
    session.exit_status_ = status;
    session.pause();
  };
  on_exit(at_exit, this);
}

}  // namespace tandem::hdl
