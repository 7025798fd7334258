#include "continuous/ode/integrate/delay_lines.hpp"

#include <algorithm>
#include <cmath>

namespace tandem {
namespace {

/// The share of the tolerance that the record of a value may take.
constexpr double record_share = 0.05;
/// A kink whose slopes differ by less is no reason to restart the solver.
constexpr double corner_share = 0.01;

double distance_within(const WaveSegment& a, const WaveSegment& b, double seconds) {
  double sum = 0;
  for (int k = waveform_degree; k >= 0; --k) {
    sum = sum * seconds + std::fabs(a.terms[k] - b.terms[k]);
  }
  return sum;
}

/// A kink is located to the tick, within which the two branches part a little.
Joint joint_between(const WaveSegment& old, const WaveSegment& fresh, double allowed, bool kinks,
                    const TimeBase& base) {
  const double turn = std::fabs(fresh.terms[1] - old.terms[1]);
  if (!kinks) {
    return Joint::smooth;
  }
  if (std::fabs(fresh.terms[0] - old.terms[0]) > 4 * allowed + turn * base.seconds(1)) {
    return Joint::jump;
  }
  return turn > corner_share * std::fabs(old.terms[1]) ? Joint::corner : Joint::smooth;
}

}  // namespace

/// The Taylor polynomial about the middle, if that is good enough.
std::optional<WaveSegment> DelayLines::fit(const Guard& operand, const SolverState& solver_state,
                                           Ticks from, Ticks to, double allowed) {
  const double length = plant_.time_base.seconds(to - from);
  WaveSegment result{.start = from};
  TaylorForm form = probe_.taylor_form(operand, solver_state, from, to);
  if (form.remainder <= allowed && std::isfinite(form.series.terms[1])) {
    form.series.degree = std::min(form.series.degree, waveform_degree);
    shift_series(form.series, -1);
    double scale = 1;
    for (int k = 0; k <= form.series.degree; ++k) {
      result.terms[k] = form.series.terms[k] * scale;
      scale *= 2 / length;
    }
    return result;
  }
  if (to - from > 1 && !(probe_.range(operand, solver_state, from, to).width() <= allowed)) {
    return std::nullopt;
  }
  result.terms[0] = probe_.values(operand.tape, solver_state, from)[0];
  const double rise = probe_.values(operand.tape, solver_state, to)[0] - result.terms[0];
  result.terms[1] = std::isfinite(rise) ? rise / length : 0;
  return result;
}

/// A polynomial is kept for as long as it fits. Else each end of a step would end another one a
/// delay later, and the steps could only ever get shorter.
void DelayLines::record(std::size_t delay, const SolverState& solver_state, Ticks from, Ticks to,
                        bool kinks) {
  const TimeBase& base = plant_.time_base;
  const Guard& operand = solver_state.plant().delays[delay].operand;
  const auto port = static_cast<PortIndex>(plant_.model.inputs.size() + delay);
  Line& line = lines_[delay];
  while (!line.empty() && line.back().start >= from) {
    line.pop_back();
  }
  for (Ticks width = to - from; from < to; kinks = false) {
    const GuardReading start = probe_.read(operand, solver_state, from);
    if (!std::isfinite(start.value.hi)) {
      throw RunError("a delayed expression has no finite value at " + plant_.time_text(from));
    }
    const double tolerance = plant_.model.atol + plant_.model.rtol * std::fabs(start.value.hi) +
                             tolerance_share * probe_.error_bound(operand, solver_state, from);
    const double allowed = record_share * tolerance + start.rounding;
    width = std::min(width, to - from);
    std::optional<WaveSegment> fresh = fit(operand, solver_state, from, from + width, allowed);
    while (!fresh) {
      width /= 2;
      fresh = fit(operand, solver_state, from, from + width, allowed);
    }
    const WaveSegment& initial = (*solver_state.inputs)[port];
    const WaveSegment old = (line.empty() ? initial : line.back()).from(from, base);
    if (distance_within(old, *fresh, base.seconds(width)) > allowed) {
      fresh->port = port;
      fresh->joint = joint_between(old, *fresh, allowed, kinks, base);
      line.push_back(*fresh);
    }
    from += width;
    width = std::min(width, max_ticks / 2) * 2;
  }
}

void DelayLines::record(const SolverState& solver_state, Ticks from, Ticks to, bool kinks) {
  for (std::size_t delay = 0; delay < lines_.size(); ++delay) {
    record(delay, solver_state, from, to, kinks);
  }
}

Ticks DelayLines::change_of(std::size_t delay, Ticks from) const {
  const Ticks length = plant_.delays[delay].length;
  const Line& line = lines_[delay];
  const auto next = std::ranges::upper_bound(line, from - length, {}, &WaveSegment::start);
  const Ticks start = next == line.end() ? from : std::min(next->start, from);
  return length < max_ticks - start ? start + length : never;
}

Ticks DelayLines::next_change(Ticks from) const {
  Ticks next = never;
  for (std::size_t delay = 0; delay < lines_.size(); ++delay) {
    next = std::min(next, change_of(delay, from));
  }
  return next;
}

Ticks DelayLines::next_change(Ticks from, const Activity& activity) const {
  Ticks next = never;
  for (std::size_t delay = 0; delay < lines_.size(); ++delay) {
    if (activity.driving_inputs[plant_.model.inputs.size() + delay]) {
      next = std::min(next, change_of(delay, from));
    }
  }
  return next;
}

std::vector<HeldInput> DelayLines::due(const SolverState& solver_state, Ticks tick) const {
  std::vector<HeldInput> inputs;
  for (std::size_t delay = 0; delay < lines_.size(); ++delay) {
    const Ticks start = tick - plant_.delays[delay].length;
    const auto found = std::ranges::lower_bound(lines_[delay], start, {}, &WaveSegment::start);
    if (found != lines_[delay].end() && found->start == start &&
        (*solver_state.inputs)[found->port].start != tick) {
      inputs.push_back({{found->port, tick, found->terms, found->joint}, true});
    }
  }
  return inputs;
}

void DelayLines::forget(Ticks now) {
  for (std::size_t delay = 0; delay < lines_.size(); ++delay) {
    Line& line = lines_[delay];
    while (line.size() > 1 && line[1].start < now - plant_.delays[delay].length) {
      line.pop_front();
    }
  }
}

}  // namespace tandem
