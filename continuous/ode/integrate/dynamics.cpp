#include "continuous/ode/integrate/dynamics.hpp"

#include <algorithm>

#include "continuous/ode/integrate/probe.hpp"

namespace tandem {

void Dynamics::bind(const SolverState& solver_state, Ticks origin) {
  inputs_ = solver_state.inputs;
  discrete_ = solver_state.shared_discrete;
  origin_ = origin;
}

double Dynamics::input_seconds(const HeldInput& held, double time) const {
  return plant_.time_base.seconds(origin_ - held.start) + time;
}

void Dynamics::evaluate(const Tape& tape, double time, std::span<const double> states,
                        std::span<double> results) {
  const auto leaf = [&](Leaf kind, std::uint32_t i) {
    if (kind == Leaf::input) {
      return (*inputs_)[i].at(input_seconds((*inputs_)[i], time));
    }
    return kind == Leaf::state ? states[i] : plant_.time_base.seconds(origin_) + time;
  };
  plain_.play(tape, leaf, discrete_->modes);
  for (std::size_t i = 0; i < results.size(); ++i) {
    results[i] = plain_.result(tape, i);
  }
}

Series<double> Dynamics::expand_leaf(Leaf kind, std::uint32_t index, double time, int order) const {
  Series<double> series =
      kind == Leaf::input ? expand_input((*inputs_)[index], input_seconds((*inputs_)[index], time))
                          : Series<double>{{plant_.time_base.seconds(origin_) + time, 1}, 1};
  for (; series.degree > order; --series.degree) {
    series.terms[series.degree] = 0;
  }
  return series;
}

bool Dynamics::expand_solution(double time, std::span<Series<double>> states) {
  bool polynomial = false;
  for (int order = 0; order < max_series_order && !polynomial; ++order) {
    const auto leaf = [&](Leaf kind, std::uint32_t i) {
      return kind == Leaf::state ? states[i] : expand_leaf(kind, i, time, order);
    };
    series_.arithmetic.order = order;
    series_.play(plant_.derivatives, leaf, discrete_->modes);
    polynomial = true;
    for (std::size_t i = 0; i < states.size(); ++i) {
      if (plant_.model.states[i].is_unknown) {
        continue;
      }
      const Series<double>& rate = series_.result(plant_.derivatives, i);
      polynomial = polynomial && rate.degree < order;
      states[i].terms[order + 1] = rate.terms[order] / (order + 1);
      states[i].degree = rate.terms[order] != 0 ? order + 1 : states[i].degree;
    }
  }
  return polynomial;
}

bool Dynamics::leaves_at_rest(const Guard& guard, std::span<const double> states) {
  std::vector<Series<double>> solution(states.size());
  std::ranges::transform(states, solution.begin(), [](double x) { return Series<double>{{x}}; });
  expand_solution(0, solution);
  const auto leaf = [&](Leaf kind, std::uint32_t i) {
    return kind == Leaf::state ? solution[i] : expand_leaf(kind, i, 0, max_series_order);
  };
  series_.arithmetic.order = max_series_order;
  const Series<double>& course = series_.play(guard.tape, leaf, discrete_->modes);
  return std::ranges::all_of(std::span(course.terms).subspan(1), [](double x) { return x == 0; });
}

const Tape& Dynamics::row(std::size_t state) {
  if (rows_.empty()) {
    TapeRecorder recorder(plant_.graph);
    for (const NodeId derivative : plant_.derivative_nodes) {
      rows_.push_back(recorder.record(derivative));
    }
  }
  return rows_[state];
}

std::span<const std::uint32_t> Dynamics::states_read_by(std::size_t state) {
  return row(state).states;
}

bool Dynamics::varies_with_time(std::size_t state) {
  const auto slopes = [this](std::uint32_t input) { return !(*inputs_)[input].is_level(); };
  return row(state).reads_time || std::ranges::any_of(row(state).inputs, slopes);
}

Expansion Dynamics::expand_derivative(std::size_t state, double time,
                                      std::span<const Expansion> states, int order) {
  const auto leaf = [&](Leaf kind, std::uint32_t i) {
    if (kind != Leaf::state) {
      return expand_leaf(kind, i, time, order);
    }
    Series<double> series;
    for (int k = 0; k <= order; ++k) {
      series.terms[k] = states[i][k];
      series.degree = series.terms[k] != 0 ? k : series.degree;
    }
    return series;
  };
  series_.arithmetic.order = order;
  const Series<double>& rate = series_.play(row(state), leaf, discrete_->modes);
  Expansion expansion{};
  std::copy_n(rate.terms.begin(), order + 1, expansion.begin());
  return expansion;
}

}  // namespace tandem
