// events.csv and signals.csv. Times are exact decimals, and values the shortest text that reads
// back as the same double.
#pragma once

#include <string>
#include <vector>

#include "base/output_file.hpp"
#include "bus/master/recorder.hpp"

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
  std::vector<std::vector<std::string>> names_;  ///< of each participant's outputs, as CSV fields
  std::string line_;
};

}  // namespace tandem
