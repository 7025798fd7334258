// Judges properties on a log of signals, such as a CSV or a VCD file, which a reader feeds to it.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "base/byte_source.hpp"
#include "formal/monitor/sampled_monitor.hpp"

namespace tandem {

struct LogOptions {
  bool is_linear = false;  ///< numbers go in a line from row to row, instead of holding
  std::string time;        ///< the heading of a CSV file's time column
  std::string time_unit;
  char decimal = 0;
};

class LogMonitor {
 public:
  /// A name that the properties use.
  struct Name {
    std::string text;
    std::string property;       ///< the first that does
    bool is_condition = false;  ///< it stands for a truth value somewhere
  };

  explicit LogMonitor(std::vector<Property> properties);

  /// The slot of each is its place in the list.
  const std::vector<Name>& names() const { return names_; }

  /// Words that were read as operators, but could be names. A reader calls `refuse_as_name` on
  /// each that its log has.
  const std::vector<Name>& possible_names() const { return possible_names_; }
  [[noreturn]] static void refuse_as_name(const Name& word);

  /// Comes before the calls below. There is a signal for each name, and `first` is the first tick.
  void begin(std::vector<stl::Signal> signals, TimeBase base, Wide first);
  /// To a tick that is no earlier than the last.
  void move(Wide tick);
  void set(stl::Slot slot, double value) {
    sampled_->set(slot, value);
    if (on_value) {
      on_value(slot, seconds(), value);
    }
  }
  /// The values so far are a moment, though another row may have the same time.
  void end_row() { sampled_->judge_moment(); }
  /// Judges all that has come, and tells of new verdicts.
  void catch_up();
  /// The log has been read whole.
  void end();

  bool has_begun() const { return sampled_.has_value(); }
  /// These need `has_begun`.
  const stl::Signals& signals() const { return *signals_; }
  double seconds() const { return signals_->seconds_at(now_); }
  std::vector<Verdict> verdicts() const;

  std::function<void(stl::Slot slot, double seconds, double value)> on_value;
  /// Once for each property that is satisfied or violated before the end.
  std::function<void(const Verdict&)> on_verdict;

 private:
  void collect_names(const Expression& expression, const Property& property, bool as_condition);

  std::vector<Property> properties_;
  std::vector<Name> names_;
  std::vector<Name> possible_names_;
  std::shared_ptr<stl::Signals> signals_ = std::make_shared<stl::Signals>();
  std::optional<SampledMonitor> sampled_;
  std::vector<bool> told_;
  Wide first_ = 0;
  Wide now_ = 0;
};

/// These read a log to its end. They throw InputError, with the place, and then what the monitor
/// has judged so far still stands.
void read_csv_log(ByteSource& source, const LogOptions& options, LogMonitor& monitor);
void read_vcd_log(ByteSource& source, const LogOptions& options, LogMonitor& monitor);

}  // namespace tandem
