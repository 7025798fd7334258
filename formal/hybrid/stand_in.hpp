// `verify_as`: a DEVS model or an automaton stands in for a component in a proof, and a run checks
// that the real component does nothing that its stand-in could not do.
#pragma once

#include <memory>

#include "formal/verdict.hpp"
#include "model/system/wiring.hpp"

namespace tandem {

bool has_stand_in(const Component& component);

/// The model that `verify_as` names, under the component's name. Throws InputError.
Component read_stand_in(const Component& component);

/// Checks that the timed inputs and outputs of a participant are a trace of its stand-in. It
/// follows every state that the stand-in may be in, so hidden choices and delays are allowed for.
/// The times given to its methods never decrease.
class StandInMonitor {
 public:
  /// The participant has a stand-in. Throws InputError if that lacks a port which is connected.
  StandInMonitor(const System& system, const Wiring& wiring, ParticipantId participant);
  StandInMonitor(StandInMonitor&& other) noexcept;
  StandInMonitor& operator=(StandInMonitor&& other) noexcept;
  ~StandInMonitor();

  /// An event, or a value of a signal, that the participant received or sent. Ports are the
  /// participant's. Repeating a signal's value is harmless.
  void input(Ticks time, PortIndex port, double value);
  void output(Ticks time, PortIndex port, double value);
  /// Nothing more happens before `time`. At the end of a whole run, give the stop time plus one.
  void advance(Ticks time);

  /// Named "COMPONENT.verify_as". Satisfied so far, or else final.
  const Verdict& verdict() const;

 private:
  class Tracker;
  std::unique_ptr<Tracker> tracker_;
};

}  // namespace tandem
