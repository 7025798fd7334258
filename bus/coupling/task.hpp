// A coupling scheme's work over several rounds of requests, as a coroutine, so that it reads as the
// loop that it is. A task runs when it is resumed, until it awaits replies or ends.
#pragma once

#include <coroutine>
#include <exception>
#include <utility>

namespace tandem {

/// `co_await Replies{}` goes on once the requests that were made have been answered.
struct Replies : std::suspend_always {};

class [[nodiscard]] Task {
 public:
  struct promise_type;
  using Handle = std::coroutine_handle<promise_type>;

  struct promise_type {
    Task* awaited = nullptr;  ///< a task that this one waits for
    std::exception_ptr error;

    Task get_return_object() { return Task(Handle::from_promise(*this)); }
    static std::suspend_always initial_suspend() { return {}; }
    static std::suspend_always final_suspend() noexcept { return {}; }
    static void return_void() {}
    void unhandled_exception() { error = std::current_exception(); }
  };

  Task() = default;
  Task(Task&& other) noexcept : handle_(std::exchange(other.handle_, {})) {}
  Task& operator=(Task&& other) noexcept {
    std::swap(handle_, other.handle_);
    return *this;
  }
  ~Task() {
    if (handle_) {
      handle_.destroy();
    }
  }

  bool is_under_way() const { return handle_ && !handle_.done(); }

  /// Returns whether it now waits for replies. Throws what the task throws.
  bool resume() {
    if (!is_under_way()) {
      return false;
    }
    promise_type& promise = handle_.promise();
    if (promise.awaited != nullptr && promise.awaited->resume()) {
      return true;
    }
    promise.awaited = nullptr;
    handle_.resume();
    if (promise.error) {
      std::rethrow_exception(promise.error);
    }
    return !handle_.done();
  }

  // One task may await another.
  bool await_ready() { return !resume(); }
  void await_suspend(Handle waiting) { waiting.promise().awaited = this; }
  static void await_resume() {}

 private:
  explicit Task(Handle handle) : handle_(handle) {}

  Handle handle_;
};

}  // namespace tandem
