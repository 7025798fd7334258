// How the threads that keep a connection alive wait between their rounds.
#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <stop_token>

namespace tandem {

/// True if the thread was told to stop.
inline bool sleep_unless_stopped(const std::stop_token& stop, std::chrono::milliseconds time) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  return std::condition_variable_any().wait_for(lock, stop, time,
                                                [&] { return stop.stop_requested(); });
}

}  // namespace tandem
