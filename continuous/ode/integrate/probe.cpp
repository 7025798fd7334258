#include "continuous/ode/integrate/probe.hpp"

#include <cmath>

namespace tandem {
namespace {

/// The rounding of Precise, with a wide margin, as a share of that of a double.
constexpr double precise_share = 1e-12;

/// Of `coupling_tolerance`: what an input in an iterated loop may be off where a window ends.
constexpr double unconverged_share = 0.2;

/// Encloses the coefficients of the expansions about every point of [-1, 1].
Series<Interval> spread_series(const Series<double>& series) {
  Series<double> sizes = series;
  for (double& term : sizes.terms) {
    term = std::fabs(term);
  }
  shift_series(sizes, 1);
  Series<Interval> spread{{}, series.degree};
  for (int k = 0; k <= series.degree; ++k) {
    const double term = series.terms[k];
    spread.terms[k] = IntervalArithmetic::around(term, sizes.terms[k] - std::fabs(term));
  }
  return spread;
}

double finite_radius(Interval range) {
  return range.is_bounded() ? range.width() / 2 : 0;
}

}  // namespace

void shift_series(Series<double>& series, double shift) {
  for (int from = 0; from < series.degree; ++from) {
    for (int k = series.degree - 1; k >= from; --k) {
      series.terms[k] += shift * series.terms[k + 1];
    }
  }
}

bool GuardReading::is_above(const Region& region) const {
  const double excess = value.minus(region.hi);
  return region.hi_open ? excess >= -noise : excess > 2 * noise;
}

bool GuardReading::is_below(const Region& region) const {
  const double excess = -value.minus(region.lo);
  return region.lo_open ? excess >= -noise : excess > 2 * noise;
}

Series<double> expand_input(const HeldInput& held, double seconds_since_set) {
  Series<double> series{{}, held.degree()};
  std::ranges::copy(held.terms, series.terms.begin());
  shift_series(series, seconds_since_set);
  return series;
}

double Probe::leaf_value(Leaf kind, std::uint32_t index, const SolverState& solver_state,
                         Ticks tick) const {
  const TimeBase& base = plant_.time_base;
  if (kind == Leaf::state) {
    return solver_state.dense->step.value(index, solver_state.dense->seconds_at(tick, base));
  }
  if (kind == Leaf::input) {
    const HeldInput& held = (*solver_state.inputs)[index];
    return held.at(base.seconds(tick - held.start));
  }
  return base.seconds(tick);
}

double Probe::leaf_rounding(Leaf kind, std::uint32_t index, const SolverState& solver_state,
                            Ticks tick) const {
  if (kind != Leaf::state) {
    return rounding_unit * std::fabs(leaf_value(kind, index, solver_state, tick));
  }
  const SolverStep& step = solver_state.dense->step;
  const double s = std::fabs(solver_state.dense->seconds_at(tick, plant_.time_base));
  double size = 0;
  for (int k = step.degree; k >= 0; --k) {
    size = size * s + std::fabs(step.coefficients[k * step.size + index]);
  }
  return 2 * rounding_unit * size;
}

Series<double> Probe::leaf_series(Leaf kind, std::uint32_t index, const SolverState& solver_state,
                                  Ticks first, Ticks last) const {
  const TimeBase& base = plant_.time_base;
  const double radius = base.seconds(last - first) / 2;
  Series<double> series;
  if (kind == Leaf::state) {
    series = state_series(index, solver_state, first, radius);
  } else if (kind == Leaf::input) {
    const HeldInput& held = (*solver_state.inputs)[index];
    series = expand_input(held, base.seconds(first - held.start) + radius);
  } else {
    series = {{base.seconds(first) + radius, 1}, 1};
  }
  double scale = 1;
  for (int k = 1; k <= series.degree; ++k) {
    series.terms[k] *= scale *= radius;
  }
  return series;
}

Series<double> Probe::state_series(std::uint32_t state, const SolverState& solver_state, Ticks tick,
                                   double offset) const {
  const SolverStep& step = solver_state.dense->step;
  Series<double> series;
  for (int k = 0; k <= step.degree; ++k) {
    series.terms[k] = step.coefficients[k * step.size + state];
    series.degree = series.terms[k] != 0 ? k : series.degree;
  }
  shift_series(series, solver_state.dense->seconds_at(tick, plant_.time_base) + offset);
  return series;
}

void Probe::states(const SolverState& solver_state, Ticks tick, std::span<double> values) const {
  const SolverStep& step = solver_state.dense->step;
  const double s = solver_state.dense->seconds_at(tick, plant_.time_base);
  for (std::size_t i = 0; i < step.size; ++i) {
    values[i] = step.value(i, s);
  }
}

std::span<const double> Probe::values(const Tape& tape, const SolverState& solver_state,
                                      Ticks tick) {
  const auto leaf = [&](Leaf kind, std::uint32_t i) {
    return leaf_value(kind, i, solver_state, tick);
  };
  plain_.play(tape, leaf, solver_state.discrete().modes);
  results_.resize(tape.results.size());
  for (std::size_t i = 0; i < results_.size(); ++i) {
    results_[i] = plain_.result(tape, i);
  }
  return results_;
}

GuardReading Probe::read(const Guard& guard, const SolverState& solver_state, Ticks tick) {
  const std::vector<ModeState>& modes = solver_state.discrete().modes;
  const auto rounded = [&](Leaf kind, std::uint32_t i) {
    return IntervalArithmetic::around(leaf_value(kind, i, solver_state, tick),
                                      leaf_rounding(kind, i, solver_state, tick));
  };
  const double rounding = finite_radius(intervals_.play(guard.tape, rounded, modes));
  if (!guard.is_clock) {
    return {Precise(values(guard.tape, solver_state, tick)[0]), rounding, rounding};
  }
  const auto exact = [&](Leaf kind, std::uint32_t i) {
    return kind == Leaf::time
               ? Precise::from_integer(tick) / Precise::from_integer(plant_.time_base.per_second())
               : Precise::from_decimal(leaf_value(kind, i, solver_state, tick));
  };
  return {precise_.play(guard.tape, exact, modes), rounding * precise_share, rounding};
}

double Probe::error_bound(const Guard& guard, const SolverState& solver_state, Ticks tick) {
  const auto leaf = [&](Leaf kind, std::uint32_t i) {
    const double value = leaf_value(kind, i, solver_state, tick);
    const bool estimated = kind == Leaf::input && (*solver_state.inputs)[i].is_coupled();
    const double error = kind == Leaf::state ? plant_.error_bound(i, value)
                         : estimated ? 10 * plant_.coupling_tolerance * (1 + std::fabs(value))
                                     : 0;
    return IntervalArithmetic::around(value, error);
  };
  return finite_radius(intervals_.play(guard.tape, leaf, solver_state.discrete().modes));
}

bool reads_estimate(const Guard& guard, const SolverState& solver_state) {
  return std::ranges::any_of(guard.tape.inputs,
                             [&](auto i) { return (*solver_state.inputs)[i].is_coupled(); });
}

double Probe::estimate_noise(const Guard& guard, const SolverState& solver_state, Ticks tick) {
  if (!reads_estimate(guard, solver_state)) {
    return 0;
  }
  const double share = unconverged_share * plant_.coupling_tolerance;
  const auto leaf = [&](Leaf kind, std::uint32_t i) {
    const double value = leaf_value(kind, i, solver_state, tick);
    const bool estimated = kind == Leaf::input && (*solver_state.inputs)[i].is_coupled();
    return IntervalArithmetic::around(value, estimated ? share * std::fabs(value) : 0);
  };
  return finite_radius(intervals_.play(guard.tape, leaf, solver_state.discrete().modes));
}

double Probe::rate(const Guard& guard, const SolverState& solver_state, Ticks tick) {
  values(solver_state.plant().derivatives, solver_state, tick);
  if (std::ranges::any_of(guard.tape.states,
                          [this](auto i) { return plant_.model.states[i].is_unknown; })) {
    solve_rates_of_unknowns(solver_state, tick);
  }
  return rate_given(results_, guard.tape, solver_state, tick);
}

/// `results_` has the rates of the other states.
void Probe::solve_rates_of_unknowns(const SolverState& solver_state, Ticks tick) {
  std::vector<double> rates = results_;
  std::vector<double> x(rates.size());
  rate_given(x, plant_.free.derivatives, solver_state, tick);
  for (std::size_t i = 0; i < rates.size(); ++i) {
    if (plant_.model.states[i].is_unknown) {
      rates[i] = -series_.result(plant_.free.derivatives, i).terms[1];
    }
  }
  if (!constraints_) {
    constraints_ = std::make_unique<ImplicitSystem>(plant_.free, false);
  }
  constraints_->solve_rates(x, rates, [&](const Tape& tape, auto, std::span<double> results) {
    std::ranges::copy(values(tape, solver_state, tick), results.begin());
  });
  results_ = std::move(rates);
}

double Probe::solved_rate(const Guard& guard, const SolverState& solver_state, Ticks tick) {
  const SolverStep& step = solver_state.dense->step;
  const double s = solver_state.dense->seconds_at(tick, plant_.time_base);
  results_.resize(step.size);
  for (const std::uint32_t state : guard.tape.states) {
    results_[state] = step.slope(state, s);
  }
  return rate_given(results_, guard.tape, solver_state, tick);
}

template <typename Rates>
double Probe::first_slope(const Tape& tape, const SolverState& solver_state, Ticks tick,
                          const Rates& rate_of) {
  const auto leaf = [&](Leaf kind, std::uint32_t i) {
    const double slope = rate_of(kind, i);
    return Series<double>{{leaf_value(kind, i, solver_state, tick), slope}, slope != 0 ? 1 : 0};
  };
  series_.arithmetic.order = 1;
  return series_.play(tape, leaf, solver_state.discrete().modes).terms[1];
}

double Probe::slope(const Guard& guard, const SolverState& solver_state, Ticks tick,
                    const std::function<double(Leaf, std::uint32_t)>& rate_of) {
  return first_slope(guard.tape, solver_state, tick, rate_of);
}

double Probe::rate_given(std::span<const double> rates, const Tape& tape,
                         const SolverState& solver_state, Ticks tick) {
  return first_slope(tape, solver_state, tick, [&](Leaf kind, std::uint32_t i) {
    if (kind == Leaf::input) {
      const HeldInput& held = (*solver_state.inputs)[i];
      return expand_input(held, plant_.time_base.seconds(tick - held.start)).terms[1];
    }
    return kind == Leaf::state ? rates[i] : 1;
  });
}

Interval Probe::range(const Guard& guard, const SolverState& solver_state, Ticks first,
                      Ticks last) {
  const auto leaf = [&](Leaf kind, std::uint32_t i) {
    const Series<double> series = leaf_series(kind, i, solver_state, first, last);
    double radius = 4 * leaf_rounding(kind, i, solver_state, last);
    for (int k = 1; k <= series.degree; ++k) {
      radius += std::fabs(series.terms[k]);
    }
    return IntervalArithmetic::around(series.terms[0], radius);
  };
  return intervals_.play(guard.tape, leaf, solver_state.discrete().modes);
}

TaylorForm Probe::taylor_form(const Guard& guard, const SolverState& solver_state, Ticks first,
                              Ticks last) {
  const std::vector<ModeState>& modes = solver_state.discrete().modes;
  const auto leaf = [&](Leaf kind, std::uint32_t i) {
    return leaf_series(kind, i, solver_state, first, last);
  };
  series_.arithmetic.order = max_series_order;
  TaylorForm form{series_.play(guard.tape, leaf, modes)};
  if (form.series.degree == max_series_order) {
    const auto spread = [&](Leaf kind, std::uint32_t i) { return spread_series(leaf(kind, i)); };
    const Series<Interval>& bounds = interval_series_.play(guard.tape, spread, modes);
    form.remainder = bounds.terms[0].is_bounded() ? bounds.terms.back().magnitude() : no_step_limit;
  }
  return form;
}

std::vector<Interval> Probe::across(const Tape& tape, const SolverState& previous,
                                    const SolverState& solver_state, Ticks tick) {
  const auto leaf = [&](Leaf kind, std::uint32_t i) {
    const auto at = [&](const SolverState& where, Ticks when) {
      return IntervalArithmetic::around(leaf_value(kind, i, where, when),
                                        8 * leaf_rounding(kind, i, where, when));
    };
    return hull(at(previous, tick - 1), at(solver_state, tick));
  };
  intervals_.play(tape, leaf, solver_state.discrete().modes);
  std::vector<Interval> ranges(tape.results.size());
  for (std::size_t i = 0; i < ranges.size(); ++i) {
    ranges[i] = intervals_.result(tape, i);
  }
  return ranges;
}

}  // namespace tandem
