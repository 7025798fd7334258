#include "bus/transport/authentication.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <linux/tcp.h>
#include <netinet/in.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <random>
#include <utility>
#include <vector>

namespace tandem {
namespace {

constexpr std::size_t most_silent_connections = 1024;
/// For what ZeroMQ itself sends: the handshake, the frames' headers, and its pings.
constexpr std::size_t connection_overhead_bytes = std::size_t{1} << 20;

/// How many bytes ZeroMQ has taken from a TCP connection.
std::uint64_t bytes_read_from(int descriptor) {
  tcp_info info{};
  socklen_t size = sizeof info;
  int unread = 0;
  if (::getsockopt(descriptor, IPPROTO_TCP, TCP_INFO, &info, &size) != 0 ||
      ::ioctl(descriptor, FIONREAD, &unread) != 0) {
    return 0;
  }
  return info.tcpi_bytes_received - std::min<std::uint64_t>(unread, info.tcpi_bytes_received);
}

/// 0 if it is no open socket.
ino_t socket_inode(int descriptor) {
  struct stat status {};
  return ::fstat(descriptor, &status) == 0 && S_ISSOCK(status.st_mode) ? status.st_ino : 0;
}

int local_port(int descriptor) {
  sockaddr_in6 name{};  // the port of an IPv4 address lies in the same place
  socklen_t size = sizeof name;
  const bool named = ::getsockname(descriptor, reinterpret_cast<sockaddr*>(&name), &size) == 0;
  return named && (name.sin6_family == AF_INET || name.sin6_family == AF_INET6)
             ? ntohs(name.sin6_port)
             : -1;
}

/// A duplicate keeps the number from passing to another socket between the check and the shutdown.
void shut_down(int descriptor, ino_t inode) {
  const int duplicate =
      socket_inode(descriptor) == inode ? ::fcntl(descriptor, F_DUPFD_CLOEXEC, 0) : -1;
  if (duplicate >= 0) {
    if (socket_inode(duplicate) == inode) {
      ::shutdown(duplicate, SHUT_RDWR);
    }
    ::close(duplicate);
  }
}

}  // namespace

SocketEvents::SocketEvents(zmq::context_t& context, zmq::socket_t& watched, int kinds)
    : watched_(watched), reports_(context, zmq::socket_type::pair) {
  std::random_device random;
  const std::string address = fmt::format("inproc://events-{}-{}", random(), random());
  if (zmq_socket_monitor(watched.handle(), address.c_str(), kinds) != 0) {
    throw zmq::error_t();
  }
  reports_.set(zmq::sockopt::linger, 0);
  reports_.set(zmq::sockopt::rcvhwm, 0);  // a full queue would halt the I/O thread
  reports_.connect(address);
}

SocketEvents::~SocketEvents() {
  zmq_socket_monitor(watched_.handle(), nullptr, 0);
}

std::optional<SocketEvents::Event> SocketEvents::next() {
  // A report has two parts: a kind of 16 bits with a value of 32, and an address.
  for (zmq::message_t part; zmq_msg_recv(part.handle(), reports_.handle(), ZMQ_DONTWAIT) >= 0;) {
    std::uint16_t kind = 0;
    std::int32_t value = 0;
    if (part.more() && part.size() == sizeof kind + sizeof value) {
      std::memcpy(&kind, part.data<char>(), sizeof kind);
      std::memcpy(&value, part.data<char>() + sizeof kind, sizeof value);
      return Event{kind, value};
    }
  }
  return std::nullopt;
}

ZapHandler::ZapHandler(zmq::context_t& context, std::map<std::string, std::string> principals)
    : context_(context),
      principals_(std::move(principals)),
      requests_(context, zmq::socket_type::rep) {
  requests_.set(zmq::sockopt::linger, 0);
  requests_.bind("inproc://zeromq.zap.01");
  thread_ = std::jthread([this] {
    try {
      while (true) {
        answer();
      }
    } catch (const zmq::error_t&) {  // NOLINT(bugprone-empty-catch): the context has ended
    }
  });
}

ZapHandler::~ZapHandler() {
  context_.shutdown();
}

void ZapHandler::answer() {
  // The parts are: version, number, domain, address, routing id, mechanism, public key.
  std::vector<std::string> request;
  for (zmq::message_t part; request.empty() || part.more();) {
    if (zmq_msg_recv(part.handle(), requests_.handle(), 0) >= 0) {
      request.push_back(part.to_string());
    } else if (zmq_errno() != EINTR) {
      throw zmq::error_t();
    }
  }
  request.resize(7);
  std::array<char, 41> key{};
  if (request[5] == "CURVE" && request[6].size() == 32) {
    zmq_z85_encode(key.data(), reinterpret_cast<const std::uint8_t*>(request[6].data()), 32);
  }
  const auto principal = principals_.find(key.data());
  const bool known = principal != principals_.end();
  const std::array<std::string, 6> reply{
      "1.0", request[1], known ? "200" : "400", "", known ? principal->second : "", ""};
  for (const std::string& part : reply) {
    const int more = &part == &reply.back() ? 0 : ZMQ_SNDMORE;
    while (zmq_send(requests_.handle(), part.data(), part.size(), more) < 0 &&
           zmq_errno() == EINTR) {
    }
  }
}

ConnectionLimits::ConnectionLimits(zmq::context_t& context, zmq::socket_t& listener,
                                   std::size_t message_bytes)
    : events_(context, listener, ZMQ_EVENT_ACCEPTED | ZMQ_EVENT_DISCONNECTED),
      message_bytes_(message_bytes) {}

void ConnectionLimits::note(const zmq::message_t& part) {
  const int descriptor = zmq_msg_get(part.handle(), ZMQ_SRCFD);
  if (!connections_.contains(descriptor)) {  // it is new, or closed by now
    due_ = {};
    enforce();
  }
  if (const auto found = connections_.find(descriptor); found != connections_.end()) {
    found->second.spoke = found->second.spoke_lately = true;
  }
}

void ConnectionLimits::enforce() {
  const auto now = std::chrono::steady_clock::now();
  if (now < due_) {
    return;
  }
  due_ = now + std::chrono::milliseconds(20 + connections_.size() / 10);
  while (const std::optional<SocketEvents::Event> event = events_.next()) {
    if (event->kind == ZMQ_EVENT_ACCEPTED) {
      accept(event->value);
    } else {
      connections_.erase(event->value);
    }
  }
  for (auto& [descriptor, connection] : connections_) {
    const std::uint64_t read = bytes_read_from(descriptor);
    if (std::exchange(connection.spoke_lately, false)) {
      connection.settled = read;
    } else if (read > connection.settled + message_bytes_ + connection_overhead_bytes) {
      shut_down(descriptor, connection.inode);
    }
  }
  close_oldest_silent();
}

/// The report may be old, and the number another socket's by now.
void ConnectionLimits::accept(int descriptor) {
  const ino_t inode = socket_inode(descriptor);
  if (inode != 0 && local_port(descriptor) == port_) {
    connections_[descriptor] = {++accepted_, inode};
  }
}

void ConnectionLimits::close_oldest_silent() {
  if (connections_.size() <= most_silent_connections) {
    return;
  }
  std::map<std::uint64_t, int> silent;
  for (const auto& [descriptor, connection] : connections_) {
    if (!connection.spoke) {
      silent[connection.number] = descriptor;
    }
  }
  for (; silent.size() > most_silent_connections; silent.erase(silent.begin())) {
    const int descriptor = silent.begin()->second;
    shut_down(descriptor, connections_[descriptor].inode);
    connections_.erase(descriptor);
  }
}

}  // namespace tandem
