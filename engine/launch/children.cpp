#include "engine/launch/children.hpp"

#include <thread>

namespace tandem {

void Children::start(ParticipantId participant, const Program& program,
                     const Environment& variables) {
  running_.try_emplace(participant, Invocation{program.command, program.directory, variables});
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
