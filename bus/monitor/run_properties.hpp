// Users' properties on the messages of a run. A verdict on values that hold, and on comparisons
// that a solver has located (model/system/watches.hpp), is exact and comes at once. Margins, and
// verdicts on other comparisons, take the plants' samples, which come later.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "formal/monitor/sampled_monitor.hpp"
#include "interfaces/messages.hpp"

namespace tandem {

/// What may be asked of a trace, beyond what its run asked.
struct TraceQuestions {
  /// If there are any, they are judged instead of the run's own.
  std::vector<Property> properties;
  bool is_live = false;
  /// Hears the values of the outputs that are not hidden. Samples are not in the order of time.
  std::function<void(PortRef output, Ticks time, double value)> on_value;
};

class RunProperties {
 public:
  /// Throws InputError if a property names something that the wiring does not have. The header
  /// must outlive it.
  RunProperties(const TraceHeader& header, TraceQuestions questions);

  // As those of PropertyMonitor.
  void set(const Observed& port, double value);
  void end_microstep();
  void judge_fleeting(PortRef output);
  void move(Ticks next);
  Ticks next_decision() { return prompt_->next_decision(); }
  void end(bool complete);

  bool wants_samples(ParticipantId plant) const { return !plants_[index(plant)].taps.empty(); }
  /// The samples and waveforms in a plant's reply, as far as they cannot be taken back.
  void take_samples(ParticipantId plant, const Request& request, const Reply& reply);
  /// The continuous outputs of a plant, on arrival at the current instant or later in it.
  void set_outputs(ParticipantId plant, std::span<const double> values);

  std::size_t violations() const;
  std::vector<Verdict> verdicts(bool with_margins) const;

 private:
  static constexpr stl::Slot no_slot = std::numeric_limits<stl::Slot>::max();

  /// A continuous output that feeds a slot, or else `on_value`.
  struct Tap {
    PortIndex port = 0;
    stl::Slot slot = no_slot;
    Conversion conversion;
  };
  struct Ports {
    std::vector<stl::Slot> inputs;
    std::vector<stl::Slot> outputs;
    std::vector<Tap> taps;
  };

  void bind(const std::string& name);
  void bind_names(const Property& property);
  void add_sample(ParticipantId plant, const Tap& tap, Ticks time, double value);
  void take_waveforms(ParticipantId plant, const Tap& tap, const Reply& reply);
  std::string sampling_note(std::size_t property, const SampledMonitor& sampled) const;

  const TraceHeader& header_;
  TraceQuestions questions_;
  std::shared_ptr<stl::Signals> signals_;
  std::vector<Ports> plants_;
  std::vector<std::vector<stl::Slot>> unlocated_;  ///< of each property, if it is judged on samples
  std::optional<PropertyMonitor> prompt_;
  std::optional<SampledMonitor> sampled_;
  Ticks now_ = 0;
  bool has_ended_ = false;
};

}  // namespace tandem
