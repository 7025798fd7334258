#include "bus/transport/socket.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <netdb.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdio>
#include <limits>
#include <random>
#include <utility>
#include <zmq.hpp>

#include "bus/transport/authentication.hpp"
#include "bus/transport/keys.hpp"
#include "interfaces/wire.hpp"

namespace tandem {
namespace {

constexpr std::string_view ipc_scheme = "ipc://";
constexpr std::string_view tcp_scheme = "tcp://";
/// ZeroMQ measures a message with what CURVE adds to it.
constexpr std::size_t max_sealed_bytes = max_frame_bytes + 64;
constexpr std::size_t max_monitor_message_bytes = 4096;

/// What both kinds of socket do alike.
class FrameSocket {
 public:
  FrameSocket(zmq::context_t& context, zmq::socket_type type) : socket(context, type) {
    socket.set(zmq::sockopt::linger, 0);
    socket.set(zmq::sockopt::maxmsgsize, static_cast<std::int64_t>(max_sealed_bytes));
  }

  bool receive(zmq::message_t& message, Milliseconds patience) {
    const bool waits = patience.count() > 0;
    if (waits && patience != patience_) {
      patience_ = patience;
      socket.set(zmq::sockopt::rcvtimeo, static_cast<int>(patience.count()));
    }
    return zmq_msg_recv(message.handle(), socket.handle(), waits ? 0 : ZMQ_DONTWAIT) >= 0;
  }

  /// A message has one frame; any more are dropped, and make it an empty one.
  std::string_view only_frame() {
    const bool alone = !frame.more();
    while (frame.more() && receive(frame, patience_)) {
    }
    return alone ? frame.to_string_view() : std::string_view();
  }

  void send(std::string_view bytes, int flags) {
    while (zmq_send(socket.handle(), bytes.data(), bytes.size(), flags | ZMQ_DONTWAIT) < 0 &&
           zmq_errno() == EINTR) {
    }
  }

  zmq::socket_t socket;
  zmq::message_t frame;

