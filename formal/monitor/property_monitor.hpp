// Judges users' properties on one run, from the values that hold between instants. Comparisons
// on continuous values arrive as hidden outputs (model/system/watches.hpp), so every time is exact.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <vector>

#include "formal/verdict.hpp"
#include "model/system/property.hpp"
#include "model/system/wiring.hpp"

namespace tandem {

class PropertyMonitor {
 public:
  /// The detail of a verdict that is open because the run is not, or was never, completed.
  static constexpr const char* unfinished = "(the run was not seen to its end)";

  /// What a port shows at one moment.
  struct Reading {
    bool is_event = false;
    bool fired = false;  ///< in this instant
    double value = 0;
  };

  /// Throws InputError if a property names something that the wiring does not have.
  PropertyMonitor(const std::vector<Property>& properties, const Wiring& wiring, TimeBase base);

  /// An event fires, or a signal takes a value, at the current instant.
  void set(const Observed& port, double value);
  /// Judges the properties that name a state or variable, which may last only a microstep.
  void end_microstep();
  /// Judges the properties that name one of these outputs, whose values will not last.
  void judge_fleeting(const std::vector<PortRef>& outputs);
  /// Judges all on the settled instant, then on the time up to the next one.
  void move(Ticks next);
  /// The earliest time at which `move` could decide a property.
  Ticks next_decision() const;
  /// The run ends at the current instant. One that is not `complete` proves nothing about what
  /// it did not reach, nor about its last instant.
  void end(bool complete);

  /// In the order of the properties; inconclusive while they are open.
  const std::vector<Verdict>& verdicts() const { return verdicts_; }
  std::size_t violations() const { return violations_; }

 private:
  /// A point in the run: how many values the slots had been given by then.
  using Stamp = std::uint64_t;

  /// A port that some property names.
  struct Slot {
    std::string name;
    Stamp set_at = 0;
  };
  /// The readings of all slots.
  struct Moment {
    std::vector<Reading> readings;
    Stamp stamp = 0;
  };
  struct Check {
    Property::Form form{};
    Expression p;  ///< each name's `value` is its slot
    Expression q;
    std::optional<Ticks> within;
    std::vector<std::size_t> slots;
    std::vector<std::size_t> numbers;  ///< those of the slots whose value it uses
    bool every_microstep = false;
    bool open = true;
    Stamp judged_at = 0;
    std::optional<Ticks> waiting_since;
  };

  void bind(Expression& expression, const Wiring& wiring, Check& check, bool as_condition);
  void judge_replaced_value(std::size_t slot);
  void judge(std::size_t check, const Moment& moment);
  std::vector<std::string> evidence(const Check& check, const Moment& moment) const;
  void end_events();
  void answer_by_silence();
  void judge_moment();
  void expire(Ticks before);
  void decide(std::size_t check, Outcome outcome, std::string detail);

  TimeBase base_;
  std::map<std::pair<bool, PortRef>, std::size_t> slot_of_;
  std::vector<Slot> slots_;
  Moment present_;
  Moment last_microstep_;  ///< as it ended
  std::vector<Check> checks_;
  std::vector<Verdict> verdicts_;
  std::size_t violations_ = 0;
  Ticks now_ = 0;
  bool changed_ = true;  ///< since the last settled instant
};

}  // namespace tandem
