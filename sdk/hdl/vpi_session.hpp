// Turns VPI's callbacks into calls. The simulator owns the process's main loop, and the bus wants
// one too, so the bus's side runs as a coroutine, which hands over whenever the simulator is to
// run.
#pragma once

#include <ucontext.h>

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "sdk/hdl/vpi.hpp"

namespace tandem::hdl {

class VpiSession {
 public:
  /// `body` begins at the start of the simulation, and its result is the process's exit status.
  explicit VpiSession(std::function<int()> body);

  /// Lets the simulator run until a callback calls `pause`, or the simulation has ended.
  void resume();
  /// For a callback.
  void pause();

  /// Runs until the current time has no event left, or else until another callback pauses.
  void resume_until_quiet();
  bool is_quiet() const { return !awaits_quiet_; }
  /// Runs to the start of the next time that has an event, and makes sure that `limit` has one.
  /// The current time must be quiet.
  void resume_until_next_time(std::uint64_t limit);
  /// The next time that has an event, without going there. The current time must be quiet.
  std::optional<std::uint64_t> peek_next_time();
  void end_simulation();

  bool has_ended() const { return ended_; }
  /// With which the simulator meant to exit, once it has ended.
  int exit_status() const { return exit_status_; }

  /// Called at the last moment at which VPI can be used.
  std::function<void()> before_end;

 private:
  void on_start();
  void on_quiet();
  void on_next_time();
  void on_end();
  void do_nothing() {}

  std::function<int()> body_;
  ucontext_t simulator_{};
  ucontext_t bus_{};
  bool awaits_quiet_ = false;
  std::uint64_t last_limit_ = 0;
  bool ended_ = false;
  int exit_status_ = 0;
  int answer_to_ = -1;  ///< in the copy of the process that `peek_next_time` makes, its pipe
};

}  // namespace tandem::hdl
