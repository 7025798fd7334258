// The `events` that users declare on a simulator whose equations Tandem cannot see, and the
// conditions that properties watch there. They are judged from the values of its ports.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "continuous/output_changes.hpp"
#include "model/system/system.hpp"

namespace tandem {

class OutputEvents : public OutputChanges {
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

 private:
  void add(Expression condition);
  void add_comparisons(const Expression& expression);

  std::size_t signal_count_ = 0;
  std::size_t event_count_ = 0;
  std::vector<Expression> conditions_;  ///< the events', then the watches'
  std::vector<Expression> comparisons_;
  std::map<std::string, std::size_t> slots_;  ///< the signals, then the inputs
};

}  // namespace tandem
