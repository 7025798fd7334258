// Drives a module's reset port at the times that the system file gives.
#pragma once

#include <functional>
#include <systemc>

#include "sdk/digital/edges.hpp"

namespace tandem::systemc {

class ResetSource final : public sc_core::sc_module {
 public:
  SC_HAS_PROCESS(ResetSource);

  /// `edges` count in units of the kernel's resolution.
  ResetSource(const sc_core::sc_module_name& name, digital::ResetEdges edges,
              std::function<void(bool)> write)
      : sc_module(name), edges_(std::move(edges)), write_(std::move(write)) {
    SC_THREAD(drive);
  }

 private:
  /// It turns after a clock edge of the same time, as if a flip-flop drove it.
  void drive() {
    while (edges_.next() != never) {
      wait(sc_core::sc_time::from_value(edges_.next()) - sc_core::sc_time_stamp());
      wait(sc_core::SC_ZERO_TIME);
      write_(edges_.pass());
    }
  }

  digital::ResetEdges edges_;
  std::function<void(bool)> write_;
};

}  // namespace tandem::systemc
