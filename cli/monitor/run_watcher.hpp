// `run --watch`. A thread follows the trace file, as a monitor in another process would, so the run
// shares nothing with the page and never waits for it.
#pragma once

#include <filesystem>
#include <mutex>
#include <thread>

#include "cli/monitor/trace_view.hpp"
#include "cli/monitor/watch_server.hpp"

namespace tandem {

class RunWatcher {
 public:
  /// Throws InputError if it cannot listen.
  RunWatcher(int port, const std::string& title, std::filesystem::path folder);

  /// The folder holds this run now, and no longer an earlier one. May be called again.
  void start();
  /// The results have been written: a page that is open gets the whole report.
  void finish();

 private:
  void follow(const std::stop_token& stop);

  std::filesystem::path folder_;
  std::mutex mutex_;  ///< for the next two
  TraceView view_;
  TraceMonitor monitor_;
  WatchServer server_;
  std::jthread follower_;
};

}  // namespace tandem
