// Plants that feed each other continuous values. They advance together in exchange steps, whose
// size follows the error of the extrapolated inputs. A lone plant is a group with no links.
#pragma once

#include <algorithm>
#include <string>
#include <vector>

#include "bus/coupling/extrapolation.hpp"
#include "bus/coupling/fixed_point.hpp"
#include "bus/master/plant_state.hpp"
#include "model/system/system.hpp"

namespace tandem {

class Coupling {
 public:
  Coupling(const Wiring& wiring, const Schedule& schedule,
           const std::vector<ParticipantId>& participants);

  /// In dependency order: one whose outputs depend directly on another's comes after it.
  std::vector<PlantState> plants;

  bool has_links() const { return !links_.empty(); }
  /// Whether a step with too large an error can be taken back.
  bool can_redo() const { return can_redo_; }
  /// Where the next exchange is due.
  Ticks step_end(Ticks now) const { return has_links() ? std::min(now + step_, redo_end_) : never; }
  /// Where a step that began at `now` must end, once all plants have answered: at the earliest
  /// of their stops, or of the kinks in what they feed each other.
  Ticks common_end(Ticks now);

  /// An input or a state of the plant jumped. Its values so far then say nothing about its next
  /// ones, and neither do those of the plants that it feeds.
  void disturb(ParticipantId plant);
  /// At each state event or jump of the plant. Throws RunError if an input only turns to and fro
  /// between them, within the tolerance, and so fast that the run would need over 10^5 such events.
  /// That is what endless switching looks like through extrapolated inputs.
  void refuse_sliding(ParticipantId plant, Ticks now);
  /// With all plants at `now`: gives each its estimates for the next step.
  void extrapolate(Ticks now);
  /// With all plants at the end of that step: sizes the next one, and says whether this one was
  /// good enough. If not, the plants may have new estimates for it. Throws RunError if no step can
  /// be.
  bool judge_step();

  // Feed-through, with all plants at `now`. A sweep asks `corrections` for each plant in order,
  // and evaluates the plant with them.

  void begin_sweeps(Ticks now);
  /// The feed-through inputs of plants[position] that are out of date.
  void corrections(std::size_t position, Ticks now, std::vector<Input>& inputs);
  /// After a sweep: whether another is needed. Throws RunError if a loop has no solution.
  bool sweep_again(Ticks now);

 private:
  struct Feed {
    Extrapolation estimate;
    std::size_t source = 0;  ///< positions in `plants`
    std::size_t receiver = 0;
    bool feeds_through = false;
    bool disturbed = true;
    int guess = -1;       ///< its place in `guesses_`, if it closes an algebraic loop
    Ticks kink = -1;      ///< the last that its source reported
    double at_event = 0;  ///< the source at the receiver's last state event
    double last_move = 0;
    Ticks turns = 0;
    Ticks turning_since = 0;
  };

  /// Of the estimates at a step's end.
  struct Miss {
    Feed* worst = nullptr;
    double error = 0;  ///< as a multiple of the tolerance
    int order = 4;     ///< the lowest of any estimate
  };

  double output(const Feed& feed) const;
  double arrival(const Feed& feed) const;
  Ticks restart_step() const;
  bool has_state_event() const;
  bool restart_after_kink();
  bool aim(Ticks end);
  Miss measure_step(Ticks end);
  bool revise_estimates(Ticks end, double error);
  void size_next_step(Ticks taken, const Miss& miss);
  void accept_step(Ticks end, const Miss& miss);
  Extrapolation::Overshoot overshoot_kept(const Feed& feed, Ticks now) const;
  double loop_tolerance() const;
  std::string describe(const Feed& feed) const;
  [[noreturn]] void fail_loop(Ticks now) const;

  const Wiring& wiring_;
  Schedule schedule_;
  std::vector<Feed> links_;
  bool can_redo_ = true;
  Ticks start_ = 0;
  Ticks step_ = 1;
  Ticks longest_step_ = 1;
  Ticks first_step_ = 1;          ///< the size that worked after the last disturbance
  Ticks redo_end_ = never;        ///< of a step whose estimates were aimed at a state event
  int aims_ = 0;                  ///< in this step
  Ticks aimed_span_ = 0;          ///< its length at the first of them
  int forced_steps_ = 0;          ///< in a row
  std::uint64_t tiny_steps_ = 0;  ///< likewise
  /// Kinks that keep proving too slight to matter are not worth a step each.
  static constexpr int most_slight_kinks = 200;
  int kinks_to_heed_ = most_slight_kinks;
  std::vector<double> guesses_;
  FixedPoint loop_;
};

}  // namespace tandem
