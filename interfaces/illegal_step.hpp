// What a generated automaton throws when its model has no edge for a step.
#pragma once

#include <string>
#include <string_view>

#include "base/diagnostic.hpp"

namespace tandem {

class IllegalStep : public RunError {
 public:
  /// `channel` is what arrived, or empty if the automaton could not go on by itself.
  IllegalStep(std::string_view automaton, std::string_view location, std::string_view channel)
      : RunError("illegal step at " + std::string(automaton) + "." + std::string(location) + ": " +
                 (channel.empty() ? "no edge is enabled" : "no edge takes ") +
                 std::string(channel)) {}
  /// The same, with the values that were refused.
  IllegalStep(const IllegalStep& step, const std::string& detail)
      : RunError(step.what() + (" (" + detail + ")")) {}
};

/// Lets an automaton go on to its next output, which must be `expected`. `explain` words the
/// values, for the error.
template <typename Automaton, typename Channel, typename Explain>
void expect_channel(Automaton& automaton, Channel expected, Explain explain) {
  try {
    if (const Channel sent = automaton.send(); sent != expected) {
      throw RunError("on its way to " + std::string(automaton.location_name()) +
                     " the automaton sent " + std::string(channel_name(sent)) + " in place of " +
                     std::string(channel_name(expected)));
    }
  } catch (const IllegalStep& step) {
    throw IllegalStep(step, explain());
  }
}

}  // namespace tandem
