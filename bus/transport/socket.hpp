// ZeroMQ sockets that carry one frame a message. Their users do not see the library.
#pragma once

#include <chrono>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace tandem {

using Milliseconds = std::chrono::milliseconds;

/// How long a side may be silent, unless the user says otherwise.
constexpr Milliseconds default_timeout{6000};

/// Whether the address is "ipc://PATH", whose connections drop only when one side ends.
bool is_socket_file(std::string_view address);

/// The I/O thread that a process's sockets share. It must outlive them, and must not cross a fork.
class Network {
 public:
  Network();
  ~Network();

 private:
  friend class Listener;
  friend class Caller;
  struct Context;
  std::unique_ptr<Context> context_;
};

/// Whose keys a Listener accepts. For `own_processes` it uses none.
enum class Audience { own_processes, components, monitors };

/// A ROUTER socket. An address is "tcp://HOST:PORT" (or just "HOST:PORT"; port 0 or * picks a
/// free one) or "ipc://PATH". It takes its keys from the environment (see keys.hpp). Throws
/// InputError if it cannot listen there, or if other hosts could call and it has no keys.
class Listener {
 public:
  struct Delivery {
    std::string_view routing_id;  ///< the same again after a reconnection
    std::string_view frame;       ///< empty if the message had several parts
    std::string_view principal;   ///< whose key it came with; empty if no keys are in use
  };

  Listener(Network& network, const std::string& address,
           Audience audience = Audience::own_processes, Milliseconds timeout = default_timeout);
  ~Listener();

  /// Where it listens, with the port that it got.
  const std::string& address() const { return address_; }
  /// False if keys are in use, and none is this principal's.
  bool admits(const std::string& principal) const;
  /// Valid until the next call. Nothing after `patience`, or a signal.
  std::optional<Delivery> receive(Milliseconds patience);
  /// Never blocks; a frame for a caller that is not connected is lost.
  void send(std::string_view routing_id, std::string_view frame);

 private:
  struct Socket;
  std::unique_ptr<Socket> socket_;
  std::string address_;
};

/// A DEALER socket. It connects in the background, and again whenever the connection drops.
class Caller {
 public:
  /// Takes the key of `principal` from the environment. Throws InputError if there is none, and the
  /// address is on another host.
  Caller(Network& network, const std::string& address, const std::string& principal = "");
  /// The same with a routing id that is not random.
  Caller(Network& network, const std::string& address, const std::string& principal,
         std::string identity);
  ~Caller();

  /// The `routing_id` of its deliveries. Nobody else can guess it.
  const std::string& identity() const { return identity_; }
  /// Valid until the next call. Nothing after `patience`, or a signal.
  std::optional<std::string_view> receive(Milliseconds patience);
  /// Never blocks; the frame waits for a connection.
  void send(std::string_view frame);
  /// A TCP connection that hangs is replaced well within the time-out, so a slow link needs a long
  /// one. A change makes a new connection, which may lose the frames that are under way.
  void set_timeout(Milliseconds timeout);
  /// For use until the first frame has come, `waited` after the first was sent. The link may be too
  /// slow for the time-out, so that doubles each time it has passed.
  void back_off(Milliseconds waited);
  /// Lets what was sent leave for up to this long after the socket is closed.
  void linger(Milliseconds time);
  /// For use until the first frame has come. Throws InputError if the other side has turned this
  /// one's key, or its lack of one, away. Warns once if it keeps hanging up, which may mean the
  /// same.
  void check_handshake();

 private:
  struct Socket;
  std::unique_ptr<Socket> socket_;
  std::string identity_;
};

}  // namespace tandem
