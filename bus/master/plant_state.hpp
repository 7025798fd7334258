// What the master knows of a continuous participant.
#pragma once

#include <vector>

#include "bus/master/pile_up.hpp"
#include "interfaces/messages.hpp"

namespace tandem {

struct PlantState {
  ParticipantId id{};
  bool can_retreat = true;
  /// Its last word on where it stands. While `stand.time` is past the bus's time it is tentative.
  Reply stand;
  bool published = true;          ///< `stand` is on the signal table
  bool evaluated = false;         ///< `stand` has values from new inputs, which may yet change
  bool read_once = false;         ///< its initial values are on the signal table
  bool at_rest = false;           ///< nothing more can fire where it stands
  Ticks known_at = -1;            ///< the time of its values on the signal table
  Ticks event_at = -1;            ///< the time of its last state event
  std::vector<Input> estimates;   ///< extrapolated inputs for its next advance
  std::vector<Input> held;        ///< and the other inputs for it
  std::vector<PileUpWatch> zeno;  ///< for each output

  /// Its outputs on arrival where it stands, before any state event there.
  const std::vector<double>& arrival() const {
    return stand.before.empty() ? stand.values : stand.before;
  }
};

}  // namespace tandem
