// All the monitors of a run, fed by its messages alone, so that a live run, a remote monitor and
// a stored trace give the same verdicts. So they route values themselves, and share only the wiring
// (bus/routes.hpp) with the master's SignalTable: there is no master behind a stored trace, and a
// monitor that took the master's word for who is owed an event could not catch it losing one.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "bus/monitor/deliveries.hpp"
#include "bus/monitor/protocol_monitor.hpp"
#include "bus/monitor/run_properties.hpp"
#include "bus/routes.hpp"
#include "bus/trace/trace_file.hpp"
#include "interfaces/wire.hpp"

namespace tandem {

class Monitor {
 public:
  using OnViolation = std::function<void(const Verdict&)>;

  /// `on_violation` is called once for each property, as soon as it is violated.
  Monitor(TraceHeader header, OnViolation on_violation, TraceQuestions questions = {});
  Monitor(const Monitor&) = delete;
  Monitor& operator=(const Monitor&) = delete;

  void request(ParticipantId participant, const Request& request);
  void reply(ParticipantId participant, const Reply& reply);
  void waiting(ParticipantId participant);
  void end(const TraceEnd& end);

  /// For a host that ends the run at the first violation, and so cannot wait for the next message:
  /// the time by which it should call `pass_time`, once the current instant has settled.
  Ticks next_decision();
  void pass_time(Ticks time);
  Ticks now() const { return now_; }
  const TraceHeader& header() const { return header_; }

  /// A participant broke the protocol, so nothing more that it says can be trusted.
  bool protocol_broken() const { return protocol_.violations() > 0; }
  /// The run was completed, and no message of it is missing.
  bool saw_whole_run() const { return complete_; }
  bool any_violation() const { return announced_count_ > 0; }
  /// P0 to P4, conformance, then the users' properties.
  std::vector<Verdict> verdicts(bool with_margins = true) const;

 private:
  /// The outputs of a participant, as far as they are final.
  struct Outputs {
    std::vector<double> values;
    std::vector<char> reported;
    Reply pending;  ///< a plant's, until time reaches it
    bool is_pending = false;
  };

  /// Unless it `is_owed`, the bus may have passed the value on before.
  void publish(PortRef output, double value, bool is_owed);
  void report(const std::optional<Deliveries::Missing>& missing);
  void publish_flown_watches(Ticks time);
  void judge_arrivals(Ticks time);
  void publish_pending(Ticks time);
  void move_to(Ticks time);
  void announce();

  TraceHeader header_;
  Routes routes_;
  ProtocolMonitor protocol_;
  Deliveries deliveries_;
  RunProperties properties_;
  OnViolation on_violation_;
  std::vector<Outputs> outputs_;
  std::vector<ParticipantId> listeners_;
  std::vector<bool> announced_;
  std::size_t announced_count_ = 0;
  std::size_t pending_count_ = 0;
  bool event_is_pending_ = false;  ///< at the present time
  Ticks now_ = 0;
  bool complete_ = false;
};

/// Feeds a Monitor from the records of a trace.
class TraceMonitor {
 public:
  explicit TraceMonitor(Monitor::OnViolation on_violation, TraceQuestions questions = {})
      : on_violation_(std::move(on_violation)), questions_(std::move(questions)) {}

  /// Throws RunError for a record that makes no sense.
  void take(const TraceRecord& record);
  bool started() const { return monitor_ != nullptr; }
  /// How the run ended, once the trace has said so.
  const std::optional<TraceEnd>& end() const { return end_; }
  /// Requires `started`.
  const Monitor& monitor() const { return *monitor_; }

 private:
  Monitor::OnViolation on_violation_;
  TraceQuestions questions_;
  std::unique_ptr<Monitor> monitor_;
  std::size_t participants_ = 0;
  std::optional<TraceEnd> end_;
  CycleCodec codec_;
  Request request_;
  Reply reply_;
};

}  // namespace tandem
