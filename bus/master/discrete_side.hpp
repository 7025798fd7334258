// The master's dealings with the discrete simulators: who is due, and how far one may run ahead.
#pragma once

#include <vector>

#include "bus/master/rounds.hpp"

namespace tandem {

class ContinuousSide;

class DiscreteSide {
 public:
  explicit DiscreteSide(Rounds& rounds);

  /// Steps all that are due, once the plants that they read are known at this time. Returns whether
  /// it made requests.
  bool step(ContinuousSide& plants);
  void take(ParticipantId participant, const Reply& reply);

  /// The earliest next event, and at most the stop time or what the waiting rows allow.
  Ticks next_event() const { return next_event_but(nullptr); }
  Ticks next_event(ParticipantId participant) const { return at(participant).next; }
  bool runs_ahead(ParticipantId participant) const { return at(participant).runs_ahead; }

 private:
  struct Discrete {
    ParticipantId id{};
    bool runs_ahead = false;
    bool needs_inputs = true;  ///< its next step must be a plain one
    Ticks next = 0;
    std::vector<const Link*> reads;  ///< its continuous inputs
  };

  const Discrete& at(ParticipantId participant) const { return all_[place_[index(participant)]]; }
  bool is_due(const Discrete& discrete) const;
  Ticks next_event_but(const Discrete* except) const;
  Ticks run_ahead_bound(const Discrete& discrete, const ContinuousSide& plants) const;

  Rounds& rounds_;
  std::vector<Discrete> all_;
  std::vector<const Discrete*> due_;  ///< in this round
  std::vector<std::size_t> place_;    ///< of each discrete participant in `all_`
};

}  // namespace tandem
