// The margins of a circuit's conditions at the last three points, and where they lead.
#pragma once

#include <algorithm>
#include <cmath>
#include <deque>
#include <limits>
#include <vector>

#include "continuous/output_events.hpp"

namespace tandem::spice {

class MarginTrend {
 public:
  void clear() { points_.clear(); }
  bool ready() const { return points_.size() >= 2; }

  void add(double time, const std::vector<Margin>& margins) {
    points_.push_front({time, margins});
    points_.resize(std::min<std::size_t>(points_.size(), 3));
  }

  /// Whether the line or the parabola through some margin's points crosses zero within `span`.
  bool crosses_within(double span) const {
    for (std::size_t i = 0; i < points_[0].margins.size(); ++i) {
      const double now = points_[0].margins[i].value;
      const double bend = points_.size() < 3
                              ? 0
                              : (slope(i, 0) - slope(i, 1)) / (points_[0].time - points_[2].time);
      const auto flips = [&](double s, double curve) {
        const double later =
            now + s * (slope(i, 0) + curve * (s + points_[0].time - points_[1].time));
        return (later > 0) != (now > 0);
      };
      if (flips(span, 0) || flips(span, bend) || flips(span / 2, bend) || flips(span / 4, bend)) {
        return true;
      }
    }
    return false;
  }

  /// How far ahead the first line crosses zero.
  double next_crossing() const {
    double nearest = std::numeric_limits<double>::infinity();
    for (std::size_t i = 0; i < points_[0].margins.size(); ++i) {
      const double ahead = -points_[0].margins[i].value / slope(i, 0);
      nearest = ahead >= 0 ? std::min(nearest, ahead) : nearest;
    }
    return nearest;
  }

 private:
  struct Point {
    double time = 0;
    std::vector<Margin> margins;
  };

  double slope(std::size_t margin, std::size_t age) const {
    const Margin& later = points_[age].margins[margin];
    const double change = later.value - points_[age + 1].margins[margin].value;
    return std::abs(change) > later.noise ? change / (points_[age].time - points_[age + 1].time)
                                          : 0;
  }

  std::deque<Point> points_;  ///< the latest first
};

}  // namespace tandem::spice
