// A simulator's side of a run: it joins the bus and serves it until the run ends.
#pragma once

#include <chrono>
#include <functional>
#include <string>
#include <vector>

#include "interfaces/kind.hpp"
#include "interfaces/messages.hpp"

namespace tandem {

/// `tandem conform` may not know the ports. The participant's own order then numbers them.
bool welcome_has_ports(const Welcome& welcome);

struct LocalSimulator {
  /// The ports that the simulator really has, in any order, and what it can do. The bus refuses
  /// it if names or types differ from those it expects.
  Description description;
  /// Numbers its ports as the Welcome does.
  Simulator simulator;
};

struct BusAddress {
  std::string address;
  std::string component;
  std::chrono::milliseconds join_timeout{60000};  ///< how long to wait for the bus to appear
  /// The process was started to be this participant, and is no other program's.
  bool owns_process = false;

  /// From TANDEM_BUS and TANDEM_COMPONENT, which a launcher sets. Throws InputError if one is not.
  static BusAddress from_environment();
};

/// Joins, makes the simulator, and serves the bus, all on the calling thread. No exception
/// leaves: it is reported to the bus, or printed if that is not possible. Returns the exit status
/// for the process.
ExitStatus participate(const BusAddress& bus,
                       const std::function<LocalSimulator(const Welcome&)>& create);

}  // namespace tandem
