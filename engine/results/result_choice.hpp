// Which of a run's outputs and files are recorded. The monitors see everything all the same.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "bus/master/recorder.hpp"

namespace tandem {

/// Of those that can be left out: summary.json cannot.
class FileChoice {
 public:
  FileChoice() : FileChoice("") {}
  /// `list` is "events,signals", "none", or empty for all. Throws InputError.
  explicit FileChoice(std::string_view list);

  /// "events", "signals", "waves", "trace" or "report"
  bool has(std::string_view file) const;

 private:
  std::vector<std::string> files_;
};

/// `wiring`, with each output hidden whose name fits none of the patterns, in which `*` stands for
/// any text. With no pattern all stay. Throws InputError for one that fits no output.
Wiring with_outputs(const Wiring& wiring, const std::vector<std::string>& patterns);

/// Hands on only what belongs to the outputs that `chosen` shows.
class ChosenOutputs final : public Recorder {
 public:
  /// `chosen` and the sinks must outlive it.
  ChosenOutputs(const Wiring& all, const Wiring& chosen, std::vector<Recorder*> sinks);

  void change(Ticks time, PortRef output, double value) override;
  void row(Ticks time, std::span<const double> values) override;
  void rows_caught_up() override;

 private:
  const Wiring& chosen_;
  std::vector<Recorder*> sinks_;
  std::vector<std::size_t> columns_;
  std::vector<double> row_;
};

}  // namespace tandem