 private:
  Milliseconds patience_{0};
};

std::string full_address(const std::string& address) {
  if (address.starts_with(ipc_scheme)) {
    if (address.size() - ipc_scheme.size() >= sizeof(sockaddr_un::sun_path)) {
      throw InputError(fmt::format("the socket path in {} is longer than the limit of {} bytes",
                                   in_quotes(address), sizeof(sockaddr_un::sun_path) - 1));
    }
    return address;
  }
  const std::string rest = address.substr(address.starts_with(tcp_scheme) ? tcp_scheme.size() : 0);
  const std::size_t colon = rest.rfind(':');
  const std::string port = colon == std::string::npos ? "" : rest.substr(colon + 1);
  const bool numeric = !port.empty() && port.size() <= 5 &&
                       port.find_first_not_of("0123456789") == std::string::npos &&
                       std::stoi(port) <= 65535;
  if (colon == 0 || rest.find('/') != std::string::npos || !(numeric || port == "*")) {
    throw InputError(in_quotes(address) +
                     " is not an address; write tcp://HOST:PORT or ipc://PATH");
  }
  return std::string(tcp_scheme) + rest;
}

std::string host_of(const std::string& address) {
  return address.substr(tcp_scheme.size(), address.rfind(':') - tcp_scheme.size());
}

/// ZeroMQ connects to a host name, but binds only to a number or an interface.
std::string with_numeric_host(const std::string& address) {
  const std::size_t colon = address.rfind(':');
  const std::string host = host_of(address);
  const addrinfo wanted{.ai_family = AF_INET, .ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  if (host == "*" || ::getaddrinfo(host.c_str(), nullptr, &wanted, &found) != 0) {
    return address;
  }
  std::array<char, INET_ADDRSTRLEN> number{};
  ::inet_ntop(AF_INET, &reinterpret_cast<sockaddr_in*>(found->ai_addr)->sin_addr, number.data(),
              number.size());
  ::freeaddrinfo(found);
  return fmt::format("{}{}{}", tcp_scheme, number.data(), address.substr(colon));
}

bool is_loopback(const std::string& address) {
  const std::string host = host_of(with_numeric_host(address));
  in_addr number{};
  return host == "[::1]" || host == "lo" ||
         (::inet_pton(AF_INET, host.c_str(), &number) == 1 &&
          ntohl(number.s_addr) >> 24 == IN_LOOPBACKNET);
}

/// For a socket with no keys.
void refuse_exposure(const std::string& address, const std::string& as_written) {
  if (!is_socket_file(address) && !insecure_is_allowed() && !is_loopback(address)) {
    throw InputError(fmt::format(
        "{} is not a loopback address, so it needs keys: make them with `tandem keys` and give "
        "--keys DIR (or set {}); on a network that you trust, give --insecure (or set {}=1)",
        in_quotes(as_written), keys_variable, insecure_variable));
  }
}

std::optional<KeyFile> keys_of_audience(Audience audience) {
  std::optional<KeyFile> keys =
      audience == Audience::own_processes ? std::nullopt : keys_from_environment(bus_principal);
  if (keys) {
    std::erase_if(keys->principals, [&](const auto& entry) {
      return (entry.second == monitor_principal) != (audience == Audience::monitors);
    });
  }
  return keys;
}

int in_milliseconds(Milliseconds time) {
  return static_cast<int>(
      std::min<Milliseconds::rep>(time.count(), std::numeric_limits<int>::max()));
}

/// A silent connection is noticed, and replaced, within the time-out. ZeroMQ reads these options
/// when it is told to connect.
void set_connection_timeouts(zmq::socket_t& socket, Milliseconds timeout) {
  socket.set(zmq::sockopt::heartbeat_ivl, in_milliseconds(timeout / 12));
  socket.set(zmq::sockopt::heartbeat_timeout, in_milliseconds(timeout / 3));
  socket.set(zmq::sockopt::connect_timeout, in_milliseconds(timeout / 6));
  socket.set(zmq::sockopt::handshake_ivl, in_milliseconds(timeout / 3));
}

std::string random_identity() {
  std::random_device random;
  return fmt::format("{:08x}{:08x}", random(), random());
}

/// ZeroMQ would delete whatever is at the path, be it a user's file or another run's socket.
void refuse_taken_path(const std::string& path) {
  struct stat status {};
  if (::lstat(path.c_str(), &status) != 0) {
    return;
  }
  sockaddr_un name{.sun_family = AF_UNIX};
  path.copy(name.sun_path, sizeof name.sun_path - 1);
  const int probe = ::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  const bool in_use = ::connect(probe, reinterpret_cast<sockaddr*>(&name), sizeof name) == 0;
  ::close(probe);
  if (in_use || !S_ISSOCK(status.st_mode)) {
    throw InputError(fmt::format("cannot listen at {}: {}", in_quotes(path),
                                 in_use ? "it is in use" : "a file of that name exists"));
  }
}

}  // namespace

bool is_socket_file(std::string_view address) {
  return address.starts_with(ipc_scheme);
}

struct Network::Context : zmq::context_t {};

Network::Network() : context_(std::make_unique<Context>()) {}
Network::~Network() = default;

struct Listener::Socket {
  /// A context has one zap_handler, so a socket with keys needs a context of its own.
  Socket(zmq::context_t& shared, const std::optional<KeyFile>& keys)
      : own(keys ? std::make_unique<zmq::context_t>() : nullptr),
        context(own ? *own : shared),
        principals(keys ? keys->principals : decltype(principals)()),
        zap_handler(own ? std::make_unique<ZapHandler>(*own, principals) : nullptr),
        router(context, zmq::socket_type::router) {
    if (keys) {
      router.socket.set(zmq::sockopt::zap_domain, "tandem");
      router.socket.set(zmq::sockopt::curve_server, true);
      router.socket.set(zmq::sockopt::curve_secretkey, keys->secret);
    }
  }

