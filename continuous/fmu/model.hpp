// An FMU as the bus sees it, in what model exchange and co-simulation share: its ports, its modes
// and its event iteration.
#pragma once

#include <optional>
#include <vector>

#include "continuous/equations/equation_system.hpp"
#include "continuous/fmu/instance.hpp"

namespace tandem::fmi {

constexpr int max_event_rounds = 1000;

/// With a connected input it stays in initialization mode until its first update, so that initial
/// equations see the inputs of time 0.
class Model {
 public:
  /// An FMU's own state, and what is known here about its ports.
  struct Snapshot {
    Instance::State state;
    std::vector<double> inputs;
    std::vector<double> outputs;  ///< which could not be read again if an input has been set since
  };

  explicit Model(Setup setup);

  const Setup& setup() const { return setup_; }
  Instance& instance() { return *instance_; }

  /// False from the start, and from the beginning of an event, until `update`.
  bool running() const { return mode_ == Mode::running; }
  /// The FMU asked to terminate: it can only be read.
  bool ended() const { return mode_ == Mode::ended; }
  void end() { mode_ = Mode::ended; }

  /// Whether the FMU has to see these inputs as an event: they `jump`, or a discrete one changed.
  bool is_event(std::span<const double> inputs, bool jump) const;
  /// Hands over the values that changed. Returns whether an output depends directly on one of them.
  bool write_inputs(std::span<const double> inputs, Ticks now);
  /// The FMU's time or states changed, so its outputs must be fetched again.
  void moved() { outputs_known_ = false; }
  /// The outputs that are variables of the FMU, which come first.
  void get_signals(std::span<double> outputs);
  Reading read(Ticks now, const std::vector<double>& inputs);

  void begin_event();
  /// Ends initialization or the event that was begun, if any. Returns the last round's request, in
  /// which `states_changed` stands for all rounds.
  Request update(Ticks now);

  /// From now on it is treated as an FMU with a fixed step: its own, or the system's `max_step`.
  void keep_to_grid();

  Snapshot save();
  /// Only to a state saved while running.
  void restore(const Snapshot& snapshot);
  std::uint64_t restores() const { return restores_; }
  void finish(Ticks now);

 private:
  enum class Mode { initializing, event, running, ended };

  bool has_event_mode() const { return setup_.model_exchange || setup_.can.has_event_mode; }
  void instantiate();
  void start_afresh();
  void exit_initialization();
  void get_sources();
  void fetch_outputs();
  Request iterate(Ticks now);

  Setup setup_;
  std::optional<Instance> instance_;
  Mode mode_ = Mode::initializing;
  std::vector<double> written_;
  std::uint64_t restores_ = 0;
  bool outputs_known_ = false;
  bool was_read_ = false;
  bool has_left_early_ = false;  ///< the instance is initialized, though the inputs may yet change
  bool was_read_early_ = false;  ///< in initialization mode, before an input had its last value
};

std::unique_ptr<EquationSystem> make_model_exchange(Setup setup);
std::unique_ptr<ContinuousSimulator> make_co_simulation(Setup setup);

}  // namespace tandem::fmi
