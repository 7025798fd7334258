// waves.vcd: the events and signals of a run, for waveform viewers.
#pragma once

#include <deque>
#include <string>
#include <vector>

#include "base/output_file.hpp"
#include "bus/master/recorder.hpp"

namespace tandem {

class VcdWriter final : public Recorder {
 public:
  /// Writes the declarations.
  VcdWriter(const Wiring& wiring, TimeBase base, OutputFile& file);

  void change(Ticks time, PortRef output, double value) override;
  void row(Ticks time, std::span<const double> values) override;
  void rows_caught_up() override { write_changes(never); }

 private:
  struct Variable {
    PortType type{};
    std::string code;
    std::string value_code;  ///< of the signal that holds what a discrete event last carried
    double last = 0;
  };
  struct Change {
    Ticks time = 0;
    const Variable* variable = nullptr;
    double value = 0;
  };

  void write_changes(Ticks up_to);
  void put_time(Ticks time);
  void put_value(PortType type, const std::string& code, double value);

  OutputFile& file_;
  std::vector<std::vector<Variable>> variables_;  ///< by participant and output
  std::vector<Variable*> columns_;
  std::deque<Change> changes_;  ///< they wait for earlier rows, since the file is in time order
  Ticks time_ = 0;
  std::string text_;
};

}  // namespace tandem
