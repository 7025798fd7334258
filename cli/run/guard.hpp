// The command's own process stands guard while a child does the work, so that no crash or signal
// leaves a participant behind. This takes over the process's signals and children.
#pragma once

#include <chrono>
#include <functional>
#include <string>
#include <string_view>

#include "base/diagnostic.hpp"

namespace tandem {

/// Runs `work` in a child process, at the head of a process group of its own, and returns its
/// wait status once that whole group is gone. The two watch over each other: an interrupt of this
/// process, or its death, becomes `interruption()` in the child, which can then end in order.
/// `title` is what `ps` shows for the child. One that stays stopped for `longest_stop` is killed.
int run_under_guard(const std::string& title, std::chrono::milliseconds longest_stop,
                    const std::function<ExitStatus()>& work);

/// In the child: why it should end, or empty.
std::string_view interruption();

}  // namespace tandem
