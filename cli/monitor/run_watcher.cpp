#include "cli/monitor/run_watcher.hpp"

#include <csignal>
#include <fstream>

#include "base/file_search.hpp"
#include "cli/report/report.hpp"

namespace tandem {

RunWatcher::RunWatcher(int port, const std::string& title, std::filesystem::path folder)
    : folder_(std::move(folder)),
      view_(title, {}),
      monitor_([](const Verdict&) {},
               view_.plotting([this] { return &monitor_.monitor().header(); }, {})),
      server_(port, [this] {
        const std::lock_guard lock(mutex_);
        return view_.json(view_.state_of(monitor_));
      }) {}

void RunWatcher::start() {
  if (!follower_.joinable() && is_plain_file(folder_ / "run.trace")) {
    follower_ = std::jthread([this](const std::stop_token& stop) { follow(stop); });
  }
}

void RunWatcher::follow(const std::stop_token& stop) try {
  sigset_t all;
  sigfillset(&all);
  pthread_sigmask(SIG_BLOCK, &all, nullptr);
  std::ifstream file(folder_ / "run.trace", std::ios::binary);
  TraceParser parser;
  for (std::string block(std::size_t{1} << 16, '\0'); !stop.stop_requested(); file.clear()) {
    if (file.read(block.data(), std::ssize(block)).gcount() == 0) {
      std::this_thread::sleep_for(std::chrono::milliseconds(20));
      continue;
    }
    parser.feed({block.data(), static_cast<std::size_t>(file.gcount())});
    const std::lock_guard lock(mutex_);
    while (const std::optional<TraceRecord> record = parser.next()) {
      monitor_.take(*record);
    }
  }
} catch (const std::runtime_error& error) {
  std::fprintf(stderr, "warning: --watch cannot follow the run: %s\n", error.what());
}

void RunWatcher::finish() {
  follower_.request_stop();
  try {
    server_.finish([this] { return report_json(folder_); });
  } catch (const InputError&) {  // the run has said that it could not write its results
  }
}

}  // namespace tandem
