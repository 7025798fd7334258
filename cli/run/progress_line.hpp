// The line that shows how far a run has come, if standard error is a terminal.
#pragma once

#include <cstdint>

#include "formal/verdict.hpp"
#include "model/system/system.hpp"

namespace tandem {

class ProgressLine {
 public:
  explicit ProgressLine(const Schedule& schedule)
      : base_(schedule.time_base), stop_(schedule.stop) {}

  void show(Ticks now, std::uint64_t events);
  /// Prints a violation at once, if the run is long enough for somebody to be watching.
  void announce(const Verdict& verdict) const;
  void clear() const;

 private:
  TimeBase base_;
  Ticks stop_;
  bool shown_ = false;
};

}  // namespace tandem
