#include "bus/transport/hub.hpp"

#include <fmt/format.h>
#include <sched.h>

#include <algorithm>
#include <cstdio>
#include <utility>

#include "base/stoppable_sleep.hpp"

namespace tandem {
namespace {

using namespace std::chrono_literals;

constexpr Milliseconds pulse_period = 20ms;
/// So that a flood of messages cannot keep the bus from its work.
constexpr int most_deliveries_in_a_pulse = 4096;
/// For a Hello or a Heartbeat, which anyone who may call can send.
constexpr std::size_t max_greeting_bytes = std::size_t{1} << 16;
constexpr std::size_t most_replies_not_taken = 64;

std::size_t usable_cores() {
  cpu_set_t cores;
  return ::sched_getaffinity(0, sizeof cores, &cores) == 0 ? CPU_COUNT(&cores) : 1;
}

double in_seconds(Milliseconds time) {
  return std::chrono::duration<double>(time).count();
}

/// The greeting, if its sender may speak for the component that it names.
template <typename Greeting>
Greeting checked_greeting(const Listener::Delivery& delivery) {
  if (delivery.frame.size() > max_greeting_bytes) {
    throw RunError("it sent a greeting that is larger than the limit of 64 KiB");
  }
  auto greeting = decoded<Greeting>(delivery.frame);
  if (!delivery.party.empty() && delivery.party != greeting.component) {
    throw InputError(fmt::format("the key is that of {}, and not of {}", in_quotes(delivery.party),
                                 in_quotes(greeting.component)));
  }
  return greeting;
}

}  // namespace

Hub::Hub(Network& network, HubSettings settings, std::vector<Welcome> welcomes)
    : settings_(std::move(settings)),
      memory_(settings_.shared_memory ? SharedMemory::create(welcomes.size()) : nullptr),
      peers_(welcomes.size()),
      listener_(network, settings_.address,
                settings_.remote ? Audience::components : Audience::own_processes) {
  const std::size_t processes =
      1 + std::ranges::count_if(welcomes, [](const Welcome& w) { return !w.component.empty(); });
  for (std::size_t i = 0; i < peers_.size(); ++i) {
    Welcome& welcome = peers_[i].welcome = std::move(welcomes[i]);
    peers_[i].released = welcome.component.empty();
    if (!peers_[i].released && !listener_.admits(welcome.component)) {
      throw InputError(fmt::format("the bus has no key for {}; run `tandem keys` on this system",
                                   welcome.component));
    }
    welcome.timeout_ms = static_cast<std::uint32_t>(settings_.timeout.count());
    welcome.shared_memory = memory_ ? memory_->path() : "";
    welcome.mailbox = static_cast<std::uint32_t>(i);
    welcome.spin = processes <= usable_cores();
  }
  keeper_ = std::jthread([this](const std::stop_token& stop) { keep_alive(stop); });
}

Hub::~Hub() {
  const std::lock_guard lock(mutex_);
  for (const Peer& peer : peers_) {
    if (settings_.remote && peer.released) {
      send_away(peer, encode(Refusal{}));
    }
  }
}

void Hub::send_away(const Peer& peer, const std::string& refusal) {
  for (const std::string& identity : {peer.identity, peer.heart_identity}) {
    if (!identity.empty()) {
      listener_.send(identity, refusal);
    }
  }
}

void Hub::keep_alive(const std::stop_token& stop) {
  while (!sleep_unless_stopped(stop, pulse_period)) {
    const bool bus_is_busy = pulse_due_.exchange(true);
    if (const std::unique_lock lock(mutex_, std::try_to_lock); lock && bus_is_busy) {
      drain();
    }
  }
}

void Hub::drain() {
  for (int i = 0; i < most_deliveries_in_a_pulse && take_delivery(0ms); ++i) {
  }
}

void Hub::beat() {
  pulse_due_ = false;
  settings_.on_pulse();
  const std::lock_guard lock(mutex_);
  drain();
  check_peers();
}

void Hub::fail(Peer& peer, Refusal why, Milliseconds grace) {
  if (!peer.failure || grace == 0ms) {
    peer.failure = std::move(why);
    peer.fails_at = stopwatch_.elapsed() + grace;
  }
}

void Hub::check_peers() {
  const auto now = stopwatch_.elapsed();
  for (Peer& peer : peers_) {
    if (peer.released || peer.lost) {
      continue;
    }
    if (!peer.failure && !peer.identity.empty() && now - peer.heard_at > settings_.timeout) {
      fail(peer, {fmt::format("no sign of life for {} s; it is dead, stopped or cut off",
                              in_seconds(settings_.timeout))});
    }
    if (peer.failure && stopwatch_.elapsed() >= peer.fails_at) {
      peer.lost = true;
      throw ParticipantLost(peer.welcome.component + ": " + peer.failure->reason,
                            peer.failure->bad_input);
    }
  }
}

void Hub::report_exit(ParticipantId participant, std::string how, Milliseconds grace) {
  const std::lock_guard lock(mutex_);
  fail(peers_[index(participant)], {std::move(how)}, grace);
}

void Hub::release(ParticipantId participant) {
  const std::lock_guard lock(mutex_);
  peers_[index(participant)].released = true;
  if (!settings_.remote && !is_socket_file(address())) {
    send_away(peers_[index(participant)], encode(Refusal{}));
  }
}

void Hub::dismiss(const std::string& reason) {
  const std::lock_guard lock(mutex_);
  dismissal_ = encode(Refusal{reason.empty() ? "the run is over" : reason});
  for (const Peer& peer : peers_) {
    if (!peer.released) {
      send_away(peer, dismissal_);
    }
  }
}

void Hub::take_hello(const Listener::Delivery& delivery) {
  const std::string_view identity = delivery.peer;
  const auto hello = checked_greeting<Hello>(delivery);
  const auto peer = std::ranges::find_if(peers_, [&](const Peer& candidate) {
    return !hello.component.empty() && candidate.welcome.component == hello.component;
  });
  std::string refusal;
  if (peer == peers_.end()) {
    std::vector<std::string> names;
    for (const Peer& expected : peers_) {
      if (!expected.released) {
        names.push_back(expected.welcome.component);
      }
    }
    refusal = "the bus expects no component " + in_quotes(hello.component) +
              suggestion(hello.component, names);
  } else if (hello.oldest_version > protocol_version || hello.newest_version < protocol_version) {
    refusal =
        fmt::format("{} speaks protocol versions {} to {}, and the bus speaks version {}",
                    hello.component, hello.oldest_version, hello.newest_version, protocol_version);
    if (peer->identity.empty()) {
      fail(*peer, {refusal, true});
    }
  } else if (!peer->identity.empty() && peer->identity != identity) {
    refusal = hello.component + " has joined already";
  } else if (peer->identity.empty() && by_identity_.contains(identity)) {
    refusal = "each component needs a connection of its own";
  }
  if (!refusal.empty()) {
    listener_.send(identity, encode(Refusal{refusal, true}));
    return;
  }
  if (hello.inquiry) {
    listener_.send(identity, encode(peer->welcome));
    return;
  }
  peer->identity = identity;
  peer->heard_at = stopwatch_.elapsed();
  peer->handshake.hello = delivery.frame;
  peer->handshake.welcome = encode(peer->welcome);
  by_identity_[peer->identity] = &*peer;
  listener_.send(identity, peer->handshake.welcome);
}

void Hub::take_ready(Peer& peer, std::string_view frame) {
  if (!peer.handshake.ready.empty()) {
    return;
  }
  const auto ready = decoded<Ready>(frame);
  const std::string differences = port_differences(peer.welcome.description, ready.description);
  if (!differences.empty()) {
    const Refusal refusal{"its ports differ from the bus's system file: " + differences, true};
    listener_.send(peer.identity, encode(refusal));
    fail(peer, refusal);
    return;
  }
  if (ready.uses_shared_memory && memory_) {
    peer.mailbox = memory_->bus_side(peer.welcome.mailbox, peer.welcome.spin);
  }
  peer.handshake.ready = frame;
}

void Hub::take_heartbeat(const Listener::Delivery& delivery) {
  const auto heartbeat = checked_greeting<Heartbeat>(delivery);
  const auto peer = std::ranges::find_if(peers_, [&](const Peer& candidate) {
    return !candidate.identity.empty() && candidate.welcome.component == heartbeat.component;
  });
  if (peer == peers_.end() || !delivery.peer.starts_with(peer->identity)) {
    throw RunError(in_quotes(heartbeat.component) +
                   " has not joined this bus with a routing id that starts this heartbeat's");
  }
  const bool stays = dismissal_.empty() || (settings_.remote && peer->released);
  listener_.send(delivery.peer, stays ? encode(Heartbeat{}) : dismissal_);
  peer->heart_identity = delivery.peer;
  peer->heard_at = stopwatch_.elapsed();
  mend_loss(*peer, heartbeat);
}

/// A peer that has nothing to do while the bus waits for it has lost something, if that lasts.
void Hub::mend_loss(Peer& peer, const Heartbeat& heartbeat) {
  const std::uint64_t open = peer.sequence;
  const bool joining = peer.handshake.ready.empty();
  const bool idle = heartbeat.waiting && (joining || (open != 0 && peer.replies.empty()));
  const bool still_idle = idle && peer.idle_at == open;
  peer.idle_at = idle ? std::optional(open) : std::nullopt;
  // The heartbeats of a long outage all arrive at once.
  if (!still_idle || peer.heard_at < peer.may_resend_at) {
    return;
  }
  if (!joining && heartbeat.received == open && heartbeat.answered != open) {
    peer.stuck = true;
  } else if (joining || !peer.mailbox) {
    listener_.send(peer.identity, joining ? peer.handshake.welcome : peer.request);
    peer.may_resend_at = peer.heard_at + 200ms;
  }
}

void Hub::take_reply(Peer& peer, std::string_view frame) {
  std::size_t bytes = 0;
  for (const std::string& reply : peer.replies) {
    bytes += reply.size();
  }
  if (peer.replies.size() >= most_replies_not_taken || bytes > 2 * max_frame_bytes) {
    throw RunError("it floods the bus with replies out of turn");
  }
  peer.replies.emplace_back(frame);
}

bool Hub::take_delivery(Milliseconds patience) {
  const std::optional<Listener::Delivery> delivery = listener_.receive(patience);
  if (!delivery) {
    return false;
  }
  const auto [identity, frame, party] = *delivery;
  const auto known = by_identity_.find(identity);
  Peer* const peer =
      known != by_identity_.end() && (party.empty() || party == known->second->welcome.component)
          ? known->second
          : nullptr;
  const FrameType type = frame_type(frame);
  try {
    if (type == FrameType::reply && peer != nullptr) {
      take_reply(*peer, frame);
    } else if (type == FrameType::heartbeat) {
      take_heartbeat(*delivery);
    } else if (!dismissal_.empty()) {
      listener_.send(identity, dismissal_);
    } else if (type == FrameType::hello) {
      take_hello(*delivery);
    } else if (type == FrameType::ready && peer != nullptr) {
      take_ready(*peer, frame);
    } else if (type == FrameType::refusal && peer != nullptr) {
      fail(*peer, decoded<Refusal>(frame));
    } else {
      throw RunError("it sent a message that is malformed or out of turn");
    }
  } catch (const std::runtime_error& error) {
    // A stranger cannot disturb the run; a participant that talks nonsense ends it.
    const bool bad_input = dynamic_cast<const InputError*>(&error) != nullptr;
    listener_.send(identity, encode(Refusal{error.what(), bad_input}));
    if (peer != nullptr) {
      fail(*peer, {error.what()});
    }
  }
  return true;
}

void Hub::admit() {
  Stopwatch waited;
  for (Milliseconds reminder = std::min<Milliseconds>(3s, settings_.join_timeout / 2);;) {
    pulse();
    const std::lock_guard lock(mutex_);
    std::vector<std::string_view> absent;
    bool all_ready = true;
    for (const Peer& peer : peers_) {
      all_ready = all_ready && (peer.released || !peer.handshake.ready.empty());
      if (!peer.released && peer.identity.empty()) {
        absent.push_back(peer.welcome.component);
      }
    }
    if (all_ready) {
      return;
    }
    if (!absent.empty() && waited.elapsed() > settings_.join_timeout) {
      throw ParticipantLost(fmt::format("{} did not join within {} s", fmt::join(absent, ", "),
                                        in_seconds(settings_.join_timeout)),
                            false);
    }
    if (!absent.empty() && waited.elapsed() > reminder) {
      fmt::print(stderr, "waiting for {} to join at {}\n", fmt::join(absent, ", "), address());
      reminder += 15s;
    }
    take_delivery(pulse_period);
  }
}

void Hub::send(ParticipantId participant, std::uint64_t sequence, std::string_view frame) {
  Peer& peer = peers_[index(participant)];
  peer.sequence.store(sequence, std::memory_order_relaxed);
  if (peer.mailbox && peer.mailbox->send(frame)) {
    return;
  }
  const std::lock_guard lock(mutex_);
  peer.request = frame;
  listener_.send(peer.identity, frame);
}

/// Empty if nothing has come for a while.
std::string_view Hub::next_reply(Peer& peer) {
  if (peer.mailbox && !peer.on_socket) {
    const std::optional<std::string_view> frame = peer.mailbox->receive(pulse_period);
    peer.on_socket = frame && frame->empty();
    return frame.value_or("");
  }
  const std::lock_guard lock(mutex_);
  if (peer.replies.empty()) {
    take_delivery(pulse_period);
  }
  if (peer.replies.empty()) {
    return {};
  }
  peer.on_socket = false;
  peer.taken = std::move(peer.replies.front());
  peer.replies.erase(peer.replies.begin());
  return peer.taken;
}

std::string_view Hub::receive(ParticipantId participant, Reply& reply, Deadline deadline) {
  Peer& peer = peers_[index(participant)];
  const std::uint64_t open = peer.sequence.load(std::memory_order_relaxed);
  for (pulse(); !peer.stuck; pulse()) {
    const std::string_view frame = next_reply(peer);
    if (frame.empty()) {
      if (Stopwatch::Clock::now() > deadline) {
        break;
      }
      continue;
    }
    try {
      codec_.decode(frame, reply);
    } catch (const RunError& error) {
      peer.lost = true;
      throw ParticipantLost(peer.welcome.component + ": " + error.what(), false);
    }
    // An earlier number is the second answer to a request that was sent again.
    if (reply.sequence >= open || reply.sequence == 0) {
      peer.sequence.store(0, std::memory_order_relaxed);
      return frame;
    }
  }
  peer.lost = true;
  return {};
}

}  // namespace tandem
