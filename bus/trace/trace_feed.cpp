// A monitor sends "OFFSET" in decimal. The answer is "RUN OFFSET ENDED\n" and the bytes from that
// offset on, perhaps none. RUN tells one run at an address from the next.
#include "bus/trace/trace_feed.hpp"

#include <fmt/core.h>

#include <charconv>
#include <cstdio>
#include <fstream>
#include <random>
#include <sstream>

#include "base/stopwatch.hpp"
#include "bus/transport/keys.hpp"
#include "interfaces/wire.hpp"

namespace tandem {
namespace {

using namespace std::chrono_literals;
using FeedClock = std::chrono::steady_clock;

constexpr std::size_t feed_block_bytes = std::size_t{1} << 18;
constexpr std::size_t most_monitors_awaited = 64;

std::string read_block(const std::filesystem::path& path, std::uint64_t offset) {
  std::ifstream file(path, std::ios::binary);
  std::string block(feed_block_bytes, '\0');
  file.seekg(static_cast<std::streamoff>(offset));
  file.read(block.data(), static_cast<std::streamsize>(block.size()));
  block.resize(static_cast<std::size_t>(file.gcount()));
  return block;
}

}  // namespace

TracePublisher::TracePublisher(Network& network, const std::string& address,
                               std::filesystem::path trace)
    : listener_(network, address, Audience::monitors),
      trace_(std::move(trace)),
      server_([this](const std::stop_token& stop) { serve(stop); }) {}

TracePublisher::~TracePublisher() = default;

void TracePublisher::serve(const std::stop_token& stop) {
  const std::uint32_t run = std::random_device()();
  std::map<std::string, FeedClock::time_point, std::less<>> readers;  // when each last asked
  std::optional<FeedClock::time_point> ended;
  while (!ended || (!readers.empty() && FeedClock::now() - *ended < 10s)) {
    if (!ended && stop.stop_requested()) {
      ended = FeedClock::now();
    }
    const auto delivery = listener_.receive(20ms);
    std::erase_if(readers,
                  [](const auto& reader) { return FeedClock::now() - reader.second > 2s; });
    if (!delivery) {
      continue;
    }
    const auto [routing_id, frame, principal] = *delivery;
    std::uint64_t offset = 0;
    if (std::from_chars(frame.data(), frame.data() + frame.size(), offset).ec != std::errc()) {
      readers.erase(std::string(routing_id));  // its goodbye
      continue;
    }
    has_monitor_ = true;
    if (readers.size() < most_monitors_awaited || readers.contains(routing_id)) {
      readers[std::string(routing_id)] = FeedClock::now();
    }
    const std::string block = started_ ? read_block(trace_, offset) : "";
    listener_.send(routing_id,
                   fmt::format("{} {} {:d}\n{}", run, offset, ended.has_value(), block));
  }
}

void follow_trace(const std::string& address, Milliseconds join_timeout, Milliseconds timeout,
                  const std::function<void(const TraceRecord&)>& take) {
  Network network;
  Caller socket(network, address, monitor_principal);
  socket.set_timeout(timeout);
  TraceParser parser;
  std::optional<std::uint32_t> followed;
  std::uint64_t position = 0;
  for (Stopwatch silence; silence.elapsed() < (followed ? timeout : join_timeout);) {
    socket.send(std::to_string(position));
    std::uint32_t run = 0;
    std::uint64_t offset = 0;
    bool ended = false;
    std::optional<std::string_view> frame;
    // An answer for another offset is the late one to a question that was asked again.
    while ((frame = socket.receive(500ms)) &&
           !(std::istringstream(std::string(frame->substr(0, 64))) >> run >> offset >> ended &&
             offset == position)) {
    }
    if (!frame) {
      socket.check_handshake();
      continue;
    }
    if (followed.value_or(run) != run) {
      return;
    }
    followed = run;
    const std::string_view block = frame->substr(frame->find('\n') + 1);
    position += block.size();
    parser.feed(block);
    while (const std::optional<TraceRecord> record = parser.next()) {
      take(*record);
    }
    if (block.empty() && ended) {
      socket.send("goodbye");
      socket.linger(200ms);
      return;
    }
    std::this_thread::sleep_for(block.size() < feed_block_bytes ? 20ms : 0ms);
    silence = {};
  }
  if (!followed) {
    throw RunError(fmt::format("no run is published at {}; start one with --publish", address));
  }
  fmt::print(stderr, "warning: the bus at {} has given no sign of life for {} s\n", address,
             std::chrono::duration<double>(timeout).count());
}

}  // namespace tandem
