#include "engine/launch/children.hpp"

#include <future>

#include "base/stoppable_sleep.hpp"

namespace tandem {

Children::Children(const std::vector<Start>& starts) {
  std::packaged_task<void()> start_all([&] {
    for (const Start& each : starts) {
      start(each);
    }
  });
  std::future<void> started = start_all.get_future();
  parent_ = std::jthread([task = std::move(start_all)](const std::stop_token& stop) mutable {
    task();
    while (!sleep_unless_stopped(stop, std::chrono::hours(1))) {
    }
  });
  started.get();
}

void Children::start(const Start& start) {
  try {
    running_.try_emplace(start.participant, start.invocation);
  } catch (const InputError& error) {
    throw InputError(start.component->settings.where(),
                     start.component->name + ": " + error.what());
  }
}

std::optional<Children::Exit> Children::reap() {
  for (auto& [participant, process] : running_) {
    if (const std::optional<int> status = process.poll()) {
      const Exit exit{participant, *status};
      running_.erase(exit.participant);
      return exit;
    }
  }
  return std::nullopt;
}

std::optional<Children::Exit> Children::await(std::chrono::milliseconds patience) {
  const auto deadline = std::chrono::steady_clock::now() + patience;
  std::optional<Exit> first_bad;
  while (!running_.empty() && std::chrono::steady_clock::now() < deadline) {
    if (const std::optional<Exit> exit = reap(); !exit) {
      std::this_thread::sleep_for(std::chrono::microseconds(200));
    } else if (exit->wait_status != 0 && !first_bad) {
      first_bad = exit;
    }
  }
  return first_bad;
}

}  // namespace tandem
