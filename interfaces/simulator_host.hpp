// A simulator of either domain behind its interface: a request goes in, and a reply comes out.
#pragma once

#include <variant>

#include "interfaces/busy_time.hpp"
#include "interfaces/continuous_interface.hpp"
#include "interfaces/discrete_interface.hpp"
#include "interfaces/kind.hpp"

namespace tandem {

class SimulatorHost {
 public:
  SimulatorHost(Description description, Ticks stop, Simulator simulator);

  /// An exception becomes a failed reply, and after that the simulator is not called again.
  /// The reply to `finish` adds the statistics `requests` and `busy_seconds`.
  void serve(const Request& request, Reply& reply,
             const DiscreteInterface::Exchange& exchange = {});

  /// Tells a simulator that shares its solver of the request that it is about to be served.
  void announce(const Request& request) {
    if (auto* plant = std::get_if<1>(&simulator_); plant != nullptr && !failed_) {
      (*plant)->expect(request.sample_times, request.inputs, request.waveforms, request.recorded);
    }
  }

 private:
  void dispatch(const Request& request, Reply& reply, const DiscreteInterface::Exchange& exchange);

  std::variant<std::monostate, DiscreteInterface, ContinuousInterface> interface_;
  Simulator simulator_;
  bool failed_ = false;
  std::uint64_t requests_ = 0;
  BusyTime busy_;
};

}  // namespace tandem
