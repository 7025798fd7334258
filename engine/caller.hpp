// The program that drives a Simulation takes part in the run as one more discrete participant. Its
// next event is the time to advance to, its inputs read every output, and its outputs drive the
// inputs that have no connection. So the master algorithm needs no special case for it, and the
// monitors and the trace see all that it does.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "interfaces/kind.hpp"
#include "interfaces/messages.hpp"

namespace tandem {

/// Adds that participant, and its links, after all others. Its ports have the full names of those
/// that they are linked to, such as "room.temp".
ParticipantId add_caller(System& system, Wiring& wiring);

/// The participant's state. The methods that take names throw InputError, and then change nothing.
class CallerSide {
 public:
  /// `wiring` must outlive it.
  CallerSide(const Wiring& wiring, ParticipantId self);

  /// The simulator for the bus to host. It must not outlive this.
  std::unique_ptr<DiscreteSimulator> simulator();
  /// Takes a step request, before the simulator does, at a moment when no other discrete
  /// participant has anything to do. True if the run should pause for the caller.
  bool preview(const Request& request);
  /// The last row of signals.csv, since a run can end at a time when the caller is not stepped.
  void take_last_row(std::span<const double> row);

  /// The next pause comes at `until`, or at the first of the events.
  void await(Ticks until, const std::vector<std::string>& events);
  /// The awaited events that happened since the last call. All others are forgotten.
  std::vector<std::string> take_events();
  /// Ends the run at the current instant.
  void stop() { stops_ = true; }

  /// Where the port's value is kept up to date.
  const double& value_of(std::string_view port) const;
  void set(std::string_view input, double value);
  bool has_unsent_values() const { return !unsent_.empty(); }

 private:
  class Stepper;
  using PortsByName = std::map<std::string, PortIndex, std::less<>>;

  void step(Ticks now, std::span<const PortValue> inputs, Reaction& reaction);
  void take(PortIndex input, double value);
  bool has_arrived(Ticks now) const;
  [[noreturn]] void refuse(std::string_view port, std::string_view wanted) const;

  const Wiring& wiring_;
  const Description& ports_;
  PortsByName readable_;  ///< among its inputs
  PortsByName drivable_;  ///< among its outputs
  std::vector<double> read_;
  std::vector<double> driven_;
  std::vector<char> happened_;  ///< for each input, since the last `take_events`
  std::vector<PortValue> unsent_;
  std::vector<PortIndex> awaited_;
  Ticks until_ = 0;
  bool previewed_ = false;
  bool stops_ = false;
};

}  // namespace tandem
