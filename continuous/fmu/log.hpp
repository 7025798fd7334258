// What an FMU logs: its first warnings are shown, and its errors are kept for the message of the
// call that fails. Some FMUs hand the callbacks another pointer than they were given, so a message
// belongs to the FMU that this thread called last.
#pragma once

#include <string>
#include <utility>

#include "continuous/fmu/abi.hpp"

namespace tandem::fmi {

class Log {
 public:
  explicit Log(std::string component) : component_(std::move(component)) {}
  Log(const Log&) = delete;
  Log& operator=(const Log&) = delete;
  ~Log();

  /// Before each call of the FMU.
  void listen() { listener() = this; }
  /// ": " and the errors since the last time, or nothing.
  std::string take_complaint() { return std::exchange(complaint_, {}); }
  void forget() { complaint_.clear(); }

  /// The callback of FMI 1.0 and 2.0.
  static void formatted(void*, const char*, Status status, const char*, const char* format, ...);
  /// The callback of FMI 3.0.
  static void plain(void*, Status status, const char*, const char* message);

 private:
  static Log*& listener() {
    thread_local Log* current = nullptr;
    return current;
  }

  std::string component_;
  std::string complaint_;
  int warnings_ = 0;
};

}  // namespace tandem::fmi
