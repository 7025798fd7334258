#include "continuous/qss/qss.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

namespace tandem {
namespace {

/// How far, in quanta, a state may stray because its derivative is a truncated series.
constexpr double qss_series_tolerance = 0.01;
/// A state that crosses its quantum in a smaller part of the elapsed time is running away.
constexpr double qss_shortest_step = 1e-12;
/// In seconds, some thirty years: how long a state is left alone if nothing calls for it.
constexpr double qss_horizon = 1e9;

int degree_of(const Expansion& p) {
  int degree = max_step_degree;
  while (degree > 0 && p[degree] == 0) {
    --degree;
  }
  return degree;
}

double value_after(const Expansion& p, double s) {
  double sum = 0;
  for (int k = max_step_degree; k >= 0; --k) {
    sum = sum * s + p[k];
  }
  return sum;
}

Expansion slope_of(const Expansion& p) {
  Expansion slope{};
  for (int k = 1; k <= max_step_degree; ++k) {
    slope[k - 1] = k * p[k];
  }
  return slope;
}

/// Where `p` reaches `level` between two times. It is monotone there, and does reach it.
double reaching_time(const Expansion& p, double level, double from, double to) {
  const Expansion slope = slope_of(p);
  const bool rises = value_after(p, to) > value_after(p, from);
  double s = from;
  for (int iteration = 0; iteration < 200; ++iteration) {
    const double excess = value_after(p, s) - level;
    ((excess < 0) == rises ? from : to) = s;
    const double newton = s - excess / value_after(slope, s);
    if (excess == 0 || std::fabs(newton - s) <= 1e-15 * s) {
      break;
    }
    s = newton > from && newton < to ? newton : (from + to) / 2;
  }
  return s;
}

/// The ends of the dense steps of [0, horizon] on which a polynomial is monotone.
struct MonotonePieces {
  MonotonePieces(const Expansion& p, double horizon) {
    if (degree_of(p) > 1) {
      const Expansion slope = slope_of(p);
      const MonotonePieces inner(slope, horizon);
      double from = 0;
      for (const double to : std::span(inner.ends).first(inner.count)) {
        if ((value_after(slope, from) < 0) != (value_after(slope, to) < 0)) {
          ends[count++] = reaching_time(slope, 0, from, to);
        }
        from = to;
      }
    }
    ends[count++] = horizon;
  }

  std::array<double, max_step_degree> ends{};
  std::size_t count = 0;
};

/// The first time up to `horizon` at which the size of `drift` reaches `quantum`, or infinity.
double time_to_drift(const Expansion& drift, double quantum, double horizon) {
  if (std::fabs(drift[0]) >= quantum) {
    return 0;
  }
  const MonotonePieces pieces(drift, horizon);
  double from = 0;
  for (const double to : std::span(pieces.ends).first(pieces.count)) {
    const double reached = value_after(drift, to);
    if (std::fabs(reached) >= quantum) {
      return reaching_time(drift, std::copysign(quantum, reached), from, to);
    }
    from = to;
  }
  return no_step_limit;
}

/// A polynomial in the time since `origin`.
struct QssCurve {
  double origin = 0;
  Expansion terms{};

  Expansion about(double time) const {
    Expansion p = terms;
    const double s = time - origin;
    const int degree = s == 0 ? 0 : degree_of(p);
    for (int k = 0; k < degree; ++k) {
      for (int j = degree - 1; j >= k; --j) {
        p[j] += s * p[j + 1];
      }
    }
    return p;
  }
};

struct QssProblem {
  int order = 1;
  std::vector<double> quanta;  ///< infinite for a state that never moves
};

class QssIntegrator final : public Integrator {
 public:
  QssIntegrator(QssProblem problem, StateEquations& equations)
      : problem_(std::move(problem)),
        equations_(equations),
        states_(problem_.quanta.size()),
        arguments_(states_.size()) {}

