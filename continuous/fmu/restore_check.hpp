// Some FMUs leave a part of their state out when they save it. So once results rest on saved
// states, a step is repeated now and then, and must give the same again.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "interfaces/waveform.hpp"

namespace tandem::fmi {

class RestoreCheck {
 public:
  using Outputs = std::span<const double>;

  explicit RestoreCheck(double tolerance) : tolerance_(tolerance) {}

  /// Each time that the count of restored states has doubled, until one check fails.
  bool is_due(std::uint64_t restores) const { return !failed_ && restores >= next_; }

  /// Takes the outputs before a step, after it, and after its repetition. Returns the one that
  /// differs most, if the check fails.
  std::optional<PortIndex> judge(std::uint64_t restores, Outputs start, Outputs first,
                                 Outputs again) {
    next_ = 2 * restores;
    largest_.resize(start.size());
    double change = 0;
    double difference = 0;
    PortIndex worst = 0;
    for (PortIndex port = 0; port < start.size(); ++port) {
      largest_[port] = std::max({largest_[port], std::fabs(start[port]), std::fabs(first[port])});
      const double scale = SignalScale::of_largest(largest_[port]);
      change = std::max(change, std::fabs(first[port] - start[port]) / scale);
      if (const double own = std::fabs(again[port] - first[port]) / scale; own > difference) {
        difference = own;
        worst = port;
      }
    }
    failed_ = difference > solver_share * change + solver_noise * tolerance_;
    return failed_ ? std::optional(worst) : std::nullopt;
  }

 private:
  /// Few FMUs save the step size of their solver, so a repetition differs by that solver's error.
  /// A state that is not restored makes it differ by about as much as the step changes.
  static constexpr double solver_share = 0.25;
  static constexpr double solver_noise = 10;

  double tolerance_;
  std::vector<double> largest_;
  std::uint64_t next_ = 1;
  bool failed_ = false;
};

}  // namespace tandem::fmi
