#include "formal/monitor/interpolation.hpp"

#include <algorithm>
#include <cmath>

namespace tandem::stl {
namespace {

int sign_of(double value) {
  return (value > 0 ? 1 : 0) - (value < 0 ? 1 : 0);
}

/// A leg has its share of the first number of parts, by how much of the time so far it takes up,
/// so that the total grows only with the logarithm of a trace's length. It also has the second
/// number for each window that fits into it, up to the third.
constexpr int parts_of_time_so_far = 4096;
constexpr int parts_per_window = 8;
constexpr int most_parts_for_windows = 64;
/// Kinks are sought between each two comparisons of a condition that has no more than these.
constexpr std::size_t most_paired_comparisons = 8;

void collect_differences(const Expression& condition, std::vector<Expression>& differences) {
  if (is_comparison(condition.op)) {
    differences.push_back({Op::subtract, 0, {}, condition.operands});
  }
  for (std::size_t i = 0; is_logical(condition.op) && i < condition.operands.size(); ++i) {
    collect_differences(condition.operands[i], differences);
  }
}

}  // namespace

void Interpolation::watch_margin(const Expression& condition, RowLayout& layout) {
  std::vector<Expression> differences;
  collect_differences(condition, differences);
  if (differences.size() > most_paired_comparisons) {
    return;
  }
  for (std::size_t i = 0; i < differences.size(); ++i) {
    for (std::size_t k = 0; k < i; ++k) {
      for (const Op op : {Op::add, Op::subtract}) {
        if (const Expression pair{op, 0, {}, {differences[i], differences[k]}};
            layout.varies(pair)) {
          switches_.push_back({ConditionProgram::number(pair, layout), {}, true});
        }
      }
    }
  }
}

void Interpolation::watch(const Expression& condition, RowLayout& layout) {
  if (is_logical(condition.op)) {
    for (const Expression& operand : condition.operands) {
      watch(operand, layout);
    }
  } else if (layout.varies(condition)) {
    add_switches(condition, layout);
    if (!is_boolean(condition)) {
      switches_.push_back({ConditionProgram::number(condition, layout)});
    }
  }
}

void Interpolation::add_switches(const Expression& e, RowLayout& layout) {
  std::size_t varying = 0;
  for (const Expression& operand : e.operands) {
    if (layout.varies(operand)) {
      add_switches(operand, layout);
      ++varying;
    }
  }
  const auto add = [&](const Expression& difference) {
    switches_.push_back({ConditionProgram::number(difference, layout)});
  };
  if (is_comparison(e.op) || e.op == Op::min || e.op == Op::max) {
    add({Op::subtract, 0, {}, e.operands});
    if (const auto column = layout.crossing_columns.find(to_text(e));
        column != layout.crossing_columns.end()) {
      switches_.back().crossing_column = column->second;
    }
  } else if (e.op == Op::abs || e.op == Op::sign || e.op == Op::power) {
    add(e.operands[0]);
  }
  const bool is_linear = e.op <= Op::subtract || (e.op == Op::multiply && varying == 1) ||
                         (e.op == Op::divide && !layout.varies(e.operands[1])) ||
                         (e.op >= Op::less && e.op <= Op::max);
  is_curved_ = is_curved_ || !is_linear;
}

void Interpolation::fix_layout(RowLayout& layout) {
  signals_ = layout.signals;
  for (const Slot slot : layout.varying) {
    if (signals_->list[slot].kind == Signal::Kind::time) {
      time_columns_.push_back(layout.column(value_index(slot)));
    } else {
      value_columns_.push_back(layout.column(value_index(slot)));
      flag_columns_.push_back(layout.column(flag_index(slot)));
    }
  }
}

bool Interpolation::is_sampled(const double* row) const {
  return flag_columns_.empty() || signals_->lines_are_exact ||
         std::ranges::any_of(flag_columns_, [&](std::size_t column) { return row[column] != 0; });
}

std::span<double> Interpolation::row_at(const Leg& leg, Wide tick) {
  row_.assign(leg.from.begin(), leg.from.end());
  const double part =
      static_cast<double>(tick - leg.start) / static_cast<double>(leg.end - leg.start);
  for (std::size_t i = 0; i < value_columns_.size(); ++i) {
    const std::size_t column = value_columns_[i];
    row_[column] = std::lerp(leg.from[column], leg.to[column], part);
    row_[flag_columns_[i]] = 0;
  }
  for (const std::size_t column : time_columns_) {
    row_[column] = signals_->seconds_at(tick);
  }
  return row_;
}

double Interpolation::difference_at(const Switch& which, const Leg& leg, Wide tick) {
  const double* const row = tick == leg.start ? leg.from.data()
                            : tick == leg.end ? leg.to.data()
                                              : row_at(leg, tick).data();
  return which.difference.run(row, 0, 1, stack_)[0];
}

/// The sign changes at most twice: to zero, and from there. Each change is found by regula falsi,
/// which hits that of a line at once, in turn with bisection.
void Interpolation::find_changes(const Switch& which, const Leg& leg, Wide start, Wide end) {
  const double last = difference_at(which, leg, end);
  double low = difference_at(which, leg, start);
  for (int change = 0; change < 2 && sign_of(low) != sign_of(last); ++change) {
    Wide past = end;
    double high = last;
    for (int step = 0; past - start > 1; ++step) {
      const double part = step % 3 == 2 || !std::isfinite(low - high) ? 0.5 : low / (low - high);
      const auto guess = start + static_cast<Wide>(part * static_cast<double>(past - start));
      const Wide tick = std::clamp(guess, start + 1, past - 1);
      const double value = difference_at(which, leg, tick);
      const bool has_changed = sign_of(value) != sign_of(low);
      (has_changed ? past : start) = tick;
      (has_changed ? high : low) = value;
    }
    const bool skips_zero = which.crossing_column && sign_of(low) * sign_of(high) < 0;
    stops_.push_back({skips_zero ? std::min(past, leg.end - 1) : past,
                      skips_zero ? which.crossing_column : std::nullopt, which.only_for_margin});
    start = past;
    low = high;
  }
}

void Interpolation::add_changes(const Switch& which, const Leg& leg) {
  const std::size_t count = stops_.size();
  for (std::size_t i = 0; i <= count; ++i) {
    find_changes(which, leg, i == 0 ? leg.start : stops_[i - 1].tick,
                 i == count ? leg.end : stops_[i].tick);
  }
  std::sort(stops_.begin(), stops_.end());
}

void Interpolation::add_parts(const Leg& leg) {
  const Wide end = std::min(leg.end, horizon_);
  const Wide length = end - leg.start;
  if (length <= 0) {
    return;
  }
  const Wide parts = std::max(
      parts_of_time_so_far * length / end,
      std::min<Wide>(parts_per_window * length / shortest_window_, most_parts_for_windows));
  for (Wide part = 1; part < parts; ++part) {
    stops_.push_back({leg.start + length * part / parts, {}, true});
  }
}

const std::vector<Interpolation::Stop>& Interpolation::stops(const Leg& leg) {
  stops_.clear();
  for (int part = 1; is_curved_ && part < parts_if_curved; ++part) {
    stops_.push_back({leg.start + (leg.end - leg.start) * part / parts_if_curved});
  }
  for (const Switch& which : switches_) {
    add_changes(which, leg);
  }
  for (const bool only_for_margin : {false, true}) {
    for (const Wide tick : only_for_margin ? margin_stops_ : fixed_stops_) {
      if (tick > leg.start && tick < leg.end) {
        stops_.push_back({tick, {}, only_for_margin});
      }
    }
  }
  add_parts(leg);
  std::sort(stops_.begin(), stops_.end());
  std::erase_if(stops_, [&](auto& stop) { return stop.tick <= leg.start || stop.tick >= leg.end; });
  return stops_;
}

}  // namespace tandem::stl
