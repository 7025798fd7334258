// All that determines a plant's values over a segment of ticks: a dense step of trajectory, the
// inputs, and the discrete state. Segments share the parts that did not change between them.
#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "base/time.hpp"
#include "base/zeno_detector.hpp"
#include "continuous/ode/integrate/integrator.hpp"
#include "interfaces/continuous_simulator.hpp"

namespace tandem {

class Plant;

/// One solver step, placed among the ticks; or, at a restart, just the states of one tick.
struct DenseStep {
  SolverStep step;
  Ticks anchor = 0;   ///< a tick near the step's start, so that late times keep their precision
  double offset = 0;  ///< seconds from the step's start to `anchor`
  Ticks last = 0;     ///< the last tick that it covers
  /// What came of going on from here, kept so that it is never worked out twice.
  std::shared_ptr<DenseStep> next;
  std::string failure;
  /// Near a pulse, the most ticks that the next step may span.
  Ticks next_limit = never;

  double seconds_at(Ticks tick, const TimeBase& base) const {
    return base.seconds(tick - anchor) + offset;
  }
};

/// The segment of its waveform that an input is on.
struct HeldInput : WaveSegment {
  bool is_delayed = false;  ///< it is the plant's own past

  bool is_level() const { return degree() == 0; }
  /// It follows another plant, and holds only to the bound of the advance.
  bool is_coupled() const { return !is_delayed && (joint != Joint::jump || !is_level()); }
};

/// A solver state has the inputs, then their rates, then the rates of those.
constexpr std::size_t input_orders = 3;

/// Puts an input, and its rates, among those of a solver state.
inline void hold_input(std::vector<HeldInput>& inputs, HeldInput input) {
  for (std::size_t i = input.port; i < inputs.size(); i += inputs.size() / input_orders) {
    inputs[i] = input;
    for (int k = 0; k <= waveform_degree; ++k) {
      input.terms[k] = k < waveform_degree ? (k + 1) * input.terms[k + 1] : 0;
    }
  }
}

/// A range of values of a guard.
struct Region {
  double lo = -no_step_limit;
  double hi = no_step_limit;
  bool lo_open = false;
  bool hi_open = false;
};

struct ModeState {
  double value = 0;
  Region region;  ///< the mode keeps its value while its guard stays here
  /// 1 or -1: the side of the threshold that the guard is on or, if it is on it, was heading for.
  int side = 0;
  Ticks since = 0;
  bool undefined = false;  ///< the guard is NaN
  bool in_doubt = false;   ///< the guard is within the solver's error of the threshold
};

/// What matters while the modes keep their values; the branches not taken do not.
struct Activity {
  struct Watched {
    std::uint32_t mode;
    std::uint32_t user;  ///< a variable that depends on it, for Plant::user_text
    bool drives;         ///< a derivative reads it
  };

  std::vector<Watched> modes;
  std::vector<std::uint32_t> sentinels;
  std::vector<bool> driving_inputs;
  std::vector<std::uint32_t> resting_states;  ///< whose derivative is zero by its form
};

/// A threshold that a reset turned its guard back from. The guard must not go on through it.
struct Barrier {
  std::uint32_t mode = 0;
  std::uint32_t event = 0;
  int inward = 0;  ///< the direction in which the guard would go through
  Region region;
  Ticks since = 0;
  Ticks until = never;   ///< what moves the guard later is a new cause
  bool is_deep = false;  ///< the state started or jumped far past it, and cannot be put on it
};

/// How one mode has been switching lately.
struct Pace {
  Ticks last = -1;
  Ticks interval = 0;      ///< between the last two switches
  double stride = 0;       ///< how far the guard moved in the tick of the last switch
  bool restarted = false;  ///< at the last switch
  /// Of the present run of ever shorter cycles: its first, and its last marked shortening.
  Ticks longest_cycle = 0;
  Ticks shortest_cycle = 0;
  double reach_then = 0;
  int shortenings = 0;
  int narrowings = 0;  ///< the shortenings at which the guard's reach shrank as well
  int crowded = 0;     ///< switches in a row that came too close together
  Ticks crowded_since = 0;
};

/// The first time that the switches of one variable piled up, and the state came to rest.
struct Rest {
  std::uint32_t user = 0;
  Ticks since = 0;
};

struct DiscreteState {
  std::shared_ptr<const Plant> plant;  ///< the equations in force, which differ while sliding
  std::vector<ModeState> modes;
  std::shared_ptr<const Activity> activity;
  std::vector<bool> conditions;  ///< of the events, when they last had the chance to fire
  std::vector<bool> reported;    ///< the boolean outputs, as the bus last heard of them
  std::vector<Barrier> barriers;
  std::vector<Pace> paces;
  std::vector<ZenoDetector> impacts;      ///< for each event up to the last that had one
  std::vector<std::uint32_t> held_modes;  ///< on the surfaces of sliding
  std::vector<Rest> rests;
  bool was_reset = false;
  std::string failure;  ///< why the values do not meet the equations; empty if they do

  void note_rest(std::uint32_t user, Ticks since) {
    if (std::ranges::count(rests, user, &Rest::user) == 0) {
      rests.push_back({user, since});
    }
  }
};

struct SolverState {
  std::shared_ptr<DenseStep> dense;
  std::shared_ptr<const std::vector<HeldInput>> inputs;
  std::shared_ptr<DiscreteState> shared_discrete;

  const DiscreteState& discrete() const { return *shared_discrete; }
  const Plant& plant() const { return *shared_discrete->plant; }
  /// Copies it first, if another solver state shares it.
  DiscreteState& edit_discrete() {
    if (shared_discrete.use_count() > 1) {
      shared_discrete = std::make_shared<DiscreteState>(*shared_discrete);
    }
    return *shared_discrete;
  }
};

}  // namespace tandem
