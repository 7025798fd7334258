#include "continuous/ode/integrate/pulse_check.hpp"

namespace tandem {
namespace {

/// An operation is resolved if its steepest slope would take it no further over the range than
/// this many times the difference of its ends, plus this share of its size there.
constexpr double steepest_over_mean = 4;
constexpr double share_of_size = 0.5;

/// Roots and logarithms are monotone and have no scale of their own, so they make no pulse.
bool may_make_pulse(Op op) {
  switch (op) {
    case Op::number:
    case Op::name:
    case Op::choose:
    case Op::negate:
    case Op::add:
    case Op::subtract:
    case Op::multiply:
    case Op::sqrt:
    case Op::cbrt:
    case Op::log:
    case Op::log2:
    case Op::log10:
      return false;
    default:
      return true;
  }
}

/// The mean-value form, from either end, is often tighter than the operation on ranges.
template <typename Course>
Course tightened(Course course) {
  const Interval slope = course.bounds.terms[1];
  if (slope.is_bounded() && std::isfinite(course.first + course.last)) {
    const double fall = 2 * std::min(slope.lo, 0.0);
    const double rise = 2 * std::max(slope.hi, 0.0);
    Interval& range = course.bounds.terms[0];
    range.lo = std::min(
        {std::max({range.lo, course.first + fall, course.last - rise}), course.first, course.last});
    range.hi = std::max(
        {std::min({range.hi, course.first + rise, course.last - fall}), course.first, course.last});
  }
  return course;
}

template <typename Course>
Course judged(Course course) {
  course = tightened(course);
  const double shown = steepest_over_mean * std::fabs(course.last - course.first) +
                       share_of_size * std::min(std::fabs(course.first), std::fabs(course.last));
  const double width = course.bounds.terms[0].width();
  if (2 * course.bounds.terms[1].magnitude() > shown) {
    course.doubt = width;
  }
  course.doubt = std::min(course.doubt, width);
  return course;
}

double scaled_doubt(double doubt, Interval factor) {
  return doubt == 0 || factor == Interval(0) ? 0 : doubt * factor.magnitude();
}

}  // namespace

auto PulseCheck::CourseArithmetic::add(const Course& a, const Course& b) const -> Course {
  return tightened(Course{a.first + b.first, a.last + b.last, series.add(a.bounds, b.bounds),
                          a.doubt + b.doubt});
}

auto PulseCheck::CourseArithmetic::subtract(const Course& a, const Course& b) const -> Course {
  return tightened(Course{a.first - b.first, a.last - b.last, series.subtract(a.bounds, b.bounds),
                          a.doubt + b.doubt});
}

auto PulseCheck::CourseArithmetic::multiply(const Course& a, const Course& b) const -> Course {
  return tightened(
      Course{a.first * b.first, a.last * b.last, series.multiply(a.bounds, b.bounds),
             scaled_doubt(a.doubt, b.bounds.terms[0]) + scaled_doubt(b.doubt, a.bounds.terms[0])});
}

auto PulseCheck::CourseArithmetic::divide(const Course& a, const Course& b) const -> Course {
  const Interval inverse = Interval(1) / b.bounds.terms[0];
  Course quotient{a.first / b.first, a.last / b.last, series.divide(a.bounds, b.bounds)};
  quotient.doubt =
      scaled_doubt(a.doubt, inverse) + scaled_doubt(b.doubt, quotient.bounds.terms[0] * inverse);
  // Only a divisor that moves can make a pulse.
  const bool steady = b.bounds.terms[0].width() * inverse.magnitude() <= share_of_size;
  return steady ? tightened(quotient) : judged(quotient);
}

auto PulseCheck::CourseArithmetic::function(Op op, const Course& a, const Course& b) const
    -> Course {
  Course result{PlainArithmetic::function(op, a.first, b.first),
                PlainArithmetic::function(op, a.last, b.last),
                series.function(op, a.bounds, b.bounds)};
  const bool binary = operand_count(op) == 2;
  if (a.doubt > 0 || (binary && b.doubt > 0)) {
    const Series<Interval> by_a =
        series.function(op, {{a.bounds.terms[0], 1}, 1}, {{b.bounds.terms[0]}});
    result.doubt = binary && b.doubt > 0 ? HUGE_VAL : scaled_doubt(a.doubt, by_a.terms[1]);
    result.doubt = std::min(result.doubt, result.bounds.terms[0].width());
  }
  const bool is_root =
      op == Op::power && b.bounds.degree == 0 && b.first > 0 && b.first < steepest_over_mean;
  return may_make_pulse(op) && !is_root ? judged(result) : tightened(result);
}

PulseCheck::PulseCheck(const Plant& plant, Results results)
    : plant_(plant), results_(results), probe_(plant) {
  std::vector<bool> moves(plant.graph.size());
  std::vector<bool> risky(plant.graph.size());
  for (NodeId id = 0; id < risky.size(); ++id) {
    const GraphNode& node = plant.graph[id];
    moves[id] = (node.op == Op::name && !node.is(Leaf::mode)) ||
                std::ranges::any_of(node.used(), [&](NodeId i) { return moves[i]; });
    risky[id] = (may_make_pulse(node.op) && moves[node.op == Op::divide ? node.operands[1] : id]) ||
                std::ranges::any_of(node.used(), [&](NodeId i) { return risky[i]; });
  }
  const std::vector<NodeId>& all =
      results == Results::derivatives ? plant.derivative_nodes : plant.output_nodes;
  std::vector<NodeId> nodes;
  for (std::size_t row = 0; row < all.size(); ++row) {
    if (risky[all[row]]) {
      rows_.push_back(row);
      nodes.push_back(all[row]);
    }
  }
  tape_ = TapeRecorder(plant.graph).record(nodes);
}

bool PulseCheck::is_resolved(const SolverState& state, Ticks from, Ticks to) {
  const auto leaf = [&](Leaf kind, std::uint32_t i) {
    const Series<double> series = probe_.leaf_series(kind, i, state, from, to);
    Course course{series.terms[0], series.terms[0]};
    double swing = 0;
    double slope_swing = 0;
    for (int k = 1; k <= series.degree; ++k) {
      course.first += k % 2 == 0 ? series.terms[k] : -series.terms[k];
      course.last += series.terms[k];
      swing += std::fabs(series.terms[k]);
      slope_swing += k > 1 ? k * std::fabs(series.terms[k]) : 0;
    }
    course.bounds = {{IntervalArithmetic::around(series.terms[0], swing),
                      IntervalArithmetic::around(series.terms[1], slope_swing)},
                     std::min(series.degree, 1)};
    return tightened(course);
  };
  player_.play(tape_, leaf, state.discrete().modes);
  const bool integrated = results_ == Results::derivatives;
  const double weight = integrated ? plant_.time_base.seconds(to - from) : 1;
  for (std::size_t i = 0; i < rows_.size(); ++i) {
    const Course& result = player_.result(tape_, i);
    // Where an end has no value, the solver or the search for faults has the better message.
    if (result.doubt > 0 && std::isfinite(result.first + result.last)) {
      const double size = integrated ? state.dense->step.coefficients[rows_[i]] : result.first;
      const double atol = integrated ? plant_.model.atol_of(rows_[i]) : plant_.model.atol;
      const bool is_unknown = integrated && plant_.model.states[rows_[i]].is_unknown;
      if (result.doubt * (is_unknown ? 1 : weight) > atol + plant_.model.rtol * std::fabs(size)) {
        culprit_ = rows_[i];
        return false;
      }
    }
  }
  return true;
}

Ticks PulseCheck::resolved_until(const SolverState& state, Ticks from, Ticks to) {
  while (!rows_.empty() && to - from > 1 && !is_resolved(state, from, to)) {
    to = from + (to - from) / 2;
  }
  return to;
}

}  // namespace tandem
