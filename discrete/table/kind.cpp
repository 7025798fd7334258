// Kind `table`: plays a stimulus. One that is held is discrete; one that is interpolated is
// continuous, and makes each of its rows a state event so that no solver steps across a kink.
#include "interfaces/kind.hpp"

#include <algorithm>
#include <cmath>

#include "discrete/table/stimulus.hpp"

namespace tandem {
namespace table {
namespace {

class HeldTable final : public DiscreteSimulator {
 public:
  explicit HeldTable(Stimulus stimulus) : entries_(std::move(stimulus.entries)) {}

  void step(Time now, std::span<const PortValue> /*inputs*/, Reaction& reaction) override {
    for (; next_ < entries_.size() && entries_[next_].time <= now.ticks; ++next_) {
      reaction.outputs.push_back({entries_[next_].port, entries_[next_].value});
    }
    reaction.time = now.ticks;
    reaction.next = next_ < entries_.size() ? entries_[next_].time : never;
  }

 private:
  std::vector<Entry> entries_;
  std::size_t next_ = 0;
};

class InterpolatedTable final : public ContinuousSimulator {
 public:
  InterpolatedTable(Stimulus stimulus, TimeBase base)
      : base_(base), stimulus_(std::move(stimulus)), knots_(stimulus_.outputs.size()) {
    for (const Entry& entry : stimulus_.entries) {
      if (stimulus_.outputs[entry.port].type != PortType::event) {
        knots_[entry.port].push_back(&entry);
      }
    }
  }

  void set_inputs(std::span<const Input> /*inputs*/) override {}

  void advance(Ticks until, Stop& stop) override {
    const std::vector<Entry>& entries = stimulus_.entries;
    stop.state_event = next_ < entries.size() && entries[next_].time <= until;
    stop.time = stop.state_event ? entries[next_].time : until;
    for (; next_ < entries.size() && entries[next_].time == stop.time; ++next_) {
      const PortIndex port = entries[next_].port;
      if (stimulus_.outputs[port].type == PortType::event &&
          std::ranges::count(stop.fired, port) == 0) {
        stop.fired.push_back(port);
      }
    }
    // The outputs start from the rows at time 0, so those are no jump.
    stop.state_event = stop.state_event && (stop.time > 0 || !stop.fired.empty());
    if (stop.state_event && stop.time > 0) {
      for (PortIndex port = 0; port < knots_.size(); ++port) {
        stop.before.push_back(value(port, stop.time, stop.time - 1));
      }
    } else if (!stop.state_event && stop.time < until) {
      advance(until, stop);
    }
    end_ = stop.time;
  }

  void record(std::span<const PortIndex> outputs, double /*tolerance*/,
              bool /*one_step*/) override {
    recorded_.assign(outputs.begin(), outputs.end());
  }

  /// An advance ends at the next row, so it is one straight line.
  Ticks give_waveforms(Ticks from, std::vector<WaveSegment>& segments) override {
    for (const PortIndex port : recorded_) {
      const double start = value(port, from, from);
      segments.push_back(
          {port, from, {start, (value(port, end_, from) - start) / base_.seconds(end_ - from)}});
    }
    return end_;
  }

  void read(Ticks time, std::span<double> outputs) override {
    for (PortIndex port = 0; port < knots_.size(); ++port) {
      outputs[port] = value(port, time, time);
    }
  }

  void retreat(Ticks time) override {
    const std::vector<Entry>& entries = stimulus_.entries;
    next_ = std::ranges::upper_bound(entries, time, {}, &Entry::time) - entries.begin();
  }

 private:
  /// The value at `time` on the piece that holds at `piece`.
  double value(PortIndex port, Ticks time, Ticks piece) const {
    const std::vector<const Entry*>& knots = knots_[port];
    const bool varies = stimulus_.outputs[port].type == PortType::continuous;
    const auto after = std::ranges::upper_bound(knots, piece, {}, &Entry::time);
    if (after == knots.begin()) {
      return varies && !knots.empty() ? knots.front()->value : 0;
    }
    const Entry& from = **std::prev(after);
    if (after == knots.end() || !varies) {
      return from.value;
    }
    const Entry& to = **after;
    return std::lerp(
        from.value, to.value,
        static_cast<double>(time - from.time) / static_cast<double>(to.time - from.time));
  }

  TimeBase base_;
  Stimulus stimulus_;
  std::vector<PortIndex> recorded_;
  Ticks end_ = 0;                                 ///< of the last advance
  std::vector<std::vector<const Entry*>> knots_;  ///< of each signal
  std::size_t next_ = 0;
};

Description describe_table(const Component& component, const System& system) {
  const Stimulus stimulus = read_stimulus(component, system.time_base);
  return {.domain = stimulus.interpolated ? Domain::continuous : Domain::discrete,
          .outputs = stimulus.outputs,
          .gives_waveforms = stimulus.interpolated,
          .hosting = stimulus.interpolated ? Hosting::with_others : Hosting::own_process};
}

Simulator create_table(const Component& component, const System& system) {
  Stimulus stimulus = read_stimulus(component, system.time_base);
  if (stimulus.interpolated) {
    return std::make_unique<InterpolatedTable>(std::move(stimulus), system.time_base);
  }
  return std::make_unique<HeldTable>(std::move(stimulus));
}

}  // namespace
}  // namespace table

Kind table_kind() {
  return {.describe = table::describe_table,
          .create = table::create_table,
          .tighten = [](Component&, const System&) { return std::string(); }};
}

}  // namespace tandem
