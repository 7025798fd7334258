#include "bus/transport/hub.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdio>
#include <utility>

#include "base/child_process.hpp"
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
  if (!delivery.principal.empty() && delivery.principal != greeting.component) {
    throw InputError(fmt::format("the key is that of {}, and not of {}",
                                 in_quotes(delivery.principal), in_quotes(greeting.component)));
  }
  return greeting;
}

}  // namespace

Hub::Hub(Network& network, HubSettings settings, std::vector<Welcome> welcomes)
    : settings_(std::move(settings)),
      memory_(settings_.shared_memory ? SharedMemory::create(welcomes.size()) : nullptr),
      sessions_(welcomes.size()),
      listener_(network, settings_.address,
                settings_.remote ? Audience::components : Audience::own_processes,
                settings_.timeout) {
  const std::size_t processes =
      1 + std::ranges::count_if(welcomes, [](const Welcome& w) { return !w.component.empty(); });
  for (std::size_t i = 0; i < sessions_.size(); ++i) {
    Welcome& welcome = sessions_[i].welcome = std::move(welcomes[i]);
    sessions_[i].released = welcome.component.empty();
    if (!sessions_[i].released && !listener_.admits(welcome.component)) {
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
  for (const Session& session : sessions_) {
    if (settings_.remote && session.released) {
      refuse(session, encode(Refusal{}));
    }
  }
}

void Hub::refuse(const Session& session, const std::string& refusal) {
  for (const std::string& identity : {session.identity, session.heartbeat_identity}) {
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
  check_liveness();
}

void Hub::fail(Session& session, Refusal why, Milliseconds grace) {
  if (!session.failure || grace == 0ms) {
    session.failure = std::move(why);
    session.fails_at = stopwatch_.elapsed() + grace;
  }
}

void Hub::check_liveness() {
  const auto now = stopwatch_.elapsed();
  for (Session& session : sessions_) {
    if (session.released || session.lost) {
      continue;
    }
    if (!session.failure && !session.identity.empty() &&
        now - session.heard_at > settings_.timeout) {
      fail(session, {fmt::format("no sign of life for {} s; it is dead, stopped or cut off",
                                 in_seconds(settings_.timeout))});
    }
    if (session.failure && stopwatch_.elapsed() >= session.fails_at) {
      session.lost = true;
      throw ParticipantLost(session.welcome.component + ": " + session.failure->reason,
                            session.failure->bad_input);
    }
  }
}

void Hub::report_exit(ParticipantId participant, std::string how, Milliseconds grace) {
  const std::lock_guard lock(mutex_);
  fail(sessions_[index(participant)], {std::move(how)}, grace);
}

void Hub::release(ParticipantId participant) {
  const std::lock_guard lock(mutex_);
  sessions_[index(participant)].released = true;
  if (!settings_.remote && !is_socket_file(address())) {
    refuse(sessions_[index(participant)], encode(Refusal{}));
  }
}

void Hub::dismiss(const std::string& reason) {
  const std::lock_guard lock(mutex_);
  dismissal_ = encode(Refusal{reason.empty() ? "the run is over" : reason});
  for (const Session& session : sessions_) {
    if (!session.released) {
      refuse(session, dismissal_);
    }
  }
}

void Hub::take_hello(const Listener::Delivery& delivery) {
  const std::string_view identity = delivery.routing_id;
  const auto hello = checked_greeting<Hello>(delivery);
  const auto session = std::ranges::find_if(sessions_, [&](const Session& candidate) {
    return !hello.component.empty() && candidate.welcome.component == hello.component;
  });
  std::string refusal;
  if (session == sessions_.end()) {
    std::vector<std::string> names;
    for (const Session& expected : sessions_) {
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
    if (session->identity.empty()) {
      fail(*session, {refusal, true});
    }
  } else if (!session->identity.empty() && session->identity != identity) {
    refusal = hello.component + " has joined already";
  } else if (session->identity.empty() && by_identity_.contains(identity)) {
    refusal = "each component needs a connection of its own";
  }
  if (!refusal.empty()) {
    listener_.send(identity, encode(Refusal{refusal, true}));
    return;
  }
  if (hello.inquiry) {
    listener_.send(identity, encode(session->welcome));
    return;
  }
  session->identity = identity;
  session->heard_at = stopwatch_.elapsed();
  session->handshake.hello = delivery.frame;
  session->handshake.welcome = encode(session->welcome);
  by_identity_[session->identity] = &*session;
  listener_.send(identity, session->handshake.welcome);
}

void Hub::take_ready(Session& session, std::string_view frame) {
  if (!session.handshake.ready.empty()) {
    return;
  }
  const auto ready = decoded<Ready>(frame);
  const std::string differences = port_differences(session.welcome.description, ready.description);
  if (!differences.empty()) {
    const Refusal refusal{"its ports differ from the bus's system file: " + differences, true};
    listener_.send(session.identity, encode(refusal));
    fail(session, refusal);
    return;
  }
  if (ready.uses_shared_memory && memory_) {
    session.mailbox = memory_->bus_side(session.welcome.mailbox, session.welcome.spin);
  }
  session.handshake.ready = frame;
}

void Hub::take_heartbeat(const Listener::Delivery& delivery) {
  const auto heartbeat = checked_greeting<Heartbeat>(delivery);
  const auto session = std::ranges::find_if(sessions_, [&](const Session& candidate) {
    return !candidate.identity.empty() && candidate.welcome.component == heartbeat.component;
  });
  if (session == sessions_.end() || !delivery.routing_id.starts_with(session->identity)) {
    throw RunError(in_quotes(heartbeat.component) +
                   " has not joined this bus with a routing id that starts this heartbeat's");
  }
  const bool stays = dismissal_.empty() || (settings_.remote && session->released);
  listener_.send(delivery.routing_id, stays ? encode(Heartbeat{}) : dismissal_);
  session->heartbeat_identity = delivery.routing_id;
  session->heard_at = stopwatch_.elapsed();
  resend_if_lost(*session, heartbeat);
}

/// If two heartbeats in a row say that a participant waits while the bus waits for it, a message
/// was lost in a reconnection, and is sent again.
void Hub::resend_if_lost(Session& session, const Heartbeat& heartbeat) {
  const std::uint64_t open = session.sequence;
  const bool joining = session.handshake.ready.empty();
  const bool idle = heartbeat.waiting && (joining || (open != 0 && session.replies.empty()));
  const bool still_idle = idle && session.idle_at == open;
  session.idle_at = idle ? std::optional(open) : std::nullopt;
  // After a long outage many heartbeats arrive at once; they must not each cause a resend.
  if (!still_idle || session.heard_at < session.may_resend_at) {
    return;
  }
  if (!joining && heartbeat.received == open && heartbeat.answered != open) {
    session.stuck = true;
  } else if (joining || !session.mailbox) {
    listener_.send(session.identity, joining ? session.handshake.welcome : session.request);
    session.may_resend_at = session.heard_at + 200ms;
  }
}

void Hub::take_reply(Session& session, std::string_view frame) {
  std::size_t bytes = 0;
  for (const std::string& reply : session.replies) {
    bytes += reply.size();
  }
  if (session.replies.size() >= most_replies_not_taken || bytes > 2 * max_frame_bytes) {
    throw RunError("it floods the bus with replies out of turn");
  }
  session.replies.emplace_back(frame);
}

bool Hub::take_delivery(Milliseconds patience) {
  const std::optional<Listener::Delivery> delivery = listener_.receive(patience);
  if (!delivery) {
    return false;
  }
  const auto [identity, frame, principal] = *delivery;
  const auto known = by_identity_.find(identity);
  Session* const session =
      known != by_identity_.end() &&
              (principal.empty() || principal == known->second->welcome.component)
          ? known->second
          : nullptr;
  const FrameType type = frame_type(frame);
  try {
    if (type == FrameType::reply && session != nullptr) {
      take_reply(*session, frame);
    } else if (type == FrameType::heartbeat) {
      take_heartbeat(*delivery);
    } else if (!dismissal_.empty()) {
      listener_.send(identity, dismissal_);
    } else if (type == FrameType::hello) {
      take_hello(*delivery);
    } else if (type == FrameType::ready && session != nullptr) {
      take_ready(*session, frame);
    } else if (type == FrameType::refusal && session != nullptr) {
      fail(*session, decoded<Refusal>(frame));
    } else {
      throw RunError("it sent a message that is malformed or out of turn");
    }
  } catch (const std::runtime_error& error) {
    // A bad message ends the run only if it comes from a participant that has joined.
    const bool bad_input = dynamic_cast<const InputError*>(&error) != nullptr;
    listener_.send(identity, encode(Refusal{error.what(), bad_input}));
    if (session != nullptr) {
      fail(*session, {error.what()});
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
    for (const Session& session : sessions_) {
      all_ready = all_ready && (session.released || !session.handshake.ready.empty());
      if (!session.released && session.identity.empty()) {
        absent.push_back(session.welcome.component);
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
  Session& session = sessions_[index(participant)];
  session.sequence.store(sequence, std::memory_order_relaxed);
  if (session.mailbox && session.mailbox->send(frame)) {
    return;
  }
  const std::lock_guard lock(mutex_);
  session.request = frame;
  listener_.send(session.identity, frame);
}

/// Empty if nothing has come for a while.
std::string_view Hub::next_reply(Session& session) {
  if (session.mailbox && !session.on_socket) {
    const std::optional<std::string_view> frame = session.mailbox->receive(pulse_period);
    session.on_socket = frame && frame->empty();
    return frame.value_or("");
  }
  const std::lock_guard lock(mutex_);
  if (session.replies.empty()) {
    take_delivery(pulse_period);
  }
  if (session.replies.empty()) {
    return {};
  }
  session.on_socket = false;
  session.taken = std::move(session.replies.front());
  session.replies.erase(session.replies.begin());
  return session.taken;
}

std::string_view Hub::receive(ParticipantId participant, Reply& reply, Deadline deadline) {
  Session& session = sessions_[index(participant)];
  const std::uint64_t open = session.sequence.load(std::memory_order_relaxed);
  for (pulse(); !session.stuck; pulse()) {
    const std::string_view frame = next_reply(session);
    if (frame.empty()) {
      if (Stopwatch::Clock::now() > deadline) {
        break;
      }
      continue;
    }
    try {
      codec_.decode(frame, reply);
    } catch (const RunError& error) {
      session.lost = true;
      throw ParticipantLost(session.welcome.component + ": " + error.what(), false);
    }
    // An earlier number is the second answer to a request that was sent again.
    if (reply.sequence >= open || reply.sequence == 0) {
      session.sequence.store(0, std::memory_order_relaxed);
      return frame;
    }
  }
  session.lost = true;
  return {};
}

}  // namespace tandem
