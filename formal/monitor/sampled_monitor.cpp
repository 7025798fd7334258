#include "formal/monitor/sampled_monitor.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace tandem {

SampledMonitor::SampledMonitor(const std::vector<Property>& properties,
                               const std::shared_ptr<const stl::Signals>& signals,
                               const std::vector<stl::Duties>& duties)
    : monitor_(properties, signals, duties), course_of_(signals->list.size(), no_course) {
  for (stl::Slot slot = 0; slot < course_of_.size(); ++slot) {
    if (signals->list[slot].kind == stl::Signal::Kind::varying) {
      course_of_[slot] = courses_.size();
      courses_.push_back({slot});
    }
  }
}

void SampledMonitor::enqueue(const Step& step) {
  if (queue_.empty() && step.kind != Step::Kind::move) {
    take(step);
  } else {
    queue_.push_back(step);
  }
}

void SampledMonitor::take(const Step& step) {
  if (step.kind == Step::Kind::set) {
    monitor_.set(step.slot, step.value);
    if (course_of_[step.slot] != no_course) {
      courses_[course_of_[step.slot]].has_begun = true;
    }
  } else if (step.kind == Step::Kind::end_microstep) {
    monitor_.end_microstep();
  } else if (step.kind == Step::Kind::judge_fleeting) {
    monitor_.judge_fleeting(step.slot);
  } else {
    monitor_.judge_moment();
  }
}

/// Puts a sample of the present in the place of the last one, if that can be done without.
bool SampledMonitor::replace_spare(std::deque<Point>& points, double value) const {
  if (points.size() < 2 || !points.back().is_spare || points.back().tick >= now_) {
    return false;
  }
  Point& last = points.back();
  const Point& before = points.end()[-2];
  last.is_spare = last.tick > busy_at_ && now_ - before.tick <= spacing_ &&
                  (last.arrival - before.departure) * (value - last.arrival) >= 0;
  if (last.is_spare) {
    last = {now_, value, value, true};
  }
  return last.is_spare;
}

void SampledMonitor::set(stl::Slot slot, double value) {
  if (course_of_[slot] != no_course) {
    std::deque<Point>& points = courses_[course_of_[slot]].points;
    const bool is_first = points.empty();
    if (replace_spare(points, value)) {
      return;
    }
    if (!is_first && points.back().tick < now_ && reached_ < now_) {
      points.push_back({now_, value, value, now_ - points.back().tick < spacing_});
      return;
    }
    sample(slot, now_, value);
    const auto point = std::find_if(points.rbegin(), points.rend(),
                                    [&](const Point& other) { return other.tick == now_; });
    // A sample of the time that the monitor has already reached comes too late to be aimed at.
    if (std::exchange(point->departure, value) == value && !is_first && reached_ < now_) {
      return;
    }
  }
  if (std::exchange(unchanged_at_, -1) == now_) {
    enqueue({Step::Kind::end_microstep});
  }
  has_news_ = true;
  busy_at_ = now_;
  enqueue({Step::Kind::set, slot, value});
}

void SampledMonitor::end_microstep() {
  if (std::exchange(has_news_, false)) {
    enqueue({Step::Kind::end_microstep});
  } else if (busy_at_ < now_) {
    unchanged_at_ = now_;
  }
}

void SampledMonitor::move(Wide next) {
  now_ = next;
  if (courses_.empty()) {
    monitor_.move(reached_ = next);
  } else if (!queue_.empty() && queue_.back().kind == Step::Kind::move) {
    queue_.back().tick = next;
  } else {
    queue_.push_back({.kind = Step::Kind::move, .tick = next});
  }
}

void SampledMonitor::sample(stl::Slot slot, Wide tick, double value) {
  std::deque<Point>& points = courses_[course_of_[slot]].points;
  if (tick < reached_) {
    return;
  }
  if (points.empty() || points.back().tick < tick) {
    points.push_back({tick, value, value});
  } else if (points.back().tick > tick) {
    const auto later = std::ranges::lower_bound(points, tick, {}, &Point::tick);
    if (later->tick != tick) {
      points.insert(later, {tick, value, value});
    }
  }
}

/// Moves to `tick`, or to an earlier sample. False if that has to wait.
bool SampledMonitor::move_toward(Wide tick, bool holds_last) {
  for (Course& course : courses_) {
    std::deque<Point>& points = course.points;
    while (points.size() > 1 && points[1].tick <= reached_) {
      points.pop_front();
    }
    if (!course.has_begun) {
      continue;
    }
    if (!holds_last && (points.size() < 2 || points[1].tick > course.sealed ||
                        (points.size() == 2 && points[1].is_spare))) {
      return false;
    }
    tick = points.size() < 2 ? tick : std::min(tick, points[1].tick);
  }
  for (Course& course : courses_) {
    if (!course.has_begun || course.points.size() < 2) {
      continue;
    }
    const Point& last = course.points[0];
    const Point& next = course.points[1];
    course.longest_gap = std::max(course.longest_gap, next.tick - last.tick);
    const auto part = [&] {
      return static_cast<double>(tick - last.tick) / static_cast<double>(next.tick - last.tick);
    };
    monitor_.aim(course.slot,
                 next.tick == tick ? next.arrival : std::lerp(last.departure, next.arrival, part()),
                 next.tick == tick);
  }
  monitor_.move(reached_ = tick);
  return true;
}

void SampledMonitor::drain(bool holds_last) {
  for (; !queue_.empty(); queue_.pop_front()) {
    const Step& step = queue_.front();
    if (step.kind != Step::Kind::move) {
      take(step);
    }
    while (step.kind == Step::Kind::move && reached_ < step.tick) {
      if (!move_toward(step.tick, holds_last)) {
        return;
      }
    }
  }
}

}  // namespace tandem
