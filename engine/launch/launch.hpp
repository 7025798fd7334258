// The live parts of a run: the hub, the participants' processes, the bus and its recorder.
#pragma once

#include <optional>

#include "base/temporary_folder.hpp"
#include "bus/bus_run.hpp"
#include "bus/trace/trace_feed.hpp"
#include "engine/launch/children.hpp"
#include "engine/launch/run_recorder.hpp"
#include "engine/run_setup.hpp"

namespace tandem {

class Launch {
 public:
  /// Starts the participants and waits until they have joined. `setup` must outlive it, and
  /// `caller` is the simulator of the plan's caller, if it has one. Throws InputError or RunError
  /// if it gets nowhere; earlier results are then untouched.
  Launch(const RunSetup& setup, SimulationHooks hooks, std::unique_ptr<DiscreteSimulator> caller);

  /// As those of BusRun.
  const Request* proceed() { return run_->proceed(); }
  void abandon(const std::string& reason) { run_->abandon(reason); }
  /// Also waits for the processes, and concludes the result files.
  RunOutcome finish();

  std::span<const double> last_row() const { return recorder_.last_row(); }

 private:
  HubSettings hub_settings();
  BusSettings bus_settings(std::unique_ptr<DiscreteSimulator> caller) const;
  void pulse();
  void begin_results();
  void publish_trace();
  std::vector<Children::Start> participant_starts() const;
  std::string name_the_lost() const;

  const RunSetup& setup_;
  const SimulationSettings& settings_;
  const Plan& plan_;
  SimulationHooks hooks_;
  TemporaryFolder scratch_;
  Network network_;
  std::unique_ptr<Children> children_;
  bool interrupted_ = false;
  RunRecorder recorder_;
  Hub hub_;
  std::unique_ptr<TracePublisher> publisher_;  ///< ends before the hub, which lets the others exit
  std::unique_ptr<OutputFile> discarded_trace_;
  std::unique_ptr<BusRun> run_;
};

}  // namespace tandem
