// The stock SystemC kernel as a DiscreteSimulator.
#pragma once

#include <exception>
#include <optional>
#include <tandem/systemc/channels.hpp>

#include "sdk/digital/adaptors.hpp"
#include "sdk/systemc/observer.hpp"

namespace tandem::systemc {

/// The kernel's time resolution, which nobody can change after this call.
TimeBase kernel_resolution();

/// One line on what went wrong, where, and in which process.
std::string explain(const sc_core::sc_report& report);

/// Between calls the kernel is paused with no delta cycle pending, except before the first.
class Kernel final : public DiscreteSimulator {
 public:
  /// Completes elaboration. The channels stand in the order of the Welcome's ports.
  Kernel(detail::Exchange& exchange, const Welcome& welcome,
         const digital::LaunchArguments& arguments, std::unique_ptr<Waves> waves);

  /// Whether `run_ahead` can cover more than one instant at a time.
  bool runs_freely() const;

  void step(Time now, std::span<const PortValue> inputs, Reaction& reaction) override;
  void run_ahead(Ticks until, const FetchInputs& fetch, Reaction& reaction) override;
  Statistics finish(Ticks time) override;

 private:
  template <typename Action>
  void explaining_errors(Action action);
  Ticks to_ticks(const sc_core::sc_time& time) const;
  sc_core::sc_time to_kernel(Ticks time) const;  ///< rounds down
  Ticks next_event() const;
  bool follows_inputs() const;
  bool wants_last_inputs() const;
  [[noreturn]] void refuse_resolution(const std::string& cause) const;

  void run_instants(Ticks until, Reaction& reaction);
  std::span<const PortValue> fetch_inputs();
  void move_to(Ticks time);
  void deliver(std::span<const PortValue> inputs);
  void put(const PortValue& input, bool announce);
  void end_delivery();
  void refresh();
  void collect(Reaction& reaction);
  void conclude(Reaction& reaction);
  double checked(const detail::OutputEnd& output, double value);
  void report_sleepers(bool ever_wakes);

  detail::Exchange& exchange_;
  Welcome welcome_;
  digital::OutputCheck output_check_;
  TimeBase time_base_;
  TimeBase resolution_;
  Ticks stop_;
  Ticks ticks_per_unit_ = 1;  ///< more than 1 if the kernel's resolution is coarser than the run's
  Ticks units_per_tick_ = 1;  ///< more than 1 if it is finer
  Observer observer_;
  /// With no event at all ahead, the kernel would sleep until a host thread wakes it, if a channel
  /// has called async_attach_suspending.
  sc_core::sc_event end_of_time_;
  Ticks now_ = 0;
  bool stepped_ = false;
  /// A clocked module begins after so many steps at time 0, once its first inputs have come.
  unsigned steps_to_wait_;
  std::vector<PortValue> first_inputs_;
  std::vector<PortIndex> unwatched_;  ///< continuous inputs with no quantum, not yet warned of
  std::vector<std::optional<double>> reported_;
  std::vector<PortIndex> delivered_;    ///< the events put since the kernel last ran
  const FetchInputs* fetch_ = nullptr;  ///< of `run_ahead`, until its one use
  /// What `refresh` threw. The kernel would turn it into a report of its own.
  std::exception_ptr fetch_error_;
};

}  // namespace tandem::systemc
