// Ends the process when a design keeps computing and its time stands still. A simulator that is in
// a zero-delay loop never hands back control, so only another thread can notice.
#pragma once

#include <atomic>
#include <cstdint>
#include <string>
#include <thread>

#include "base/time.hpp"

namespace tandem::digital {

class Watchdog {
 public:
  /// Watches the calling thread, which keeps `time` up to date. `limit` is the CPU time that one
  /// instant may take.
  Watchdog(const std::atomic<std::int64_t>& time, const Duration& limit, std::string component,
           TimeBase time_base);

 private:
  std::jthread thread_;
};

}  // namespace tandem::digital
