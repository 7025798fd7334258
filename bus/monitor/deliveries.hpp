// What each discrete participant is owed at its input ports, from the outputs that others reported.
// The protocol's model has no values, so this is the part of P1 that it leaves out.
#pragma once

#include <optional>
#include <vector>

#include "interfaces/messages.hpp"

namespace tandem {

/// Late in an instant the bus takes a smaller change for none.
bool differ_beyond_rounding(double a, double b);

class Deliveries {
 public:
  /// A value that did not reach its port.
  struct Missing {
    const Link* link = nullptr;
    double value = 0;
  };

  /// `wiring` must outlive it.
  explicit Deliveries(const Wiring& wiring);

  /// An event, or a new value of a held output, is on its way to a discrete participant.
  void expect(const Link& link, double value);
  /// Takes a participant's step request, which must carry all that it is owed.
  std::optional<Missing> take(ParticipantId participant, const std::vector<Input>& inputs);
  /// Time moves on. An event that wakes its listener must have been delivered by now.
  std::optional<Missing> overdue() const;

 private:
  struct Listener {
    std::vector<Missing> owed;
    std::vector<double> held;  ///< by input, as last delivered
  };

  bool wakes(const Link& link) const;

  const Wiring& wiring_;
  std::vector<Listener> listeners_;
  std::size_t waking_ = 0;   ///< how many of the owed are events that wake
  std::vector<Input> rest_;  ///< of the request being taken
};

}  // namespace tandem
