// The bus's time, and the requests of the round that is being put together.
#pragma once

#include <span>
#include <vector>

#include "bus/master/signal_table.hpp"

namespace tandem {

class Rounds {
 public:
  Rounds(const Wiring& wiring, const Schedule& settings, Recorder& recorder);

  Time now() const { return now_; }
  /// Ends the instant, and begins the one at `time`.
  void move_to(Ticks time);
  /// Throws RunError for a zero-delay loop that does not settle.
  void next_microstep();

  void begin() { round_.clear(); }
  /// A participant's next request, at the bus's time and with the samples that rows wait for.
  Request& prepare(ParticipantId participant, Request::Kind kind, Ticks until);
  /// Prepares a request, and adds it to the round.
  Request& ask(ParticipantId participant, Request::Kind kind, Ticks until);
  bool has_requests() const { return !round_.empty(); }
  std::span<ParticipantId> asked() { return round_; }
  const Request& request(ParticipantId participant) const { return requests_[index(participant)]; }

  const Wiring& wiring;
  Schedule schedule;  ///< its stop moves up if a participant ends the run
  Sampler sampler;
  SignalTable signals;

 private:
  std::vector<Request> requests_;
  std::vector<ParticipantId> round_;
  Time now_;
};

}  // namespace tandem
