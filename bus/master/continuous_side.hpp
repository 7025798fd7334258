// The master's dealings with the plants. They form groups, each with a coupling scheme, in an order
// in which every group comes after those that feed it. No plant is ever past one that feeds it
// from another group.
#pragma once

#include <deque>
#include <memory>
#include <vector>

#include "bus/coupling/coupling.hpp"
#include "bus/master/rounds.hpp"

namespace tandem {

class DiscreteSide;

class ContinuousSide final : private PlantRequests {
 public:
  /// Throws InputError as `check_retreat` does.
  ContinuousSide(Rounds& rounds, const DiscreteSide& discretes);

  // The stages of the cycle. Each that returns a bool tells whether it made requests.

  /// Goes on with what a scheme began in an earlier round.
  bool continue_coupling();
  /// Publishes the plants that time has caught up with.
  void accept_state_events();
  /// Takes back what a new input has made untrue, and evaluates the outputs that follow it at once.
  bool follow_inputs();
  bool advance();

  /// Gets the plant's outputs at this time into the signal table, which may take a request.
  void read(ParticipantId plant);
  /// Gives the waiting rows the values of plants that lead, and so cannot be asked for them.
  void fill_rows();
  void take(ParticipantId participant, const Reply& reply);

  Ticks earliest_position() const;
  bool delivers_late() const { return late_events_; }
  std::uint64_t state_events() const { return state_events_; }
  std::uint64_t retreats() const { return retreats_; }
  /// One for each group whose plants feed, or are fed by, a plant.
  std::vector<CouplingReport> reports() const;
  /// For the failure of a plant in a group, whose cause may lie in another: their connections.
  std::string sharing_note(ParticipantId participant) const;
  /// Of the group that has had the most requests.
  std::string bottleneck() const;

 private:
  /// When a group is asked to advance, within an instant.
  enum class Turn {
    first,    ///< it can roll back
    leading,  ///< it cannot, but others need its values: as far as nothing can reach it
    last,     ///< it cannot: as far as all others have come
  };

  struct Group {
    std::vector<PlantState*> plants;
    std::unique_ptr<Coupling> coupling;
    Turn turn = Turn::first;
    std::vector<ParticipantId> neighbours;  ///< the discrete participants that it is wired to
    /// Of one that leads: all whose doings can change its inputs.
    std::vector<ParticipantId> discrete_causes;
    std::vector<const PlantState*> plant_causes;
    Task task;
    bool outputs_stale = true;  ///< an input that feeds through has changed
    bool solving = false;       ///< its outputs are yet to be published
    Ticks advanced_at = 0;
    Ticks lookahead = 0;  ///< how far it goes before a discrete simulator that runs ahead
  };

  // Setting up, in plant_groups.cpp.
  void add_group(const PlantGroup& plan);
  void choose_recording(PlantState& plant, Scheme scheme, bool feeds_others);
  void find_causes(Group& group, const Predecessors& graph);

  // Values at an instant, in plant_outputs.cpp.
  bool accept_state_event(PlantState& plant, bool& hidden_change);
  void pass_on_jumps(const PlantState& plant, std::span<const double> before, bool within_group);
  bool retreat_touched();
  bool solve_stale_outputs();
  void publish_evaluations(Group& group);
  void read_waveforms(const PlantState& plant, Ticks time, std::span<double> outputs) const;

  // Advancing, in continuous_side.cpp.
  bool must_advance(const PlantState& plant) const;
  bool is_ready(const Group& group) const;
  Ticks horizon(Group& group);
  void start_advance(Group& group, Ticks until, bool one_step);
  bool advance_reversible();
  bool advance_leaders();
  bool advance_last();
  bool collect_samples();

  Ticks now() const override { return rounds_.now().ticks; }
  bool has_input(const PlantState& plant) const override {
    return !rounds_.signals.inbox(plant.id).inputs.empty();
  }
  bool has_direct_input(const PlantState& plant) const override;
  void evaluate(PlantState& plant) override;
  void advance(PlantState& plant, Ticks until, bool one_step) override;
  void retreat(PlantState& plant, Ticks time) override;
  void sample(PlantState& plant, const std::vector<Ticks>& times) override;
  Request& ask_with_inputs(PlantState& plant, Request::Kind kind, Ticks until);

  Group& group_of(const PlantState& plant) const { return *group_of_[index(plant.id)]; }

  Rounds& rounds_;
  const DiscreteSide& discretes_;
  const bool late_events_;
  std::deque<PlantState> storage_;
  std::deque<Feed> feeds_;
  std::vector<Group> groups_;
  std::vector<PlantState*> plants_;    ///< in the order of the file
  std::vector<PlantState*> plant_of_;  ///< for each participant
  std::vector<Group*> group_of_;       ///< likewise
  std::vector<PlantState*> leaders_;
  std::vector<Group*> under_way_;
  std::vector<Ticks> bound_for_;  ///< for each participant, where this round's retreats leave it
  const PlantState* sampled_ = nullptr;
  bool has_last_turn_ = false;
  std::uint64_t state_events_ = 0;
  std::uint64_t retreats_ = 0;
};

}  // namespace tandem
