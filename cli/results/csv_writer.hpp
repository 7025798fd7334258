// events.csv and signals.csv. Times are exact decimals, and values the shortest text that reads
// back as the same double.
#pragma once

#include <string>
#include <vector>

#include "bus/coordinator/recorder.hpp"
#include "bus/output_file.hpp"

namespace tandem {

class CsvWriter final : public Recorder {
 public:
  /// Writes the two header lines.
  CsvWriter(const Wiring& wiring, TimeBase base, OutputFile& events, OutputFile& signals);

  void change(Ticks time, PortRef output, double value) override;
  void row(Ticks time, std::span<const double> values) override;

 private:
  TimeBase base_;
  OutputFile& events_;
  OutputFile& signals_;
  std::vector<std::vector<std::string>> names_;  ///< of each member's outputs, as CSV fields
  std::string line_;
};

}  // namespace tandem