  void restart(std::span<const double> state) override {
    now_ = 0;
    started_ = false;
    agenda_.clear();
    for (std::size_t i = 0; i < states_.size(); ++i) {
      states_[i].exact = states_[i].quantized = {0, {state[i]}};
    }
  }

  void step(double limit, SolverStep& step) override {
    if (!started_) {
      start();
    }
    for (std::size_t i = 0; refined_ && i < states_.size(); ++i) {
      if (equations_.varies_with_time(i)) {
        renew(i);
      }
    }
    refined_ = false;
    while (!agenda_.empty() && agenda_.begin()->first <= now_) {
      update(agenda_.begin()->second);
    }
    step.start = now_;
    step.end = agenda_.empty() ? limit : std::min(limit, agenda_.begin()->first);
    write_polynomials(step);
    now_ = step.end;
  }

  void inputs_refined() override { refined_ = true; }

  void count(Statistics& statistics) const override {
    statistics["quantizations"] += static_cast<double>(quantizations_);
    statistics["derivative_updates"] += static_cast<double>(derivative_updates_);
  }

 private:
  struct State {
    QssCurve exact;
    QssCurve quantized;
    double due = 0;
    bool drifts = false;  ///< at `due`; if not, the series of its derivative runs out then
    std::vector<std::uint32_t> readers;
  };

  /// Each round makes one more coefficient of the quantized curves right.
  void start() {
    for (State& state : states_) {
      state.readers.clear();
    }
    for (std::size_t i = 0; i < states_.size(); ++i) {
      for (const std::uint32_t read : equations_.states_read_by(i)) {
        states_[read].readers.push_back(static_cast<std::uint32_t>(i));
      }
    }
    for (int k = 1; k < problem_.order; ++k) {
      for (std::size_t i = 0; i < states_.size(); ++i) {
        const double term = derivative(i, 0, k - 1)[k - 1] / k;
        states_[i].quantized.terms[k] = std::isfinite(term) ? term : 0;
      }
    }
    for (std::size_t i = 0; i < states_.size(); ++i) {
      renew(i);
    }
    started_ = true;
  }

  Expansion derivative(std::size_t i, double time, int order) {
    for (const std::uint32_t read : equations_.states_read_by(i)) {
      arguments_[read] = states_[read].quantized.about(time);
    }
    return equations_.expand_derivative(i, time, arguments_, order);
  }

  /// The quantized curve restarts on the state itself, so the next change, up or down, is a whole
  /// quantum away. That is the hysteresis which keeps the number of steps finite.
  void update(std::size_t i) {
    State& state = states_[i];
    if (!state.drifts) {
      renew(i);
      return;
    }
    ++quantizations_;
    state.quantized = {now_, state.exact.about(now_)};
    std::fill(state.quantized.terms.begin() + problem_.order, state.quantized.terms.end(), 0.0);
    for (const std::uint32_t reader : state.readers) {
      if (reader != i) {
        renew(reader);
      }
    }
    if (std::ranges::binary_search(state.readers, i) || !is_steady(i)) {
      renew(i);
    } else {
      schedule(i, qss_horizon);
    }
    if (state.drifts && state.due - now_ <= qss_shortest_step * now_) {
      throw StepFailure("it changes too fast for its quantum, and may grow without bound", i);
    }
  }

  /// Whether the derivative stays constant until a state that it reads is quantized anew.
  bool is_steady(std::size_t i) {
    return !equations_.varies_with_time(i) &&
           (problem_.order == 1 || equations_.states_read_by(i).empty());
  }

