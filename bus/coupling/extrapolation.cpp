#include "bus/coupling/extrapolation.hpp"

#include <algorithm>
#include <cfloat>
#include <cmath>

namespace tandem {

Extrapolation::Extrapolation(const Link& link, double initial, TimeBase base, double tolerance)
    : link_(link), base_(base), tolerance_(tolerance), sent_{link.to.port, initial} {}

double Extrapolation::allowance(double value) const {
  return tolerance_ * (magnitude_ + std::fabs(value));
}

double Extrapolation::error(Ticks time, double output) const {
  const double value = link_.conversion(output);
  return std::fabs(value - fitted_.at(base_.seconds(time - points_[0].time))) / allowance(value);
}

double Extrapolation::direction(Ticks now, double value) const {
  const bool moved = count_ > 0 && now > points_[0].time && value != points_[0].value;
  return moved ? std::copysign(1.0, value - points_[0].value) : direction_;
}

double Extrapolation::target(Ticks now, double output, Overshoot keep) const {
  const double value = link_.conversion(output);
  const double reached = stepped_.at(base_.seconds(now - points_[0].time));
  const double overshoot = (reached - value) * direction(now, value);
  const double most = (keep == Overshoot::rounding && !overshoots_ ? 1e-4 : 2) * allowance(value);
  return overshoot > 0 && overshoot <= most ? reached : value;
}

Input Extrapolation::correct(Ticks now, double value) {
  const bool smooth = std::fabs(value - assumed(now)) <= 3 * allowance(value);
  sent_ = {link_.to.port, value, {}, smooth};
  sent_at_ = now;
  return sent_;
}

void Extrapolation::remember(Ticks now, double value) {
  // Points very close together would turn rounding into slope, so the older of them goes.
  const Ticks gap = now - points_[0].time;
  const bool crowds =
      count_ > 0 && (gap == 0 || (count_ > 1 && gap < (points_[0].time - points_[1].time) / 16));
  // If that goes on, the steps have shrunk at a kink, and it is the points before that mislead.
  // It takes longer to tell where the miss is so small that it may be noise.
  const bool is_telling =
      std::fabs(value - fitted_.at(base_.seconds(gap))) > 1e-3 * allowance(value);
  const bool after_kink = crowds && gap > 0 && crowded_ >= (is_telling ? 1 : 8);
  count_ = after_kink ? 1 : count_;
  crowded_ = gap == 0 ? crowded_ : crowds && !after_kink ? crowded_ + 1 : 0;
  magnitude_ = std::clamp(std::fabs(value), magnitude_, 1.0);
  if (!crowds || after_kink) {
    std::shift_right(points_.begin(), points_.end(), 1);
    count_ = std::min<int>(count_ + 1, points_.size());
  }
  points_[0] = {now, value};
}

/// Newton's divided differences, expanded into powers of the time since the newest point.
Input Extrapolation::fit() const {
  std::array<double, 4> age{};
  std::array<double, 4> difference{};
  for (int i = 0; i < count_; ++i) {
    age[i] = base_.seconds(points_[0].time - points_[i].time);
    difference[i] = points_[i].value;
  }
  for (int level = 1; level < count_; ++level) {
    for (int i = count_ - 1; i >= level; --i) {
      difference[i] = (difference[i - 1] - difference[i]) / (age[i] - age[i - level]);
    }
  }
  const auto [value, first, second, third] = difference;
  // A cubic through values that all lie within the tolerance would amplify their errors. If they
  // only jitter, they have no course at all.
  const auto is_near = [&, newest = value](const Point& point) {
    return std::fabs(point.value - newest) <= 2 * allowance(newest);
  };
  if (third != 0 && std::ranges::all_of(points_, is_near)) {
    const bool jitters = std::fabs(third) * age[2] * age[3] > std::fabs(first);
    return jitters ? Input{link_.to.port, value}
                   : Input{link_.to.port, value, {first + second * age[1], second, 0}};
  }
  return {link_.to.port,
          value,
          {first + second * age[1] + third * age[1] * age[2], second + third * (age[1] + age[2]),
           third}};
}

Input Extrapolation::extend(Ticks now, double output, Overshoot keep, bool disturbance,
                            Ticks step) {
  const double value = link_.conversion(output);
  double start = target(now, output, keep);
  direction_ = direction(now, value);
  count_ = disturbance ? 0 : count_;
  remember(now, value);
  fitted_ = fit();
  const bool lasts = overshoots_ || keep == Overshoot::any;
  if (!lasts && std::fabs(start - value) > std::fabs(fitted_.slope[0]) * base_.seconds(step) / 2) {
    start = value;
  }
  correct(now, start);
  sent_.slope = fitted_.slope;
  overshoots_ = start != value && lasts;
  if (start != value) {
    // The overshoot fades no faster than half the source's speed, so the input never turns back.
    const double rate =
        std::min(std::fabs(start - value) / base_.seconds(step), std::fabs(sent_.slope[0]) / 2);
    sent_.slope[0] -= std::copysign(rate, start - value);
  }
  return stepped_ = sent_;
}

/// It has the sign of the input's way to `value`.
double Extrapolation::rounding_toward(double value) const {
  const double way = value - sent_.value;
  return way == 0 ? 0 : std::copysign(2 * DBL_EPSILON * (std::fabs(value) + std::fabs(way)), way);
}

bool Extrapolation::misses(Ticks time, double output) const {
  const double value = link_.conversion(output);
  const double margin = rounding_toward(value);
  // An overshoot that was kept at the step's start is not taken back.
  const bool still_ahead = (sent_.value - value) * (value - points_[0].value) > 0;
  return !still_ahead && std::fabs(value - margin - assumed(time)) > std::fabs(margin);
}

Input Extrapolation::forget_course() {
  count_ = 1;
  fitted_.slope = sent_.slope = {};
  sent_.smooth = true;
  return stepped_ = sent_;
}

Input Extrapolation::aim_at(Ticks time, double output) {
  const double value = link_.conversion(output);
  const double goal = value - rounding_toward(value);  // so that rounding cannot carry it past
  sent_.slope[0] += (goal - assumed(time)) / base_.seconds(time - sent_at_);
  sent_.smooth = true;
  return stepped_ = sent_;
}

}  // namespace tandem
