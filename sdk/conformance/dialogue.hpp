// The bus's side of one process's life under `tandem conform`. Whatever breaks a rule throws
// RuleBroken, and the dialogue is then over.
#pragma once

#include <deque>

#include "base/stopwatch.hpp"
#include "bus/monitor/protocol_monitor.hpp"
#include "bus/transport/socket.hpp"
#include "interfaces/wire.hpp"
#include "sdk/conformance/conformance.hpp"

namespace tandem::conform {

struct RuleBroken {
  /// Causes by the rule's name. An empty name stands for the rule that the schedule is about.
  std::map<std::string, std::string> causes;
  std::vector<std::string> exchange;
};

class Dialogue {
 public:
  /// Starts the process, and waits for its Hello.
  Dialogue(const Examinee& examinee, const ConformanceSettings& settings, Ticks stop);
  Dialogue(const Dialogue&) = delete;
  Dialogue& operator=(const Dialogue&) = delete;

  /// Either of these two comes first.
  void admit();
  void turn_away();

  /// Numbers the request, and returns the reply once the monitor has accepted it.
  const Reply& ask(Request request);
  /// Sends the last Welcome or request again, and expects the same answer.
  void repeat();
  /// Expects a heartbeat that shows the participant waiting, with all answered.
  void hear_heartbeat();
  /// Ends the run, and expects the process to end.
  void finish(Time now, const std::string& failure = "");

  /// The monitor wants a source for a discrete participant's state events, and a bound for its
  /// run-ahead. This moves an imaginary plant from `now` to `until`.
  void imagine_plant(Time now, Ticks until, bool state_event);

  [[noreturn]] void fail(const std::string& cause, const std::string& rule = "") const;
  std::string seconds(Ticks time) const { return welcome_.time_base.decimal(time) + " s"; }

  const Welcome& welcome() const { return welcome_; }
  /// The ports in the order of the wire, with the participant's abilities.
  const Description& description() const { return header_.wiring.participants.front().description; }
  /// All replies so far, encoded.
  const std::vector<std::string>& transcript() const { return transcript_; }
  /// From now on, a reply that differs from the one at its place here breaks the rule.
  void expect_transcript(std::vector<std::string> replies) { expected_ = std::move(replies); }

 private:
  std::string await(FrameType type, const std::string& rule);
  std::optional<std::string> listen(const std::string& rule);
  void take_heartbeat(const std::string& peer, std::string_view frame);
  void check_alive(const std::string& rule);
  Examinee::Ending await_ending(const std::string& rule);
  void check_monitor() const;
  void send(std::string frame, std::string note);
  void note(std::string line);
  std::string describe(const Request& request) const;
  std::string describe(const Reply& reply) const;

  const Examinee& examinee_;
  const ConformanceSettings& settings_;
  Welcome welcome_;
  Network network_;
  Listener listener_;
  Stopwatch clock_;
  Stopwatch::Clock::duration heard_at_{};
  Stopwatch::Clock::duration asked_at_{};
  std::optional<Stopwatch::Clock::duration> ended_at_;
  std::string peer_;
  std::string sent_;
  std::string answer_;
  std::optional<Heartbeat> heartbeat_;
  int idle_beats_ = 0;
  bool open_ = false;  ///< a request awaits its reply
  TraceHeader header_;
  std::optional<ProtocolMonitor> monitor_;
  CycleCodec codec_;
  Request request_;
  Reply reply_;
  Request plant_request_;
  std::deque<std::string> notes_;
  std::vector<std::string> transcript_;
  std::vector<std::string> expected_;
};

}  // namespace tandem::conform
