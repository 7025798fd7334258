// The master algorithm, as a pure state machine: replies in, requests out, with no socket, thread
// or wall clock. It works in rounds. All requests of a round may be served at once, and all their
// replies are taken before the next round.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "bus/master/continuous_side.hpp"
#include "bus/master/discrete_side.hpp"

namespace tandem {

class Master {
 public:
  struct Counts {
    std::uint64_t instants = 1;
    std::uint64_t state_events = 0;
    std::uint64_t retreats = 0;
    std::uint64_t rejected_steps = 0;
  };

  /// `wiring` and `recorder` must outlive it. Throws InputError as `check_retreat` does.
  Master(const Wiring& wiring, const Schedule& schedule, Recorder& recorder);

  /// Lets its host pace the run, or end it by throwing. Neither is needed.
  struct Pace {
    std::function<Ticks()> furthest;     ///< how far time may move at once; later than now
    std::function<void(Ticks)> on_move;  ///< time has moved, and nothing has happened there yet
  } pace;

  /// The participants that have a request now; none once the run has reached its end. Throws
  /// RunError for a loop that does not settle, Zeno behaviour, or a value that is not finite.
  std::span<const ParticipantId> next_round();
  const Request& request(ParticipantId participant) const { return rounds_.request(participant); }
  /// The same participants in the order of the file, which is the one to take their replies in.
  std::span<const ParticipantId> reply_order();
  /// Takes a reply that is well formed and legal; the monitors see to that. May throw likewise.
  void take(ParticipantId participant, const Reply& reply);

  /// Ends the run, at its end or at any other point: each participant gets a `finish` request.
  void finish(const std::string& failure);
  /// Takes only the sampled values of a reply: of a failed one, or after `finish`.
  void take_samples(ParticipantId participant, const Reply& reply) {
    rounds_.sampler.fill(participant, reply.samples);
  }
  /// Records the rows that still wait for a participant that is gone.
  void close() { rounds_.sampler.abandon(); }

  Ticks now() const { return rounds_.now().ticks; }
  Counts counts() const;
  const ContinuousSide& plants() const { return plants_; }
  /// Whether state events of simulators that cannot retreat may be up to `max_step` late.
  bool delivers_late() const { return plants_.delivers_late(); }

 private:
  /// False at the end of the run.
  bool move_time();
  void move_to(Ticks time);

  Rounds rounds_;
  DiscreteSide discretes_;
  ContinuousSide plants_;
  std::uint64_t instants_ = 1;
};

}  // namespace tandem
