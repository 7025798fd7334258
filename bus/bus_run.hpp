// One run of the bus: it carries the master's rounds over the hub, past the monitors and
// into the trace, and brings the run to an orderly end whatever happens.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/output_file.hpp"
#include "bus/master/master.hpp"
#include "bus/transport/hub.hpp"
#include "formal/verdict.hpp"
#include "interfaces/kind.hpp"

namespace tandem {

struct BusSettings {
  TraceHeader header;
  Schedule schedule;
  /// Simulators that run in the bus's own process, which saves a round trip for each request.
  std::map<ParticipantId, Simulator> hosted;
  /// A hosted discrete participant for which the run can be paused.
  std::optional<ParticipantId> caller;
  bool fail_fast = false;
  double realtime = 0;  ///< simulated seconds for each second of the wall clock; 0 is unpaced
};

class RunObserver : public Recorder {
 public:
  /// The run has got so far that it replaces earlier results. It comes before all else.
  virtual void start() = 0;
  virtual void request(ParticipantId participant, const Request& request) = 0;
  virtual void violation(const Verdict& verdict) = 0;
  virtual void warn(const std::string& warning) = 0;
  /// Whether a monitor of the observer's own has seen a violation.
  virtual bool any_violation() const = 0;
};

struct RunOutcome {
  /// `violated` only if a violation ended the run; the verdicts tell of the others.
  ExitStatus status = ExitStatus::success;
  std::string failure;  ///< why it ended early
  Ticks reached = 0;
  std::vector<Verdict> verdicts;
  Master::Counts counts;
  std::uint64_t messages = 0;
  std::vector<Statistics> statistics;  ///< for each participant
  std::vector<CouplingReport> coupling;
  bool late_events = false;
  std::uint64_t overruns = 0;  ///< instants that a paced run reached over a millisecond late
  double worst_overrun = 0;    ///< in seconds
};

/// Calls come as: the constructor, `proceed` until it returns null, and `finish`. None throws for a
/// run that fails; the outcome tells of that.
class BusRun {
 public:
  /// Waits until all have joined, and begins the results.
  BusRun(Hub& hub, BusSettings settings, OutputFile& trace, RunObserver& observer);
  ~BusRun();

  /// Bad input has ended the run before anything was written.
  bool was_refused() const;
  /// Runs until the caller is the only participant of a round, and returns its request, which the
  /// next call delivers. Null once the run has reached its end, or failed.
  const Request* proceed();
  /// Makes the run a failure.
  void abandon(const std::string& reason);
  RunOutcome finish();

 private:
  class Carrier;
  std::unique_ptr<Carrier> carrier_;
};

}  // namespace tandem
