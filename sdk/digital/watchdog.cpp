#include "sdk/digital/watchdog.hpp"

#include <fmt/core.h>
#include <pthread.h>
#include <unistd.h>

#include <chrono>
#include <condition_variable>
#include <csignal>
#include <ctime>
#include <mutex>
#include <utility>

#include "base/diagnostic.hpp"

namespace tandem::digital {
namespace {

constexpr std::chrono::milliseconds watchdog_period{100};

std::int64_t nanoseconds_on(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return time.tv_sec * std::int64_t{1'000'000'000} + time.tv_nsec;
}

}  // namespace

Watchdog::Watchdog(const std::atomic<std::int64_t>& time, const Duration& limit,
                   std::string component, TimeBase time_base) {
  clockid_t clock = CLOCK_PROCESS_CPUTIME_ID;
  pthread_getcpuclockid(pthread_self(), &clock);
  thread_ = std::jthread([&time, limit, component = std::move(component), time_base,
                          clock](const std::stop_token& stop) {
    sigset_t signals;
    sigfillset(&signals);
    pthread_sigmask(SIG_BLOCK, &signals, nullptr);
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any sleep;
    const Ticks allowed = TimeBase(-9).ticks(limit);
    std::int64_t instant = time;
    std::int64_t since = nanoseconds_on(clock);
    while (!sleep.wait_for(lock, stop, watchdog_period, [&] { return stop.stop_requested(); })) {
      const std::int64_t used = nanoseconds_on(clock);
      if (const std::int64_t now = time; std::exchange(instant, now) != now) {
        since = used;
      } else if (used - since > allowed) {
        fmt::print(stderr,
                   "error: {}: the design has used {} of CPU time at t = {} s, and time has not "
                   "moved on. Look for a loop without a delay; if the instant has that much to do, "
                   "raise `instant_limit`\n",
                   component, limit.text(), time_base.decimal(instant));
        _exit(static_cast<int>(ExitStatus::failed));
      }
    }
  });
}

}  // namespace tandem::digital
