#include "bus/transport/bus_connection.hpp"

#include <fmt/core.h>

#include <cstdio>
#include <cstdlib>

#include "base/stoppable_sleep.hpp"
#include "base/stopwatch.hpp"

namespace tandem {
namespace {

using namespace std::chrono_literals;

constexpr Milliseconds look_around_period = 100ms;

Welcome greet(Caller& socket, const BusAddress& bus, bool inquiry) {
  Stopwatch waited;
  for (Milliseconds next_hello = 0ms; waited.elapsed() < bus.join_timeout;) {
    if (waited.elapsed() >= next_hello) {
      socket.send(encode(Hello{.component = bus.component, .inquiry = inquiry}));
      next_hello += 2s;
    }
    const std::string_view frame = socket.receive(look_around_period).value_or("");
    if (frame_type(frame) == FrameType::refusal) {
      const auto refusal = decoded<Refusal>(frame);
      throw BusLost("refused by the bus: " + refusal.reason, refusal.bad_input);
    }
    if (!frame.empty()) {
      auto welcome = decoded<Welcome>(frame);
      welcome.component = bus.component;
      return welcome;
    }
    socket.check_handshake();
    socket.back_off(std::chrono::duration_cast<Milliseconds>(waited.elapsed()));
  }
  throw BusLost(fmt::format("no bus answered at {} within {} s", bus.address,
                            std::chrono::duration<double>(bus.join_timeout).count()),
                false);
}

}  // namespace

Welcome inquire(const BusAddress& bus) {
  Network network;
  Caller socket(network, bus.address, bus.component);
  return greet(socket, bus, true);
}

BusConnection::BusConnection(const BusAddress& bus)
    : component_(bus.component),
      address_(bus.address),
      owns_process_(bus.owns_process),
      socket_(network_, bus.address, bus.component) {
  welcome_ = greet(socket_, bus, false);
  socket_.set_timeout(Milliseconds(welcome_.timeout_ms));
  if (!welcome_.shared_memory.empty()) {
    memory_ = SharedMemory::open(welcome_.shared_memory, std::size_t{welcome_.mailbox} + 1);
  }
  heart_ = std::jthread([this](const std::stop_token& stop) {
    try {
      beat(stop);
    } catch (const std::exception& error) {
      lose({error.what()}, stop);
    }
  });
}

BusConnection::~BusConnection() = default;

void BusConnection::beat(const std::stop_token& stop) {
  const Milliseconds timeout(welcome_.timeout_ms);
  const Milliseconds period = std::clamp<Milliseconds>(timeout / 16, 10ms, 500ms);
  std::optional<Caller> socket;
  Stopwatch stopwatch;
  auto heard_at = stopwatch.elapsed();
  while (!sleep_unless_stopped(stop, period)) {
    if (!socket) {  // only now, since a short run is over before its first heartbeat
      socket.emplace(network_, address_, component_, socket_.identity() + "h");
      socket->set_timeout(timeout);
    }
    while (const std::optional<std::string_view> frame = socket->receive(0ms)) {
      if (frame_type(*frame) == FrameType::refusal) {
        return lose({"the run has ended: " + decoded<Refusal>(*frame).reason}, stop);
      }
      heard_at = stopwatch.elapsed();
    }
    if (stopwatch.elapsed() - heard_at > timeout) {
      return lose({fmt::format("the bus at {} has given no sign of life for {} s", address_,
                               std::chrono::duration<double>(timeout).count())},
                  stop);
    }
    const std::uint64_t state = state_.load(std::memory_order_relaxed);
    const std::uint64_t received = state >> 2;
    const bool is_answered = (state & answered) != 0 || received == 0;
    socket->send(encode(Heartbeat{component_, received, is_answered ? received : received - 1,
                                  (state & waiting) != 0}));
  }
}

/// A simulator that computes cannot be interrupted, and a process that exists only for it must not
/// outlive the run.
void BusConnection::lose(Refusal why, const std::stop_token& stop) {
  loss_ = std::move(why);
  lost_ = true;
  if (owns_process_ && !sleep_unless_stopped(stop, 1s) && !loss_seen_) {
    fmt::print(stderr, "error: {}: {}\n", component_, loss_.reason);
    std::_Exit(static_cast<int>(ExitStatus::failed));
  }
}

void BusConnection::ready(const Description& description) {
  if (memory_) {
    mailbox_ = memory_->participant_side(welcome_.mailbox, welcome_.spin);
  }
  sent_ = encode(Ready{description, mailbox_.has_value()});
  socket_.send(sent_);
}

/// Empty if nothing has come for a while.
std::string_view BusConnection::next_frame() {
  if (!mailbox_ || on_socket_) {
    const std::string_view frame = socket_.receive(look_around_period).value_or("");
    on_socket_ = on_socket_ && frame_type(frame) != FrameType::request;
    return frame;
  }
  const std::optional<std::string_view> frame = mailbox_->receive(look_around_period);
  if (frame) {
    on_socket_ = frame->empty();
    return *frame;
  }
  // A request on the socket always follows its notice in the mailbox, which may have come by now.
  const std::string_view aside = socket_.receive(0ms).value_or("");
  if (frame_type(aside) == FrameType::request) {
    mailbox_->receive(look_around_period);
  }
  return aside;
}

const Request& BusConnection::receive() {
  state_.store(received_ << 2 | (answered_ == received_ ? answered : 0) | waiting,
               std::memory_order_relaxed);
  while (!lost_.load(std::memory_order_acquire)) {
    const std::string_view frame = next_frame();
    const FrameType type = frame_type(frame);
    if (type == FrameType::refusal) {
      const auto refusal = decoded<Refusal>(frame);
      loss_seen_ = true;
      throw BusLost("the run has ended: " + refusal.reason, refusal.bad_input);
    }
    if (type == FrameType::welcome && received_ == 0) {
      socket_.send(sent_);
    } else if (type == FrameType::request) {
      codec_.decode(frame, request_);
      if (request_.sequence > received_) {
        received_ = request_.sequence;
        state_.store(received_ << 2, std::memory_order_relaxed);
        return request_;
      }
      if (request_.sequence == answered_) {
        socket_.send(sent_);
      }
    }
  }
  loss_seen_ = true;
  throw BusLost(loss_.reason, loss_.bad_input);
}

void BusConnection::send(const Reply& reply) {
  codec_.encode(reply, sent_);
  answered_ = received_;
  if (!mailbox_ || !mailbox_->send(sent_)) {
    socket_.send(sent_);
    if (request_.kind == Request::Kind::finish && is_socket_file(address_)) {
      socket_.linger(Milliseconds(welcome_.timeout_ms));
    } else if (request_.kind == Request::Kind::finish) {
      await_farewell();
    }
  }
  if (request_.kind == Request::Kind::finish) {
    heart_.request_stop();
  }
}

/// The last reply may be lost like any other, and is then asked for again.
void BusConnection::await_farewell() {
  const Request finish = request_;
  try {
    while (true) {
      receive();
    }
  } catch (const RunError&) {
    request_ = finish;
  }
}

void BusConnection::refuse(const Refusal& refusal) {
  socket_.send(encode(refusal));
  socket_.linger(std::max<Milliseconds>(1s, Milliseconds(welcome_.timeout_ms) / 6));
}

}  // namespace tandem
