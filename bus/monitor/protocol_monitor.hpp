// Holds traffic against formal/models/bus.xml. The generated Bus keeps its ledger from what was
// really sent and reported, and its queries judge P1 to P4 on that ledger after each message.
// Conformance is that Bus allows each request, and each interface automaton each reply.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <variant>
#include <vector>

#include "formal/verdict.hpp"
#include "interfaces/continuous_interface.hpp"
#include "interfaces/discrete_interface.hpp"

namespace tandem {

class ProtocolMonitor {
 public:
  /// `header` must outlive it.
  explicit ProtocolMonitor(const TraceHeader& header);

  void request(ParticipantId participant, const Request& request);
  /// Whether the reply answers the open request and fits the participant's ports. If not, that is a
  /// violation, and it must go no further.
  bool admits(ParticipantId participant, const Reply& reply);
  /// `listeners` are the discrete participants that its state event is for.
  void reply(ParticipantId participant, const Reply& reply,
             std::span<const ParticipantId> listeners);
  /// The participant says that it waits, though it has a request to answer.
  void waiting(ParticipantId participant);
  /// Each property keeps its first violation.
  void violate(std::string_view property, ParticipantId participant, std::string_view cause);

  Ticks now() const { return bus_.now; }
  bool idle() const { return open_requests_ == 0; }
  const Request& last_request(ParticipantId participant) const {
    return parties_[index(participant)].request;
  }
  /// Whether sequence numbers show that messages are missing.
  bool has_gap() const { return gap_; }
  /// Whether every participant has answered the end of a run that did not fail.
  bool finished() const { return finished_ == parties_.size(); }
  std::size_t violations() const { return violations_; }
  /// P0 to P4, then conformance. Those not violated are satisfied only if the run is `complete`.
  std::vector<Verdict> verdicts(bool complete) const;

 private:
  struct Party {
    automata::Int number = 0;  ///< in the model, among those of its domain
    /// Follows the participant's own automaton, until the two part.
    std::variant<std::monostate, DiscreteInterface, ContinuousInterface> mirror;
    Request request;
    bool open = false;
    bool waiting = false;
  };
  /// What a counterexample shows of a message.
  struct Note {
    ParticipantId participant{};
    std::optional<Request::Kind> request;
    Ticks time = 0;
    Ticks bound = 0;
    bool state_event = false;
  };

  void require(bool allowed, ParticipantId participant, std::string_view what);
  void check_invariants(ParticipantId participant);
  void check_deadlock();
  void enter_request(ParticipantId participant, const Request& request);
  void mirror_request(Party& party);
  void mirror_reply(Party& party, const Reply& reply);
  std::string describe(const Note& note) const;

  const TraceHeader& header_;
  automata::Bus bus_;
  std::vector<Party> parties_;
  std::array<Verdict, 6> verdicts_;
  std::array<Note, 8> notes_{};
  std::size_t noted_ = 0;
  std::size_t violations_ = 0;
  std::size_t open_requests_ = 0;
  std::size_t finished_ = 0;
  bool gap_ = false;
  bool any_waiting_ = false;
  Reply expected_;
};

}  // namespace tandem
