#include "base/metronome.hpp"

#include <gtest/gtest.h>

#include <random>

namespace tandem {
namespace {

TEST(Metronome, GivesTheExactInstantRoundedOnce) {
  std::mt19937_64 random(1);
  const TimeBase nanoseconds(-9);
  for (int i = 0; i < 2000; ++i) {
    // In sixths of a tick, so that some periods are whole and some instants fall on a half.
    const Wide offset = random() % 100;
    const Wide period = 1 + random() % 100;
    const auto k = static_cast<std::int64_t>(random() % 1'000'000'000);
    const Metronome instants(nanoseconds, {offset, 6'000'000'000}, {period, 6'000'000'000});
    EXPECT_EQ(instants[k], static_cast<Ticks>((offset + period * k + 3) / 6));
    const std::int64_t last = instants.last_by(instants[k]);
    EXPECT_EQ(instants[last], instants[k]);
    EXPECT_GT(instants[last + 1], instants[k]);
  }
}

TEST(Metronome, SaysNeverPastTheLastTick) {
  const TimeBase seconds(0);
  const Metronome instants(seconds, {1, 1}, {max_ticks / 2, 1});
  EXPECT_EQ(instants[2], max_ticks);
  EXPECT_EQ(instants[3], never);
  EXPECT_EQ(instants[1'000'000], never);
}

}  // namespace
}  // namespace tandem
