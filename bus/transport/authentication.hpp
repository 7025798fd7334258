// What stands between a listening socket and those who call it: the check of their keys, and the
// limits that ZeroMQ does not set itself. Only socket.cpp uses it.
#pragma once

#include <sys/types.h>

#include <chrono>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <thread>
#include <zmq.hpp>

namespace tandem {

/// ZeroMQ's reports on the connections of one socket, which must outlive this.
class SocketEvents {
 public:
  struct Event {
    int kind = 0;  ///< a ZMQ_EVENT_*
    int value = 0;
  };

  SocketEvents(zmq::context_t& context, zmq::socket_t& watched, int kinds);
  SocketEvents(const SocketEvents&) = delete;
  SocketEvents& operator=(const SocketEvents&) = delete;
  ~SocketEvents();

  /// Never blocks.
  std::optional<Event> next();

 private:
  zmq::socket_t& watched_;
  zmq::socket_t reports_;
};

/// Answers ZeroMQ's authentication requests (ZAP, RFC 27) for all sockets of a context. A message
/// from a principal that it let in has that principal's name as its "User-Id".
class ZapHandler {
 public:
  /// `principals` tells whose each public key is.
  ZapHandler(zmq::context_t& context, std::map<std::string, std::string> principals);
  /// The context can make no more sockets after this.
  ~ZapHandler();

 private:
  void answer();

  zmq::context_t& context_;
  std::map<std::string, std::string> principals_;
  zmq::socket_t requests_;
  std::jthread thread_;
};

/// ZeroMQ limits the size of a message's part, but stores any number of parts, and keeps any
/// number of connections. This closes a TCP connection that has sent too much without finishing a
/// message, and the oldest of too many that have sent none.
///
/// The descriptors are ZeroMQ's, which may close one at any time and does not always report that.
/// The number may then go to any other file of the process, so a connection is known by its inode.
class ConnectionLimits {
 public:
  ConnectionLimits(zmq::context_t& context, zmq::socket_t& listener, std::size_t message_bytes);

  /// That of the listener, once it is bound.
  void set_port(int port) { port_ = port; }
  /// A whole message, of which this is a part, has arrived.
  void note(const zmq::message_t& part);
  /// Does its work at most fifty times a second, however often it is called.
  void enforce();

 private:
  struct Connection {
    std::uint64_t number = 0;  ///< in the order of arrival
    ino_t inode = 0;
    std::uint64_t settled = 0;  ///< bytes that had been read when it last finished a message
    bool spoke = false;
    bool spoke_lately = false;
  };

  void accept(int descriptor);
  void close_oldest_silent();

  SocketEvents events_;
  std::size_t message_bytes_;
  int port_ = 0;
  std::map<int, Connection> connections_;  ///< by file descriptor
  std::uint64_t accepted_ = 0;
  std::chrono::steady_clock::time_point due_;
};

}  // namespace tandem
