// Evaluates a plant's tapes in a solver state: at one tick, or over a range of ticks.
#pragma once

#include <span>
#include <vector>

#include "continuous/ode/compile/plant.hpp"
#include "continuous/ode/integrate/arithmetic.hpp"
#include "continuous/ode/integrate/implicit_system.hpp"

namespace tandem {

/// A guard's value at one tick.
struct GuardReading {
  Precise value;
  double noise = 0;     ///< a distance from a threshold that does not count, being rounding
  double rounding = 0;  ///< the same in plain doubles, which is more for a clock

  /// Entering a region takes more margin than staying in it, so rounding cannot make a mode
  /// flicker.
  bool is_above(const Region& region) const;
  bool is_below(const Region& region) const;
  bool is_in(const Region& region) const {
    return !std::isnan(value.hi) && !is_above(region) && !is_below(region);
  }
};

/// A guard over a range of ticks, which is mapped to [-1, 1]: the series about the middle up to
/// `max_step_degree`, plus at most `remainder` times the next power. The remainder may be infinite.
struct TaylorForm {
  Series<double> series;
  double remainder = 0;
};

/// Expands the same polynomial about `shift`.
void shift_series(Series<double>& series, double shift);

/// An input's polynomial, expanded about a later instant.
Series<double> expand_input(const HeldInput& held, double seconds_since_set);

class Probe {
 public:
  explicit Probe(const Plant& plant) : plant_(plant) {}

  void states(const SolverState& solver_state, Ticks tick, std::span<double> values) const;
  /// The tape's results, which last until the next call.
  std::span<const double> values(const Tape& tape, const SolverState& solver_state, Ticks tick);

  GuardReading read(const Guard& guard, const SolverState& solver_state, Ticks tick);
  /// How far the error of the solver, and of smooth inputs, might move the guard.
  double error_bound(const Guard& guard, const SolverState& solver_state, Ticks tick);
  /// How far the guard may tremble with inputs that follow other plants. It is 0 if it reads none.
  double estimate_noise(const Guard& guard, const SolverState& solver_state, Ticks tick);
  /// The guard's rate of change as the equations give it, whatever the solver made of them.
  double rate(const Guard& guard, const SolverState& solver_state, Ticks tick);
  /// The same along the solver's trajectory.
  double solved_rate(const Guard& guard, const SolverState& solver_state, Ticks tick);
  /// The same if each state, each input and the time had the given rate.
  double slope(const Guard& guard, const SolverState& solver_state, Ticks tick,
               const std::function<double(Leaf, std::uint32_t)>& rate_of);

  /// Holds the guard's values, rounding included, from `first` to `last`.
  Interval range(const Guard& guard, const SolverState& solver_state, Ticks first, Ticks last);
  TaylorForm taylor_form(const Guard& guard, const SolverState& solver_state, Ticks first,
                         Ticks last);
  /// Holds the tape's results, under the modes of `solver_state`, on the way to `tick` from the
  /// tick before, which `previous` covers.
  std::vector<Interval> across(const Tape& tape, const SolverState& previous,
                               const SolverState& solver_state, Ticks tick);

  /// A state, an input or the time over a range of ticks, which is mapped to [-1, 1].
  Series<double> leaf_series(Leaf kind, std::uint32_t index, const SolverState& solver_state,
                             Ticks first, Ticks last) const;
  /// A state, in seconds from `offset` after the tick.
  Series<double> state_series(std::uint32_t state, const SolverState& solver_state, Ticks tick,
                              double offset = 0) const;

 private:
  template <typename Rates>
  double first_slope(const Tape& tape, const SolverState& solver_state, Ticks tick,
                     const Rates& rate_of);
  void solve_rates_of_unknowns(const SolverState& solver_state, Ticks tick);
  double rate_given(std::span<const double> rates, const Tape& tape,
                    const SolverState& solver_state, Ticks tick);
  double leaf_value(Leaf kind, std::uint32_t index, const SolverState& solver_state,
                    Ticks tick) const;
  double leaf_rounding(Leaf kind, std::uint32_t index, const SolverState& solver_state,
                       Ticks tick) const;

  const Plant& plant_;
  std::vector<double> results_;
  std::unique_ptr<ImplicitSystem> constraints_;
  TapePlayer<PlainArithmetic> plain_;
  TapePlayer<PreciseArithmetic> precise_;
  TapePlayer<IntervalArithmetic> intervals_;
  TapePlayer<SeriesArithmetic<PlainArithmetic>> series_;
  TapePlayer<SeriesArithmetic<IntervalArithmetic>> interval_series_;
};

/// Whether an input of the guard is an estimate of another plant's output.
bool reads_estimate(const Guard& guard, const SolverState& solver_state);

}  // namespace tandem
