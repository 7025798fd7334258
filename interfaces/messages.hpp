// The protocol's messages as plain values; tandem.proto documents each field. Only the sources
// behind wire.hpp see the Protobuf classes.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "interfaces/continuous_simulator.hpp"
#include "model/system/system.hpp"
#include "model/system/wiring.hpp"

namespace tandem {

constexpr std::uint32_t protocol_version = 1;
/// A zero-delay loop that has not settled after this many exchanges is an error.
constexpr std::uint32_t max_microsteps = 1000;

struct Hello {
  std::string component;
  std::uint32_t oldest_version = protocol_version;
  std::uint32_t newest_version = protocol_version;
  bool inquiry = false;
};

/// What the bus tells a participant that joins.
struct Welcome {
  std::string component;  ///< not sent: the participant knows it
  std::uint32_t version = protocol_version;
  TimeBase time_base;
  Ticks stop = 0;
  /// The ports that the bus expects. Every PortIndex on the wire is a position in these lists.
  Description description;
  /// For each input, whether a continuous output drives it.
  std::vector<bool> varies;
  /// The bus's --set and --stop, for a participant that reads the system file itself.
  std::vector<std::string> overrides;
  /// The component's `parameters` table, with the overrides applied, as far as it holds numbers.
  std::map<std::string, double> parameters;
  std::vector<Watch> watches;
  /// The folder of the run's result files, if the participant was launched beside the bus.
  std::string results;
  std::string replay;
  std::uint32_t timeout_ms = 0;
  std::string shared_memory;
  std::uint32_t mailbox = 0;
  bool spin = false;
  Ticks sample_step = 0;
};

struct Ready {
  Description description;
  bool uses_shared_memory = false;
};

struct Request {
  enum class Kind { step, advance, retreat, evaluate, finish };

  std::uint64_t sequence = 0;
  Kind kind = Kind::step;
  Time now;
  Ticks until = 0;
  bool state_event = false;
  bool late_events = false;
  std::vector<Input> inputs;
  std::vector<Ticks> sample_times;
  std::string failure;
  std::vector<WaveSegment> waveforms;
  std::vector<PortIndex> recorded;
  double tolerance = 0;
  bool one_step = false;

  bool has_inputs() const { return !inputs.empty() || !waveforms.empty(); }
  bool operator==(const Request&) const = default;
};

struct Reply {
  std::uint64_t sequence = 0;
  bool failed = false;
  Ticks time = 0;
  Ticks next = 0;
  bool state_event = false;
  bool paused = false;
  bool stop = false;
  bool wants_inputs = false;
  std::vector<PortIndex> ports;
  std::vector<double> values;
  std::vector<double> before;
  std::vector<double> samples;
  std::string error;
  Statistics statistics;
  Ticks kink = 0;  ///< only in stored traces, and from earlier participants
  std::vector<WaveSegment> waveforms;

  /// Makes it an empty reply to `request`, and keeps the memory of its lists.
  void answer(const Request& request);
  bool operator==(const Reply&) const = default;
};

struct Heartbeat {
  std::string component;
  std::uint64_t received = 0;
  std::uint64_t answered = 0;
  bool waiting = false;
};

struct Refusal {
  std::string reason;
  bool bad_input = false;
};

/// The first record of a trace: all that a monitor needs to know of the system.
struct TraceHeader {
  TimeBase time_base;
  Ticks stop = 0;
  Wiring wiring;
  std::vector<Property> properties;
};

struct TraceEnd {
  std::string failure;
};

std::string_view to_string(Request::Kind kind);

/// Throw RunError, saying what is wrong, if a message does not fit the ports of the participant.
void check_shape(const Request& request, const Description& description);
void check_shape(const Reply& reply, const Request& request, const Description& description);

/// What differs between the ports that were expected and those that a participant has; empty if
/// nothing does.
std::string port_differences(const Description& expected, const Description& actual);

/// Takes over what only a running participant knows: what it can do, and which inputs feed through.
void adopt_abilities(Description& expected, const Description& actual);

}  // namespace tandem
