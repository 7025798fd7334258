#include "interfaces/short_frames.hpp"

#include <gtest/gtest.h>

#include <random>

#include "interfaces/tandem.pb.h"
#include "interfaces/wire.hpp"

namespace tandem {
namespace {

class RandomMessages {
 public:
  Request request() {
    Request made{number<std::uint64_t>(),
                 static_cast<Request::Kind>(random_() % 5),
                 {number<Ticks>(), number<std::uint32_t>()},
                 number<Ticks>(),
                 flag(),
                 flag()};
    for (const PortIndex port : list<PortIndex>()) {
      made.inputs.push_back({port, number<double>()});
    }
    made.sample_times = list<Ticks>();
    return made;
  }

  Reply reply() {
    return {number<std::uint64_t>(),
            flag(),
            number<Ticks>(),
            number<Ticks>(),
            flag(),
            flag(),
            flag(),
            flag(),
            list<PortIndex>(),
            list<double>(),
            list<double>(),
            list<double>(),
            {},
            {},
            number<Ticks>()};
  }

  std::string damaged(std::string frame) {
    const std::size_t at = random_() % frame.size();
    switch (random_() % 3) {
      case 0:
        return frame.substr(0, at);
      case 1:
        return frame.insert(at, 1, static_cast<char>(random_()));
      default:
        frame[at] = static_cast<char>(frame[at] ^ 1 << random_() % 8);
        return frame;
    }
  }

 private:
  bool flag() { return random_() % 2 == 0; }

  /// Of any length on the wire, also 0 and negative.
  template <typename Number>
  Number number() {
    const std::uint64_t bits = random_();
    return static_cast<Number>(flag() ? bits >> random_() % 64 : flag() ? bits : 0);
  }

  template <typename Number>
  std::vector<Number> list() {
    std::vector<Number> items(flag() ? 0 : random_() % 17);
    std::ranges::generate(items, [this] { return number<Number>(); });
    return items;
  }

  std::mt19937_64 random_{1};
};

/// A field that the protocol does not have makes the codec use Protobuf's classes.
template <typename Message>
Message read_by_protobuf(const std::string& frame) {
  const std::string extended = frame + "\xF8\x01\x01";
  Message message;
  EXPECT_FALSE(read_short_frame(extended, message));
  CycleCodec().decode(extended, message);
  return message;
}

template <typename Generated>
std::string written_again_by_protobuf(const std::string& frame) {
  Generated message;
  EXPECT_TRUE(message.ParseFromString(frame.substr(1)));
  return frame[0] + message.SerializeAsString();
}

template <typename Generated, typename Message>
void expect_agreement(const Message& message, RandomMessages& random, int& accepted_damage) {
  std::string frame;
  ASSERT_TRUE(write_short_frame(message, frame));
  EXPECT_EQ(frame, written_again_by_protobuf<Generated>(frame));
  EXPECT_TRUE(read_by_protobuf<Message>(frame) == message);
  Message read = message;
  read.sequence = 7;
  ASSERT_TRUE(read_short_frame(frame, read));
  EXPECT_TRUE(read == message);

  const std::string damaged = random.damaged(frame);
  if (read_short_frame(damaged, read)) {
    ++accepted_damage;
    std::string ours;  // as bytes, since a value may be NaN by now
    std::string theirs;
    CycleCodec().encode(read, ours);
    CycleCodec().encode(read_by_protobuf<Message>(damaged), theirs);
    EXPECT_EQ(ours, theirs);
  }
}

TEST(ShortFrames, AgreeWithProtobufOnRandomAndDamagedMessages) {
  RandomMessages random;
  int accepted_damage = 0;
  for (int i = 0; i < 5000; ++i) {
    expect_agreement<protocol::Request>(random.request(), random, accepted_damage);
    expect_agreement<protocol::Reply>(random.reply(), random, accepted_damage);
  }
  EXPECT_GT(accepted_damage, 1000);
}

TEST(ShortFrames, LeaveTextSlopesAndLongListsToProtobuf) {
  const std::vector<Request> requests{{.failure = "why"},
                                      {.inputs = {{.slope = {0, 1, 0}}}},
                                      {.inputs = {{.smooth = true}}},
                                      {.sample_times = std::vector<Ticks>(1000, -1)}};
  const std::vector<Reply> replies{{.error = "why\x1A"},
                                   {.statistics = {{"steps", 3}}},
                                   {.samples = std::vector<double>(1000, 0.5)}};
  const auto check = [](const auto& message) {
    std::string frame;
    EXPECT_FALSE(write_short_frame(message, frame));
    CycleCodec codec;
    codec.encode(message, frame);
    std::decay_t<decltype(message)> read;
    codec.decode(frame, read);
    EXPECT_TRUE(read == message);
  };
  std::ranges::for_each(requests, check);
  std::ranges::for_each(replies, check);
}

}  // namespace
}  // namespace tandem
