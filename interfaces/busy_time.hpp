// Adds up many short spans of wall time. Reading the system's clock would cost as much as a small
// request does, so it counts processor cycles where it can, and converts them once.
#pragma once

#include <chrono>
#include <cstdint>

namespace tandem {

class BusyTime {
 public:
  void start() { busy_ -= count(); }
  void stop() { busy_ += count(); }

  /// Between each `start` and its `stop`.
  double seconds() const {
    const std::chrono::duration<double> age = Clock::now() - born_;
    const std::int64_t counted = count() - count_at_birth_;
    return counted > 0 ? age.count() * static_cast<double>(busy_) / static_cast<double>(counted)
                       : 0;
  }

 private:
  using Clock = std::chrono::steady_clock;

  static std::int64_t count() {
#if defined(__x86_64__)
    return static_cast<std::int64_t>(__builtin_ia32_rdtsc());
#else
    return Clock::now().time_since_epoch().count();
#endif
  }

  Clock::time_point born_ = Clock::now();
  std::int64_t count_at_birth_ = count();
  std::int64_t busy_ = 0;
};

}  // namespace tandem
