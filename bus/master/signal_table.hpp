// The final values of the current instant, and the inputs that are on their way to each
// participant. Nothing tentative is ever put here.
#pragma once

#include <set>
#include <span>
#include <vector>

#include "bus/master/sampler.hpp"
#include "bus/routes.hpp"

namespace tandem {

class SignalTable {
 public:
  struct Inbox {
    std::vector<Input> inputs;
    bool woken = false;        ///< a discrete participant has to run
    bool state_event = false;  ///< and a state event is why
  };

  SignalTable(const Wiring& wiring, TimeBase base, Sampler& sampler);

  /// An event, or the value of a held signal: records it and sends it on. Throws RunError if it
  /// is not finite.
  void publish(Time now, PortRef output, double value);
  /// A plant's outputs at `now`. A continuous one that differs from `before` by more than
  /// `noise` (relative, with a floor of 1) has jumped, and wakes those who read it.
  void publish_outputs(Time now, ParticipantId plant, std::span<const double> before,
                       std::span<const double> values, double noise);
  /// Marks the listeners of the state event in a reply. Comes before its values are published.
  void announce(ParticipantId plant, const Reply& reply);

  /// Throws RunError if the value is not. A plant's may be so until its inputs are driven.
  void require_finite(Time now, PortRef output, double value) const;

  std::span<const double> outputs(ParticipantId participant) const {
    return participants_[index(participant)].outputs;
  }
  const Inbox& inbox(ParticipantId participant) const {
    return participants_[index(participant)].inbox;
  }
  /// Puts the current value of a continuous link into its discrete reader's inbox.
  void read(Time now, const Link& link);
  /// Appends the inbox to `inputs`, and empties it. Returns its `state_event`.
  bool deliver(ParticipantId participant, std::vector<Input>& inputs);

  /// The outputs that still changed in the last microsteps before the limit.
  const std::set<PortRef>& restless() const { return restless_; }
  void forget_restless() { restless_.clear(); }

 private:
  struct State {
    std::vector<double> outputs;
    std::vector<char> reported;
    std::vector<double> delivered;  ///< for each input, the value that the participant has
    Inbox inbox;
  };

  bool post(const Link& link, double value);
  void note_change(Time now, PortRef output);

  const Wiring& wiring_;
  TimeBase base_;
  Routes routes_;
  Sampler& sampler_;
  std::vector<State> participants_;
  std::set<PortRef> restless_;
};

}  // namespace tandem
