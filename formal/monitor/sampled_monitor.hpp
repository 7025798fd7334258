// A PropertyMonitor for signals that vary between samples. The value at a time is known only with
// the next sample, and samples may come late, so all that happens waits in a queue until then.
#pragma once

#include <deque>
#include <limits>

#include "formal/monitor/property_monitor.hpp"

namespace tandem {

class SampledMonitor {
 public:
  SampledMonitor(const std::vector<Property>& properties,
                 const std::shared_ptr<const stl::Signals>& signals,
                 const std::vector<stl::Duties>& duties);

  // As those of PropertyMonitor. The first value of a varying signal at an instant is a sample,
  // and any other a jump.
  void set(stl::Slot slot, double value);
  void end_microstep();
  void judge_fleeting(stl::Slot slot) { enqueue({Step::Kind::judge_fleeting, slot}); }
  void judge_moment() { enqueue({Step::Kind::judge_moment}); }
  void move(Wide next);

  /// Lets it drop a sample of the present that is within so many ticks of the one before, unless
  /// the signal turns or jumps there, or something else happens.
  void thin_to(Wide spacing) { spacing_ = spacing; }
  /// A sample for another time than the present.
  void sample(stl::Slot slot, Wide tick, double value);
  /// No sample of this signal before `tick` is yet to come. Until this is first called, that is
  /// taken to hold for all times.
  void seal(stl::Slot slot, Wide tick) { courses_[course_of_[slot]].sealed = tick; }
  /// Judges what no longer waits for a sample.
  void proceed() { drain(false); }
  /// Judges all that waits, as if each signal kept its last value.
  void flush() { drain(true); }

  PropertyMonitor& monitor() { return monitor_; }
  const PropertyMonitor& monitor() const { return monitor_; }
  /// Between two samples of a signal, in ticks.
  Wide longest_gap(stl::Slot slot) const { return courses_[course_of_[slot]].longest_gap; }

 private:
  struct Step {
    enum class Kind { set, end_microstep, judge_fleeting, judge_moment, move };

    Kind kind = Kind::set;
    stl::Slot slot = 0;
    double value = 0;
    Wide tick = 0;
  };
  struct Point {
    Wide tick = 0;
    double arrival = 0;
    double departure = 0;
    bool is_spare = false;  ///< the next sample may take its place
  };
  struct Course {
    stl::Slot slot = 0;
    std::deque<Point> points;  ///< from the last one that has been reached, once there is one
    bool has_begun = false;
    Wide sealed = stl::forever;
    Wide longest_gap = 0;
  };
  static constexpr std::size_t no_course = std::numeric_limits<std::size_t>::max();

  bool replace_spare(std::deque<Point>& points, double value) const;
  void enqueue(const Step& step);
  void take(const Step& step);
  bool move_toward(Wide tick, bool holds_last);
  void drain(bool holds_last);

  PropertyMonitor monitor_;
  std::vector<Course> courses_;
  std::vector<std::size_t> course_of_;
  std::deque<Step> queue_;
  Wide spacing_ = 0;
  Wide busy_at_ = 0;  ///< the last time at which a value was set, other than by a sample
  Wide now_ = 0;
  Wide unchanged_at_ = -1;  ///< an instant whose microsteps with no news are yet to be queued
  Wide reached_ = 0;        ///< by the monitor
  bool has_news_ = true;    ///< since the last `end_microstep`
};

}  // namespace tandem
