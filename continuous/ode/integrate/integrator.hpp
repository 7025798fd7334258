// A producer of a dense stepwise-polynomial trajectory. It knows nothing of ticks, events or
// retreats: its equations are smooth from one restart to the next, and its time is seconds since
// the restart.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/diagnostic.hpp"
#include "interfaces/statistics.hpp"

namespace tandem {

constexpr int max_step_degree = 5;
constexpr double no_step_limit = std::numeric_limits<double>::infinity();

constexpr double horizon_growth = 16;

/// The longest step, in seconds, where the equations set no bound. It grows with the time since the
/// restart, so that no step depends on how long the run is to be.
constexpr double step_horizon(double elapsed) {
  return elapsed * horizon_growth > 1 ? elapsed * horizon_growth : 1;
}

/// Whether steps of this length are hopeless: a second, or the time so far, would take 10^8.
constexpr bool is_stalled(double step, double elapsed) {
  return step * 1e8 < (elapsed > 1 ? elapsed : 1);
}
constexpr const char* stall_message =
    "it is stuck in tiny steps; an equation may have a jump or an infinite slope here";

/// The trajectory from `start` to `end`: at start + s, state i is the sum over k up to `degree`
/// of coefficients[k * size + i] * s^k.
struct SolverStep {
  double start = 0;
  double end = 0;
  int degree = 0;
  std::size_t size = 0;
  std::vector<double> coefficients;

  double value(std::size_t state, double s) const {
    double sum = 0;
    for (int k = degree; k >= 0; --k) {
      sum = sum * s + coefficients[k * size + state];
    }
    return sum;
  }

  double slope(std::size_t state, double s) const {
    double sum = 0;
    for (int k = degree; k > 0; --k) {
      sum = sum * s + k * coefficients[k * size + state];
    }
    return sum;
  }
};

/// An integrator cannot go on. The message is the bare cause; the caller adds the name and time.
class StepFailure : public RunError {
 public:
  StepFailure(const std::string& cause, std::optional<std::size_t> culprit)
      : RunError(cause), state(culprit) {}

  std::optional<std::size_t> state;  ///< the one most to blame
};

class Integrator {
 public:
  virtual ~Integrator() = default;

  /// Forgets the past: the time is 0 again, and the equations may have changed.
  virtual void restart(std::span<const double> state) = 0;

  /// Takes the next step, which starts where the last one ended and has positive length. It ends
  /// at `limit` at the latest, and then exactly there. If the limit is infinite the end may be.
  /// `step` is reused, so set all of it. After a StepFailure only `restart` may follow.
  virtual void step(double limit, SolverStep& step) = 0;

  /// The equations changed a little, with no jump, at the end of the last step.
  virtual void inputs_refined() {}

  /// Adds its own counts. The caller counts steps and restarts.
  virtual void count(Statistics& statistics) const = 0;
};

/// Coefficients of s^0, s^1, ... about some instant.
using Expansion = std::array<double, max_step_degree + 1>;

/// The equations of an `ode` one state at a time, with every branch frozen, for integrators that
/// move each state on its own.
class StateEquations {
 public:
  virtual ~StateEquations() = default;

  /// The states that this state's derivative reads, in any branch.
  virtual std::span<const std::uint32_t> states_read_by(std::size_t state) = 0;

  /// Whether the derivative changes with time while all states stand still: it reads `t`, or an
  /// input that has a slope. The answer holds until `restart` or `inputs_refined`.
  virtual bool varies_with_time(std::size_t state) = 0;

  /// The Taylor coefficients 0 to `order` of a state's derivative at `time`, when the states follow
  /// `states`, which are expansions about that same time. It has an entry for every state, but only
  /// those of `states_read_by` are read, up to `order`. A result may be NaN or infinite.
  virtual Expansion expand_derivative(std::size_t state, double time,
                                      std::span<const Expansion> states, int order) = 0;
};

}  // namespace tandem
