// Judges users' properties on one trace, from the values that its signals are given. It decides
// which moments of an instant each property sees (docs/instants.md), and words the verdicts.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "formal/monitor/formula_monitor.hpp"
#include "formal/monitor/signals.hpp"
#include "formal/verdict.hpp"
#include "model/system/property.hpp"

namespace tandem {

class PropertyMonitor {
 public:
  /// The detail of a verdict that is open because the run is not, or was never, completed.
  static constexpr const char* unfinished = "(the run was not seen to its end)";

  /// One run cannot tell anything about these.
  static bool is_only_for_verify(const Property& property);

  /// `signals` must have every name of the other properties. There are `duties` for each property.
  PropertyMonitor(const std::vector<Property>& properties,
                  std::shared_ptr<const stl::Signals> signals,
                  const std::vector<stl::Duties>& duties);

  /// An event fires, or a signal takes a value, at the current instant.
  void set(stl::Slot slot, double value);
  /// The value that a varying signal will have reached by the next `move`.
  void aim(stl::Slot slot, double value, bool is_sample) {
    arrival_[stl::value_index(slot)] = value;
    arrival_[stl::flag_index(slot)] = is_sample ? 1 : 0;
  }
  /// Judges the properties that name a state or variable, which may last only a microstep.
  void end_microstep();
  /// Judges the properties that name this signal, whose value will not last.
  void judge_fleeting(stl::Slot slot);
  /// Judges all on the present values, though the instant may go on.
  void judge_moment();
  /// Judges all on the settled instant, then on the time up to the next one, which is later.
  void move(Wide next);
  /// Brings the verdicts of those that are not prompt, and all margins, up to the present.
  void catch_up();
  /// The earliest time at which `move` could violate a property. All must be prompt.
  Ticks next_decision();
  /// The run ends at the current instant. One that is not `complete` proves nothing about what
  /// it did not reach, nor about its last instant.
  void end(bool complete);

  /// In the order of the properties; inconclusive while they are open. They have no margins.
  const std::vector<Verdict>& verdicts() const { return verdicts_; }
  std::size_t violations() const { return violations_; }
  /// That of a property whose verdict is `outcome`.
  std::optional<Robustness> margin(std::size_t property, Outcome outcome) const;
  /// Whether a comparison of the property is not linear in the signals that vary.
  bool is_curved(std::size_t property) const;

 private:
  /// A point in the run: how many values the slots had been given by then.
  using Stamp = std::uint64_t;

  struct Moment {
    stl::Readings readings;
    Stamp stamp = 0;
  };
  struct Check {
    std::size_t property = 0;
    stl::FormulaMonitor monitor;
    std::vector<stl::Slot> slots;
    std::vector<stl::Slot> numbers;  ///< those of the slots whose value it uses
    bool every_microstep = false;
    bool is_worded = false;
    Stamp judged_at = 0;
  };
  /// What is known of a property without judging it.
  struct Traits {
    Property::Form form{};
    bool looks_only_back = false;
    bool has_no_comparison = false;
    std::optional<std::size_t> check;  ///< if it measures the margin
  };

  void bind(const Expression& expression, Check& check, bool as_condition);
  void judge_replaced_value(stl::Slot slot);
  void judge(Check& check, const Moment& moment);
  void take_verdict(Check& check);
  bool end_events();

  std::shared_ptr<const stl::Signals> signals_;
  std::vector<Stamp> set_at_;
  std::vector<stl::Slot> fired_;
  std::vector<stl::Slot> varying_;
  Moment present_;
  Moment last_microstep_;  ///< as it ended, if some property reads the value of an event
  bool reads_event_values_ = false;
  stl::Readings arrival_;
  std::vector<Check> checks_;
  std::vector<Traits> traits_;
  std::vector<Verdict> verdicts_;
  std::size_t violations_ = 0;
  Wide now_ = 0;
  Wide unchanged_at_ = -1;         ///< the last instant in which a microstep ended with no change
  stl::Position quiet_until_ = 0;  ///< with no change, no check has anything to do up to here
  bool changed_ = true;            ///< since the last settled instant
};

}  // namespace tandem