  /// Two more terms than the order are kept. They vanish in a linear, time-invariant system; in
  /// any other they tell how long the series can be trusted.
  void renew(std::size_t i) {
    ++derivative_updates_;
    const bool steady = is_steady(i);
    const int order = steady ? 0 : problem_.order + 1;
    Expansion series = derivative(i, now_, order);
    if (!std::isfinite(series[0])) {
      throw StepFailure("its derivative is not a finite number", i);
    }
    // Where the derivative is not smooth, as sqrt(h) at 0, only the terms before that count.
    const auto rough = std::find_if_not(series.begin(), series.begin() + order + 1,
                                        [](double term) { return std::isfinite(term); });
    std::fill(rough, series.end(), 0.0);

    QssCurve& exact = states_[i].exact;
    exact = {now_, {value_after(exact.terms, now_ - exact.origin)}};
    for (int k = 0; k <= order; ++k) {
      exact.terms[k + 1] = series[k] / (k + 1);
    }
    schedule(i, steady ? qss_horizon : trusted_time(i, series));
  }

  double trusted_time(std::size_t i, const Expansion& series) {
    const double allowed = qss_series_tolerance * problem_.quanta[i];
    double horizon = equations_.varies_with_time(i) ? step_horizon(now_) : qss_horizon;
    for (int k = problem_.order; k <= problem_.order + 1; ++k) {
      if (series[k] != 0) {
        horizon = std::min(horizon, std::pow(allowed / std::fabs(series[k]), 1.0 / (k + 1)));
      }
    }
    // All terms may be small here, as in t^7 at 0, so the derivative is also tried ahead.
    const double shortest = qss_shortest_step * std::max(now_, 1.0);
    for (; horizon > shortest; horizon /= 2) {
      const double s = std::min(horizon, time_to_drift(drift(i), problem_.quanta[i], horizon));
      if (std::fabs(derivative(i, now_ + s, 0)[0] - value_after(series, s)) * s <= allowed) {
        return horizon;
      }
      horizon = s;
    }
    return shortest;
  }

  Expansion drift(std::size_t i) const {
    Expansion difference = states_[i].exact.about(now_);
    const Expansion quantized = states_[i].quantized.about(now_);
    for (int k = 0; k < problem_.order; ++k) {
      difference[k] -= quantized[k];
    }
    return difference;
  }

  void schedule(std::size_t i, double horizon) {
    State& state = states_[i];
    auto entry = agenda_.extract({state.due, i});
    const double wait = time_to_drift(drift(i), problem_.quanta[i], horizon);
    state.drifts = wait <= horizon;
    state.due =
        state.drifts ? now_ + wait : std::max(now_ + horizon, std::nextafter(now_, no_step_limit));
    if (entry.empty()) {
      agenda_.emplace(state.due, i);
    } else {
      entry.value().first = state.due;
      agenda_.insert(std::move(entry));
    }
  }

  void write_polynomials(SolverStep& step) const {
    step.size = states_.size();
    step.degree = 1;
    for (const State& state : states_) {
      step.degree = std::max(step.degree, degree_of(state.exact.terms));
    }
    step.coefficients.resize((step.degree + 1) * step.size);
    for (std::size_t i = 0; i < step.size; ++i) {
      const Expansion terms = states_[i].exact.about(now_);
      for (int k = 0; k <= step.degree; ++k) {
        step.coefficients[k * step.size + i] = terms[k];
      }
    }
  }

  QssProblem problem_;
  StateEquations& equations_;
  std::vector<State> states_;
  std::vector<Expansion> arguments_;
  std::set<std::pair<double, std::size_t>> agenda_;  ///< each state, by the time it is due
  double now_ = 0;
  bool started_ = false;
  bool refined_ = false;
  std::uint64_t quantizations_ = 0;
  std::uint64_t derivative_updates_ = 0;
};

}  // namespace

std::unique_ptr<Integrator> make_qss_integrator(const OdeModel& model, StateEquations& equations) {
  QssProblem problem;
  problem.order = model.solver == OdeSolver::qss3 ? 3 : model.solver == OdeSolver::qss2 ? 2 : 1;
  for (const OdeState& state : model.states) {
    problem.quanta.push_back(state.quantum.value_or(no_step_limit));
  }
  return std::make_unique<QssIntegrator>(std::move(problem), equations);
}

}  // namespace tandem