  std::unique_ptr<zmq::context_t> own;
  zmq::context_t& context;
  std::map<std::string, std::string> principals;
  std::unique_ptr<ZapHandler> zap_handler;
  FrameSocket router;
  std::optional<ConnectionLimits> limits;
  zmq::message_t routing_id;
};

Listener::Listener(Network& network, const std::string& address, Audience audience,
                   Milliseconds timeout) {
  const std::string full = full_address(address);
  const bool is_file = full.starts_with(ipc_scheme);
  const std::string numeric = is_file ? full : with_numeric_host(full);
  const std::optional<KeyFile> keys = keys_of_audience(audience);
  if (!keys) {
    refuse_exposure(numeric, address);
  }
  if (is_file) {
    refuse_taken_path(full.substr(ipc_scheme.size()));
  }
  socket_ = std::make_unique<Socket>(*network.context_, keys);
  zmq::socket_t& socket = socket_->router.socket;
  const bool for_monitors = audience == Audience::monitors;
  const std::size_t message_bytes = for_monitors ? max_monitor_message_bytes : max_sealed_bytes;
  try {
    socket.set(zmq::sockopt::router_handover, true);
    socket.set(zmq::sockopt::backlog, 2048);
    socket.set(zmq::sockopt::handshake_ivl,
               in_milliseconds(std::max(timeout, default_timeout) * 5 / 6));
    socket.set(zmq::sockopt::linger, 200);  // for the reason why the others must leave
    socket.set(zmq::sockopt::maxmsgsize, static_cast<std::int64_t>(message_bytes));
    socket.set(zmq::sockopt::rcvhwm, 64);
    socket.set(zmq::sockopt::sndhwm, for_monitors ? 8 : 1000);
    socket.set(zmq::sockopt::ipv6, !is_file && full.find('[') != std::string::npos);
    if (!is_file) {
      socket_->limits.emplace(socket_->context, socket, message_bytes);
    }
    socket.bind(numeric);
  } catch (const zmq::error_t& error) {
    throw InputError(
        fmt::format("cannot listen at {}: {}{}", in_quotes(address), error.what(),
                    error.num() == ENODEV || error.num() == EADDRNOTAVAIL
                        ? "; name an address of this host, such as 127.0.0.1, or * for all"
                        : ""));
  }
  address_ = socket.get(zmq::sockopt::last_endpoint);
  if (is_file) {
    ::chmod(address_.c_str() + ipc_scheme.size(), S_IRUSR | S_IWUSR);
  } else {
    socket_->limits->set_port(std::stoi(address_.substr(address_.rfind(':') + 1)));
  }
}

Listener::~Listener() {
  if (address_.starts_with(ipc_scheme)) {
    ::unlink(address_.c_str() + ipc_scheme.size());
  }
}

bool Listener::admits(const std::string& principal) const {
  return !socket_->zap_handler || std::ranges::any_of(socket_->principals, [&](const auto& entry) {
    return entry.second == principal;
  });
}

std::optional<Listener::Delivery> Listener::receive(Milliseconds patience) {
  FrameSocket& router = socket_->router;
  if (!router.receive(socket_->routing_id, patience) || !socket_->routing_id.more()) {
    if (socket_->limits) {
      socket_->limits->enforce();
    }
    return std::nullopt;
  }
  while (!router.receive(router.frame, patience)) {  // the parts of a message arrive together
  }
  Delivery delivery{socket_->routing_id.to_string_view(), router.only_frame()};
  if (socket_->limits) {
    socket_->limits->note(router.frame);
    socket_->limits->enforce();
  }
  if (socket_->zap_handler) {
    const char* const principal = zmq_msg_gets(router.frame.handle(), "User-Id");
    if (principal == nullptr || *principal == '\0') {
      return std::nullopt;
    }
    delivery.principal = principal;
  }
  return delivery;
}

void Listener::send(std::string_view routing_id, std::string_view frame) {
  socket_->router.send(routing_id, ZMQ_SNDMORE);
  socket_->router.send(frame, 0);
}

struct Caller::Socket : FrameSocket {
  using FrameSocket::FrameSocket;
  std::string address;
  Milliseconds timeout = default_timeout;
  bool has_key = false;
  int hang_ups = 0;
  std::optional<SocketEvents> handshakes;  ///< until the first frame comes
};

Caller::Caller(Network& network, const std::string& address, const std::string& principal)
    : Caller(network, address, principal, random_identity()) {}

Caller::Caller(Network& network, const std::string& address, const std::string& principal,
               std::string identity)
    : socket_(std::make_unique<Socket>(*network.context_, zmq::socket_type::dealer)),
      identity_(std::move(identity)) {
  const std::string full = full_address(address);
  const std::optional<KeyFile> keys = keys_from_environment(principal);
  if (!keys) {
    refuse_exposure(full, address);
  }
  socket_->address = address;
  socket_->has_key = keys.has_value();
  zmq::socket_t& socket = socket_->socket;
  try {
    if (keys) {
      socket.set(zmq::sockopt::curve_serverkey, keys->bus);
      socket.set(zmq::sockopt::curve_publickey, public_key_of(keys->secret));
      socket.set(zmq::sockopt::curve_secretkey, keys->secret);
    }
    if (!is_socket_file(full)) {
      set_connection_timeouts(socket, default_timeout);
    }
    socket.set(zmq::sockopt::routing_id, identity_);
    socket.set(zmq::sockopt::ipv6, full.find('[') != std::string::npos);
    socket_->handshakes.emplace(*network.context_, socket,
                                ZMQ_EVENT_HANDSHAKE_FAILED_NO_DETAIL |
                                    ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL |
                                    ZMQ_EVENT_HANDSHAKE_FAILED_AUTH);
    socket.connect(full);
  } catch (const zmq::error_t& error) {
    throw InputError(fmt::format("cannot connect to {}: {}", in_quotes(address), error.what()));
  }
}

Caller::~Caller() = default;

std::optional<std::string_view> Caller::receive(Milliseconds patience) {
  if (!socket_->receive(socket_->frame, patience)) {
    return std::nullopt;
  }
  socket_->handshakes.reset();
  return socket_->only_frame();
}

void Caller::check_handshake() {
  while (const auto event = socket_->handshakes ? socket_->handshakes->next() : std::nullopt) {
    const std::string bus = "the bus at " + socket_->address;
    if (event->kind == ZMQ_EVENT_HANDSHAKE_FAILED_AUTH) {
      throw InputError(bus + " does not accept this key");
    }
    if (event->kind == ZMQ_EVENT_HANDSHAKE_FAILED_PROTOCOL) {
      throw InputError(bus + (event->value != ZMQ_PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH
                                  ? " does not speak Tandem's protocol"
                              : socket_->has_key
                                  ? " uses no keys; give it --keys, or give none here"
                                  : " asks for a key; give --keys DIR, or set TANDEM_KEYS"));
    }
    // A bus cannot read, and so not refuse, a greeting that was sealed for another bus. But a
    // proxy whose bus has not started yet hangs up just the same.
    if (socket_->has_key && ++socket_->hang_ups == 5) {
      fmt::print(stderr, "warning: {} hangs up; is this key from the same set as its own?\n", bus);
    }
  }
}

void Caller::send(std::string_view frame) {
  socket_->send(frame, 0);
}

void Caller::set_timeout(Milliseconds timeout) {
  const std::string address = full_address(socket_->address);
  if (std::exchange(socket_->timeout, timeout) != timeout && !is_socket_file(address)) {
    socket_->socket.disconnect(address);
    set_connection_timeouts(socket_->socket, timeout);
    socket_->socket.connect(address);
  }
}

void Caller::back_off(Milliseconds waited) {
  if (waited > socket_->timeout) {
    set_timeout(2 * socket_->timeout);
  }
}

void Caller::linger(Milliseconds time) {
  socket_->socket.set(zmq::sockopt::linger, static_cast<int>(time.count()));
}

}  // namespace tandem
