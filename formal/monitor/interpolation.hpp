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

    bool operator<(const Stop& other) const { return tick < other.tick; }
  };

  /// A condition that is not linear between its kinks is also tested in so many equal parts.
  static constexpr int parts_if_curved = 16;

  /// Adds the comparisons of a condition.
  void watch(const Expression& condition, RowLayout& layout);
  /// Adds a tick at which a row is wanted in any case.
  void stop_at(Wide tick) { fixed_stops_.push_back(tick); }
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
  };

  void add_switches(const Expression& expression, RowLayout& layout);
  double difference_at(const Switch& which, const Leg& leg, Wide tick);
  void find_changes(const Switch& which, const Leg& leg, Wide start, Wide end);

  const Signals* signals_ = nullptr;
  std::vector<Switch> switches_;  ///< inner ones first, so each is monotonic between earlier stops
  std::vector<Wide> fixed_stops_;
  std::vector<std::size_t> value_columns_;
  std::vector<std::size_t> flag_columns_;
  std::vector<std::size_t> time_columns_;
  bool is_curved_ = false;
  std::vector<Stop> stops_;
  std::vector<double> row_;
  std::vector<double> stack_;
};

}  // namespace tandem::stl
