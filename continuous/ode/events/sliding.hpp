// Decides which surfaces the state slides along, or rests on. For each such set there is a plant of
// its own, whose guards tell when the motion ends (see compile/filippov.hpp).
//
// The state may be on several surfaces at once, and what it does on one depends on the others. That
// is a complementarity problem, which is solved by principal pivoting with the least-index rule.
#pragma once

#include <deque>
#include <memory>
#include <span>
#include <vector>

#include "continuous/ode/events/zeno.hpp"

namespace tandem {

class Sliding {
 public:
  Sliding(const Plant& plant, Probe& probe) : plant_(plant), probe_(probe) {}

  /// Starts and ends sliding, and undoes drift. The modes are settled, and those in `crossed` have
  /// just flowed over a threshold. Returns whether it changed the solver state, to a restart step.
  bool revise(SolverState& solver_state, Ticks tick, std::span<const std::uint32_t> crossed);

  /// Lets the state rest where its switches pile up, if it can. Returns whether it does.
  bool rest(SolverState& solver_state, Ticks tick, const ZenoVerdict& verdict);

 private:
  /// A surface that the state is on.
  struct Candidate {
    Surface surface;
    int side = 0;        ///< 1 above, -1 below, 0 sliding
    int first_side = 0;  ///< 0 for one that it was sliding along
    bool is_decided = false;
    double strength = 0;  ///< by how much the guard's rate jumps there, if nothing else slides
    std::vector<SurfaceMode> speed_modes;  ///< at rest: those that switch where the rate is zero
  };

  bool has_ended(const SolverState& solver_state, Ticks tick);
  bool points_back(std::uint32_t mode, const SolverState& solver_state, Ticks tick);
  std::optional<Candidate> candidate_at(std::uint32_t mode, const SolverState& solver_state,
                                        Ticks tick);
  std::vector<Candidate> present_surfaces(const SolverState& solver_state, Ticks tick);
  void add_candidate(std::uint32_t mode, const SolverState& solver_state, Ticks tick,
                     std::vector<Candidate>& candidates);
  bool try_rest(SolverState& solver_state, Ticks tick, Candidate resting, bool is_small);

  std::shared_ptr<const Plant> plant_for(std::span<const Candidate> candidates);
  void hold_modes(SolverState& trial, Ticks tick, std::span<Candidate> candidates);
  SolverState arrange(const SolverState& solver_state, Ticks tick, std::span<Candidate> candidates);
  void project(SolverState& trial, Ticks tick, std::span<Candidate> candidates);
  bool pivot(const SolverState& arranged, const SolverState& projected, Ticks tick,
             std::span<Candidate> candidates);
  bool resolve(SolverState& solver_state, Ticks tick, std::span<Candidate> candidates);
  void hold_coincident_modes(SolverState& solver_state, Ticks tick);

  const Plant& plant_;
  Probe& probe_;
  std::deque<std::shared_ptr<const Plant>> compiled_;
};

}  // namespace tandem
