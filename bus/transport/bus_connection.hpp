// A participant's end of its connection to the bus. Calls come as: the constructor, `ready`, then
// `receive` and `send` in turn, up to the reply to a `finish` request.
#pragma once

#include <atomic>
#include <mutex>
#include <thread>

#include "bus/participant.hpp"
#include "bus/transport/mailbox.hpp"
#include "bus/transport/socket.hpp"
#include "interfaces/wire.hpp"

namespace tandem {

/// The bus is gone, or has sent this participant away.
class BusLost : public RunError {
 public:
  BusLost(const std::string& message, bool bad_input) : RunError(message), bad_input(bad_input) {}

  bool bad_input;  ///< the cause is in what the user wrote
};

/// The Welcome that the participant would get. It does not join. Throws BusLost.
Welcome inquire(const BusAddress& bus);

class BusConnection {
 public:
  /// Joins, and starts the heartbeats. Throws BusLost, as `receive` does. If the bus is lost while
  /// the caller computes, and the caller does not come back within a second, the process exits;
  /// but only if `bus.owns_process`.
  explicit BusConnection(const BusAddress& bus);
  ~BusConnection();

  const Welcome& welcome() const { return welcome_; }
  void ready(const Description& description);
  /// Waits for the next request, which is valid until the next call.
  const Request& receive();
  /// Over a network, the reply to `finish` returns only when the bus has it, or is gone.
  void send(const Reply& reply);
  /// Gives up outside the order of requests and replies, and tells the bus why.
  void refuse(const Refusal& refusal);

 private:
  // `state_` is the last request's sequence number, shifted left by two, and these flags.
  static constexpr std::uint64_t answered = 1;
  static constexpr std::uint64_t waiting = 2;

  void beat(const std::stop_token& stop);
  void lose(Refusal why, const std::stop_token& stop);
  std::string_view next_frame();
  void await_farewell();

  std::string component_;
  std::string address_;
  bool owns_process_;
  Network network_;
  Caller socket_;
  Welcome welcome_;
  std::unique_ptr<SharedMemory> memory_;
  std::optional<Mailbox> mailbox_;
  bool on_socket_ = false;  ///< the mailbox said that the request comes that way
  CycleCodec codec_;
  Request request_;
  std::string sent_;  ///< the last Ready or Reply, to be sent again if the bus asks
  std::uint64_t received_ = 0;
  std::uint64_t answered_ = 0;
  std::atomic<std::uint64_t> state_ = 0;
  Refusal loss_;  ///< written once, before `lost_`
  std::atomic<bool> lost_ = false;
  std::atomic<bool> loss_seen_ = false;
  std::jthread heart_;
};

}  // namespace tandem
