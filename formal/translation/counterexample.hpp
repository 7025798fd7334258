// A run of the timed automata, told in the user's components, states and seconds.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "base/time.hpp"
#include "model/system/replay.hpp"

namespace tandem {

struct Happening {
  enum class Kind { transition, input, ignored };

  Kind kind = Kind::transition;
  Duration time;
  std::string component;  ///< "top.left.motor"
  std::string from;       ///< the states, of a transition
  std::string to;
  std::string text;  ///< "green -> waiting on button"
  /// The variables that changed and the values emitted or received, by their names in the
  /// component.
  std::vector<std::pair<std::string, double>> values;
};

struct Counterexample {
  std::vector<Happening> happenings;
  Duration end;
  std::string ending;      ///< a sentence on what follows the last happening; may be empty
  Replay replay;           ///< stops at `end`
  bool simulated = false;  ///< it was seen in the simulator, plants and all

  /// One line for each happening, with the middle of a long run left out, then the ending.
  std::vector<std::string> lines() const;
};

}  // namespace tandem
