// Lets a TruthMonitor take long strides, and still finds the very position at which its verdict
// came: it keeps a checkpoint and the flips since then, and bisects the stride that decided.
#pragma once

#include "formal/monitor/truth_monitor.hpp"

namespace tandem::stl {

class VerdictTracker {
 public:
  explicit VerdictTracker(const OperatorGraph& graph);

  /// Positions come in order for each condition, and none is before the last `advance`.
  void set(std::size_t condition, Position position, bool holds) {
    if (holds != (holds_[condition] != 0)) {
      holds_[condition] = holds ? 1 : 0;
      flips_[condition].push_back(position);
      ++flip_count_;
      has_news_ = true;
    }
  }
  /// All positions before `to` have been set.
  void advance(Position to) {
    if (has_news_ || to > quiet_until_) {
      take_stride(to);
    }
  }
  /// The trace is complete, up to the last `advance`, which was to `end`.
  void close(Position end);

  std::optional<bool> verdict() const { return verdict_; }
  /// Once there is a verdict, it stands just past the position that brought it.
  const TruthMonitor& monitor() const { return monitor_; }
  /// An `advance` up to here does nothing, unless a condition changes first.
  Position quiet_until() const { return has_news_ ? 0 : quiet_until_; }
  /// The position that makes the verdict false if no condition changes, or `forever`.
  Position failure_ahead();

 private:
  void take_stride(Position to);
  /// Moves `monitor` on to its verdict, which must come by `to`.
  void bisect(TruthMonitor& monitor, Position to);

  TruthMonitor monitor_;
  TruthMonitor checkpoint_;
  TruthMonitor trial_;
  Flips flips_;
  std::vector<char> holds_;
  std::size_t flip_count_ = 0;
  std::optional<bool> verdict_;

  bool has_news_ = false;
  Position news_at_ = 0;
  std::size_t quiet_strides_ = 0;
  Position quiet_until_ = 0;  ///< with no news, there is no verdict up to here
  std::optional<Position> failure_ahead_;
};

}  // namespace tandem::stl
