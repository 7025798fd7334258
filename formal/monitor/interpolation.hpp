// Between two samples, a varying signal goes in a line. This finds the ticks on the way at which a
// property's conditions may change, so that it can be judged on held values all the same.
#pragma once

#include <optional>
#include <vector>

#include "formal/monitor/condition_program.hpp"

namespace tandem::stl {

class Interpolation {
 public:
  /// From the row at one tick to the row on arrival at a later one.
  struct Leg {
    Wide start = 0;
    Wide end = 0;
    std::span<const double> from;
    std::span<const double> to;
  };
  struct Stop {
    Wide tick = 0;
    std::optional<std::size_t> crossing_column;  ///< of an equality whose sides cross here
    bool only_for_margin = false;

    bool operator<(const Stop& other) const { return tick < other.tick; }
  };

  /// A condition that is not linear between its kinks is also tested in so many equal parts.
  static constexpr int parts_if_curved = 16;

  /// Adds the comparisons of a condition.
  void watch(const Expression& condition, RowLayout& layout);
  /// Adds a tick at which a row is wanted in any case.
  void stop_at(Wide tick) { fixed_stops_.push_back(tick); }
  /// The same, but only for the margin, as are the next two.
  void measure_at(Wide tick) { margin_stops_.push_back(tick); }
  /// Adds the kinks of a condition's margin, where one comparison takes over from another.
  void watch_margin(const Expression& condition, RowLayout& layout);
  /// Cuts the legs before `horizon` into parts, since a margin holds from one row to the next.
  void subdivide(Wide horizon, Wide shortest_window) {
    horizon_ = horizon;
    shortest_window_ = shortest_window;
  }
  /// Comes last.
  void fix_layout(RowLayout& layout);

  bool is_curved() const { return is_curved_; }
  /// Whether the row has a sample, rather than values between samples.
  bool is_sampled(const double* row) const;
  /// The stops strictly inside the leg, in order.
  const std::vector<Stop>& stops(const Leg& leg);
  /// Valid until the next call of any method.
  std::span<double> row_at(const Leg& leg, Wide tick);

 private:
  /// A difference whose sign decides a comparison, or the side of a kink such as that of `abs`.
  struct Switch {
    ConditionProgram difference;
    std::optional<std::size_t> crossing_column;
    bool only_for_margin = false;
  };

  void add_switches(const Expression& expression, RowLayout& layout);
  double difference_at(const Switch& which, const Leg& leg, Wide tick);
  void find_changes(const Switch& which, const Leg& leg, Wide start, Wide end);
  void add_changes(const Switch& which, const Leg& leg);
  void add_parts(const Leg& leg);

  const Signals* signals_ = nullptr;
  std::vector<Switch> switches_;  ///< inner ones first, so each is monotonic between earlier stops
  std::vector<Wide> fixed_stops_;
  std::vector<Wide> margin_stops_;
  Wide horizon_ = 0;
  Wide shortest_window_ = 1;
  std::vector<std::size_t> value_columns_;
  std::vector<std::size_t> flag_columns_;
  std::vector<std::size_t> time_columns_;
  bool is_curved_ = false;
  std::vector<Stop> stops_;
  std::vector<double> row_;
  std::vector<double> stack_;
};

}  // namespace tandem::stl
