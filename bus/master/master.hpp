// The synchronization algorithm, as a pure state machine: replies in, requests out, with no
// socket, thread or wall clock. It works in rounds. All requests of a round may be served at
// once, and all their replies are taken before the next round.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "bus/coupling/coupling.hpp"
#include "bus/master/sampler.hpp"
#include "bus/master/signal_table.hpp"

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
  const Request& request(ParticipantId participant) const { return requests_[index(participant)]; }
  /// The same participants in the order of the file, which is the one to take their replies in.
  std::span<const ParticipantId> reply_order();
  /// Takes a reply that is well formed and legal; the monitors see to that. May throw likewise.
  void take(ParticipantId participant, const Reply& reply);

  /// Ends the run, at its end or at any other point: each participant gets a `finish` request.
  void finish(const std::string& failure);
  /// Takes only the sampled values of a reply: of a failed one, or after `finish`.
  void take_samples(ParticipantId participant, const Reply& reply) {
    sampler_.fill(participant, reply.samples);
  }
  /// Records the rows that still wait for a participant that is gone.
  void close() { sampler_.abandon(); }

  Ticks now() const { return now_.ticks; }
  const Counts& counts() const { return counts_; }
  /// Whether state events of simulators that cannot retreat may be up to `max_step` late.
  bool delivers_late() const { return late_events_; }

 private:
  struct Discrete {
    ParticipantId id{};
    bool runs_ahead = false;
    bool needs_inputs = true;  ///< its next step must be a plain one
    Ticks next = 0;
    std::vector<const Link*> reads;  ///< its continuous inputs
  };

  struct Group {
    enum class Stage {
      away,      ///< on an advance that still stands
      gathered,  ///< all its plants are at the bus's time, or on their way back to it
      sweeping,  ///< their feed-through is being evaluated
      solved,    ///< their values are on the signal table
      launched,  ///< they have their estimates, and were asked to advance from this instant
    };

    Coupling coupling;
    std::vector<std::size_t> neighbours;  ///< the discrete participants that it is wired to
    Stage stage = Stage::gathered;
    bool unjudged = false;  ///< the error of its last exchange step is yet to be looked at
    bool jumped = false;    ///< by a state event or an input, at this instant
    std::size_t sweep_position = 0;
    Ticks launched_at = 0;
    Ticks lookahead = 0;  ///< how far it goes before a discrete simulator that runs ahead
  };

  // The stages of an instant, in order. Each returns whether it made requests.
  bool judge_exchange_steps();
  void accept_arrivals();
  bool gather_touched_plants();
  bool solve_feed_through();
  bool step_discrete();
  bool collect_samples();
  bool advance_plants();
  bool advance_rigid_plants();
  /// False at the end of the run.
  bool move_time();

  void introduce(const Link& link);
  Request& prepare(ParticipantId participant, Request::Kind kind, Ticks until);
  /// Prepares a request, and adds it to the round.
  Request& ask(ParticipantId participant, Request::Kind kind, Ticks until);
  bool retreat_group(Group& group, Ticks time);
  void accept_state_event(Group& group, PlantState& plant);
  bool sweep(Group& group);
  void publish_evaluations(Group& group);
  void take_from_plant(PlantState& plant, const Request& request, const Reply& reply);
  bool is_due(const Discrete& discrete) const;
  Ticks run_ahead_bound(const Discrete& discrete) const;
  bool must_advance(const PlantState& plant) const;
  void launch(Group& group);
  Ticks horizon(const Group& group) const;
  void advance(Group& group, PlantState& plant, Ticks until);
  Ticks earliest_pending(const Discrete* except = nullptr) const;
  void move_to(Ticks time);
  void next_microstep();

  const Wiring& wiring_;
  Schedule schedule_;
  bool late_events_;
  bool has_rigid_plants_ = false;
  Sampler sampler_;
  SignalTable signals_;
  std::vector<Discrete> discretes_;
  std::vector<Group> groups_;
  std::vector<PlantState*> plants_;  ///< in the order of the file
  std::vector<std::size_t> place_;   ///< of each participant in `discretes_` or `plants_`
  std::vector<Group*> group_of_;     ///< of each of `plants_`
  std::vector<Request> requests_;
  std::vector<ParticipantId> round_;
  std::vector<Input> corrections_;
  Time now_;
  Counts counts_;
};

}  // namespace tandem
