// The numbers that a user wants of each run, taken while it goes.
#pragma once

#include <cmath>
#include <string>
#include <vector>

#include "bus/master/recorder.hpp"

namespace tandem::sweep {

struct Measure {
  enum class Function { final, min, max, mean, time };

  /// From "max(room.temp)" or "peak=max(room.temp)". Throws InputError.
  explicit Measure(const std::string& text);

  std::string column;
  Function function{};
  std::string port;
};

/// A continuous signal is known at the rows of signals.csv, and one that holds its value exactly.
class MeasureRecorder final : public Recorder {
 public:
  /// Throws InputError if a measure does not fit the system.
  MeasureRecorder(const std::vector<Measure>& measures, const Wiring& wiring, TimeBase base);

  void change(Ticks time, PortRef output, double value) override;
  void row(Ticks time, std::span<const double> values) override;

  /// For a run that ended at `end`. NaN for the time of an event that never came.
  std::vector<double> results(Ticks end) const;

 private:
  struct Tally {
    Measure::Function function{};
    PortRef output;
    std::optional<std::size_t> column;  ///< of a continuous signal
    Ticks time = 0;
    double value = 0;
    double least = HUGE_VAL;
    double most = -HUGE_VAL;
    double integral = 0;  ///< in ticks
    std::optional<Ticks> first_change;

    void move_to(Ticks later, double next);
  };

  TimeBase base_;
  std::vector<Tally> tallies_;
};

}  // namespace tandem::sweep
