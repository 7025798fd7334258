// The bus's end of its connections: it admits participants, carries their requests and replies
// with nothing lost or repeated, and tells a busy one from a dead one.
#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <mutex>
#include <thread>
#include <vector>

#include "base/stopwatch.hpp"
#include "bus/transport/mailbox.hpp"
#include "bus/transport/socket.hpp"
#include "interfaces/wire.hpp"

namespace tandem {

/// A participant died, fell silent, or gave up. The message names it.
class ParticipantLost : public RunError {
 public:
  ParticipantLost(const std::string& message, bool bad_input)
      : RunError(message), bad_input(bad_input) {}

  bool bad_input;  ///< the cause is in what the user wrote
};

struct HubSettings {
  std::string address;
  bool shared_memory = false;              ///< offer it; the participants are on this host
  Milliseconds timeout = default_timeout;  ///< of silence
  Milliseconds join_timeout{60000};
  /// The participants are started by someone else. They then show keys, if the environment names
  /// any, and may leave only when the hub ends: whatever watches over them, as Docker Compose
  /// does, may take the first exit for the end of the run.
  bool remote = false;
  /// Called on the bus's thread some fifty times a second. It may throw, which ends a wait.
  std::function<void()> on_pulse = [] {};
};

class Hub {
 public:
  using Deadline = Stopwatch::Clock::time_point;

  /// The frames with which a participant joined.
  struct Handshake {
    std::string hello;
    std::string welcome;
    std::string ready;
  };

  /// There is a Welcome for each participant; one with no `component` is not expected on the hub.
  Hub(Network& network, HubSettings settings, std::vector<Welcome> welcomes);
  ~Hub();

  const std::string& address() const { return listener_.address(); }
  /// Waits until all have joined. Throws ParticipantLost.
  void admit();
  const Handshake& handshake(ParticipantId participant) const {
    return sessions_[index(participant)].handshake;
  }

  void send(ParticipantId participant, std::uint64_t sequence, std::string_view frame);
  /// The reply to the last request, decoded and as a frame that is valid until the next `send`.
  /// An empty frame if the participant says that it waits, and so will never answer, or the
  /// deadline passes. Throws ParticipantLost, once for each, if this or any other participant is
  /// lost.
  std::string_view receive(ParticipantId participant, Reply& reply,
                           Deadline deadline = Deadline::max());
  /// Does what is due now and then, if it is due. For a caller that is not waiting in `receive`.
  void pulse() {
    if (pulse_due_.load(std::memory_order_relaxed)) {
      beat();
    }
  }

  /// The participant's process has ended, in the way that `how` words. Its last message, which may
  /// say more, has `grace` to arrive.
  void report_exit(ParticipantId participant, std::string how, Milliseconds grace);
  /// The participant has answered `finish`, and may go.
  void release(ParticipantId participant);
  bool is_lost(ParticipantId participant) const { return sessions_[index(participant)].lost; }
  /// Tells all who are still there, or call later, why they must leave.
  void dismiss(const std::string& reason);

 private:
  /// What the hub knows of one participant.
  struct Session {
    Welcome welcome;
    Handshake handshake;
    std::string identity;
    std::string heartbeat_identity;
    std::optional<Mailbox> mailbox;
    std::atomic<std::uint64_t> sequence = 0;  ///< of the open request; 0 if there is none
    std::string request;                      ///< kept to be sent again, if it went over the socket
    std::vector<std::string> replies;         ///< from the socket, not yet taken
    bool on_socket = false;                   ///< the mailbox said that the reply comes that way
    std::string taken;
    Stopwatch::Clock::duration heard_at{};
    Stopwatch::Clock::duration fails_at{};
    std::optional<Refusal> failure;
    std::optional<std::uint64_t> idle_at;  ///< the open request at its last heartbeat, if it waited
    Stopwatch::Clock::duration may_resend_at{};
    std::atomic<bool> stuck = false;
    bool lost = false;
    bool released = false;
  };

  void beat();
  void keep_alive(const std::stop_token& stop);
  void drain();
  std::string_view next_reply(Session& session);
  void check_liveness();
  bool take_delivery(Milliseconds patience);
  void take_hello(const Listener::Delivery& delivery);
  void take_ready(Session& session, std::string_view frame);
  void take_heartbeat(const Listener::Delivery& delivery);
  void take_reply(Session& session, std::string_view frame);
  void resend_if_lost(Session& session, const Heartbeat& heartbeat);
  void refuse(const Session& session, const std::string& refusal);
  void fail(Session& session, Refusal why, Milliseconds grace = {});

  HubSettings settings_;
  std::unique_ptr<SharedMemory> memory_;
  std::vector<Session> sessions_;
  CycleCodec codec_;
  std::atomic<bool> pulse_due_ = false;

  std::mutex mutex_;  ///< guards the socket, the sessions and all below
  Listener listener_;
  std::map<std::string, Session*, std::less<>> by_identity_;
  Stopwatch stopwatch_;
  std::string dismissal_;

  std::jthread keeper_;  ///< answers heartbeats while the bus's thread computes
};

}  // namespace tandem
