// The function of time that a V or I source follows, such as SIN(0 1 50). ngspice takes some
// arguments that are missing or zero from the step and the stop time of `.tran`.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace tandem::spice {

class SourceFunction {
 public:
  /// From a line of ngspice's listing. Nothing if it is no source, or one without such defaults.
  static std::optional<SourceFunction> read(std::string_view card);

  const std::string& source() const { return source_; }
  /// Whether an edge, a time constant or a frequency is left to `.tran`.
  bool depends_on_transient() const;
  /// The command that keeps the source as it is with this stop time in `.tran`, for an analysis
  /// that goes on for longer. Nothing if that makes no difference up to the stop time.
  std::optional<std::string> alteration(double stop) const;

 private:
  double argument(std::size_t position) const;
  std::vector<std::size_t> frequencies() const;

  std::string source_;
  std::string shape_;
  std::vector<double> arguments_;
};

}  // namespace tandem::spice
