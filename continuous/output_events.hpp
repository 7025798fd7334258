// The `events` that users declare on a simulator whose equations Tandem cannot see, and the
// conditions that properties watch there. They are judged from the values of its ports.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "interfaces/continuous_simulator.hpp"
#include "model/system/system.hpp"

namespace tandem {

/// How far a comparison is from changing: its left side less its right.
struct Margin {
  double value = 0;
  double noise = 0;  ///< a change this small may be rounding
};

/// What a simulator shows at one time.
struct Reading {
  std::vector<double> outputs;  ///< of every output port
  std::vector<bool> holds;      ///< each event's condition
  std::vector<Margin> margins;
};

class OutputEvents {
 public:
  OutputEvents() = default;
  /// Reads the component's events and watches, which may name the ports of `description`, the
  /// `constants` and `t`, and appends their ports to it.
  OutputEvents(const Component& component, Description& description,
               const std::map<std::string, double>& constants);

  bool empty() const { return conditions_.empty(); }

  /// `signals` are the values of the outputs that the description had at first.
  Reading judge(double seconds, std::vector<double> signals,
                const std::vector<double>& inputs) const;

  /// Whether going from one reading to the other fires an event or changes a held output.
  bool is_state_event(const Reading& from, const Reading& to) const;
  /// Adds that to `stop`.
  void report(const Reading& from, const Reading& to, Stop& stop) const;
  /// The outputs of `to`, but with the held ones as they were in `from`.
  std::vector<double> just_before(const Reading& from, const Reading& to) const;

 private:
  void add(Expression condition);
  void add_comparisons(const Expression& expression);

  std::size_t signal_count_ = 0;
  std::size_t event_count_ = 0;
  std::vector<Expression> conditions_;  ///< the events', then the watches'
  std::vector<Expression> comparisons_;
  std::map<std::string, std::size_t> slots_;  ///< the signals, then the inputs
  std::vector<std::size_t> held_;
};

/// Equality by which a value that stays NaN has not changed.
bool same_values(std::span<const double> a, std::span<const double> b);

}  // namespace tandem
