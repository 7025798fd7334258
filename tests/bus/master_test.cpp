// The master with scripted participants, and no socket. The monitors watch every run.
#include <gtest/gtest.h>

#include <random>

#include "tests/bus/scripted.hpp"
#include "tests/support/errors.hpp"

namespace tandem::scripted {
namespace {

const Port event_in{"in", PortType::event};
const Port event_out{"out", PortType::event};

ParticipantId add_ramp(Bench& bench, const std::string& name, double top, bool can_retreat = true) {
  return bench.add(name, Ramp::description(1, can_retreat), std::make_unique<Ramp>(1, top, 1000));
}

/// Samples a ramp every `period`, counts its ticks, and turns the ramp `delay` after each event.
struct Steering {
  Ticks period = 1;
  Ticks delay = 0;
  int reads_every = 1;  ///< of its own instants
  double gain = 1;

  Ticks next_tick = 0;
  int count = 0;
  std::multimap<Ticks, double> turns;

  Ticks next() const { return std::min(next_tick, turns.empty() ? never : turns.begin()->first); }
  void hear(Ticks now, bool high) { turns.emplace(now + delay, high ? -gain : gain); }
  /// Output 0 is the slope; output 1 an event with what was read.
  std::vector<PortValue> act(Ticks now, const std::function<double()>& read) {
    std::vector<PortValue> outputs;
    if (now == next_tick) {
      next_tick += period;
      if (++count % reads_every == 0) {
        outputs.push_back({1, read()});
      }
    }
    for (; !turns.empty() && turns.begin()->first == now; turns.erase(turns.begin())) {
      outputs.push_back({0, turns.begin()->second});
    }
    return outputs;
  }
};

class Steerer final : public DiscreteSimulator {
 public:
  explicit Steerer(Steering steering) : steering_(std::move(steering)) {}

  void step(Time now, std::span<const PortValue> inputs, Reaction& reaction) override {
    take(now.ticks, inputs);
    reaction.outputs = steering_.act(now.ticks, [this] { return x_; });
    reaction.time = now.ticks;
    reaction.next = steering_.next();
  }
  void run_ahead(Ticks until, const FetchInputs& fetch, Reaction& reaction) override {
    while (steering_.next() < until && reaction.outputs.empty()) {
      reaction.time = steering_.next();
      reaction.outputs = steering_.act(reaction.time, [&] {
        take(reaction.time, fetch(reaction.time));
        return x_;
      });
    }
    reaction.next = steering_.next();
  }

 private:
  void take(Ticks now, std::span<const PortValue> inputs) {
    for (const PortValue& input : inputs) {
      input.port == 2 ? void(x_ = input.value) : steering_.hear(now, input.port == 0);
    }
  }

  Steering steering_;
  double x_ = 0;
};

/// Each controller hears one plant, reads another, and steers a third.
struct RandomSystem {
  struct Loop {
    Steering steering;
    double top = 1;
    Ticks longest_advance = 1;
    std::size_t heard = 0;
    std::size_t read = 0;
  };

  explicit RandomSystem(unsigned seed) {
    std::mt19937 random(seed);
    const auto up_to = [&](int most) { return 1 + static_cast<int>(random() % most); };
    loops.resize(up_to(4));
    for (Loop& loop : loops) {
      loop = {{up_to(30), up_to(8) - 1, up_to(12), static_cast<double>(up_to(3))},
              static_cast<double>(up_to(40)),
              up_to(2) == 1 ? 1000 : up_to(9),
              up_to(3) > 1 ? &loop - loops.data() : random() % loops.size(),
              random() % loops.size()};
    }
    irreversible = random() % (2 * loops.size());
  }

  void build(Bench& bench) const {
    for (std::size_t i = 0; i < loops.size(); ++i) {
      bench.add(plant(i), Ramp::description(1, i != irreversible),
                std::make_unique<Ramp>(1, loops[i].top, loops[i].longest_advance));
      bench.add(controller(i),
                {.inputs = {{"high", PortType::event}, {"low", PortType::event}, {"x"}},
                 .outputs = {{"u"}, {"seen", PortType::event}},
                 .runs_ahead = true},
                std::make_unique<Steerer>(loops[i].steering));
    }
    for (std::size_t i = 0; i < loops.size(); ++i) {
      bench.connect(plant(loops[i].heard) + ".high", controller(i) + ".high");
      bench.connect(plant(loops[i].heard) + ".low", controller(i) + ".low");
      bench.connect(plant(loops[i].read) + ".x", controller(i) + ".x");
      bench.connect(controller(i) + ".u", plant(i) + ".u");
    }
  }

  /// The whole system, one tick at a time, with no bus. `xs` gets each plant's value at each tick.
  std::vector<Change> reference(Ticks stop, std::vector<std::vector<double>>& xs) const {
    std::vector<Loop> state = loops;
    std::vector<double> x(loops.size());
    std::vector<double> slope(loops.size(), 1);
    std::vector<double> shown(loops.size());
    std::vector<Change> changes;
    for (Ticks now = 0; now <= stop; ++now) {
      for (std::size_t i = 0; now > 0 && i < loops.size(); ++i) {
        x[i] += slope[i];
        for (const double sign : {1, -1}) {
          if (sign * x[i] < loops[i].top || sign * (x[i] - slope[i]) >= loops[i].top) {
            continue;
          }
          changes.emplace_back(now, plant(i) + (sign > 0 ? ".high" : ".low"), 1);
          for (Loop& listener : state) {
            listener.heard == i ? listener.steering.hear(now, sign > 0) : void();
          }
        }
      }
      xs.push_back(x);
      for (std::size_t i = 0; i < loops.size(); ++i) {
        for (const auto [port, value] :
             state[i].steering.act(now, [&] { return x[loops[i].read]; })) {
          if (port == 1 || std::exchange(shown[i], value) != value) {
            changes.emplace_back(now, controller(i) + (port == 0 ? ".u" : ".seen"), value);
          }
          slope[i] = port == 0 ? value : slope[i];
        }
      }
    }
    return changes;
  }

  static std::string plant(std::size_t i) { return "p" + std::to_string(i); }
  static std::string controller(std::size_t i) { return "c" + std::to_string(i); }

  std::vector<Loop> loops;
  std::size_t irreversible = 0;  ///< the plant that cannot retreat, if there is one of that number
};

TEST(Master, RandomSystemsMatchATickByTickReferenceWithAndWithoutRunAhead) {
  constexpr Ticks stop = 600;
  std::uint64_t retreats = 0;
  std::map<Sync, std::size_t> steps;
  for (unsigned seed = 0; seed < 150; ++seed) {
    const RandomSystem system(seed);
    std::vector<std::vector<double>> xs;
    const std::vector<Change> expected = system.reference(stop, xs);
    for (const Sync sync : {Sync::canonical, Sync::automatic}) {
      SCOPED_TRACE("seed " + std::to_string(seed));
      Bench bench(stop);
      bench.schedule.sync = sync;
      system.build(bench);
      bench.run();
      ASSERT_EQ(bench.changes.size(), expected.size());
      for (std::size_t i = 0; i < expected.size(); ++i) {
        ASSERT_EQ(bench.changes[i], expected[i]);
      }
      ASSERT_EQ(exit_status(bench.verdicts), ExitStatus::success);
      ASSERT_EQ(bench.rows.back().first, stop);
      for (const auto& [time, values] : bench.rows) {
        for (std::size_t i = 0; i < system.loops.size(); ++i) {
          ASSERT_EQ(values[2 * i], xs[time][i]) << "at " << time;
        }
      }
      retreats += bench.counts.retreats;
      steps[sync] += bench.requests[ParticipantId(1)].size();
    }
  }
  EXPECT_GT(retreats, 1000U);
  EXPECT_NE(steps[Sync::automatic], steps[Sync::canonical]);
}

TEST(Master, AParticipantWithNothingToDoIsSentNothing) {
  Bench bench(900);
  const ParticipantId idle_plant = add_ramp(bench, "idle", 1e9);
  const ParticipantId idle_reactor = bench.add("deaf", {event_in}, {}, [](auto&&...) {});
  bench.add("busy", {}, {event_out}, [](Time now, auto, Reaction& reaction) {
    reaction.outputs = {{0, 1}};
    reaction.next = now.ticks + 1;
  });
  bench.run();
  EXPECT_EQ(bench.changes.size(), 901U);             // also the one at the stop time
  EXPECT_EQ(bench.requests[idle_plant].size(), 2U);  // its first values, and one advance
  EXPECT_EQ(bench.requests[idle_reactor].size(), 1U);
}

TEST(Master, AQuestionAndItsAnswerSettleInMicrostepsAtOneTime) {
  Bench bench(10);
  std::vector<Time> answered;
  bench.add("a", {event_in}, {event_out}, [&](Time now, auto inputs, Reaction& reaction) {
    reaction.next = now.ticks < 10 ? 10 : never;
    if (!inputs.empty()) {
      answered.push_back(now);
    } else if (now.ticks == 10) {
      reaction.outputs = {{0, 20}};
    }
  });
  bench.add("b", {event_in}, {event_out}, [](Time, auto inputs, Reaction& reaction) {
    for (const PortValue& question : inputs) {
      reaction.outputs.push_back({0, question.value + 1});
    }
  });
  bench.connect("a.out", "b.in");
  bench.connect("b.out", "a.in");
  bench.run();
  EXPECT_EQ(bench.changes, (std::vector<Change>{{10, "a.out", 20}, {10, "b.out", 21}}));
  EXPECT_EQ(answered, (std::vector<Time>{{10, 2}}));
}

TEST(Master, EventsForOneInputArriveInTheOrderOfTheFile) {
  Bench bench(1);
  std::vector<PortValue> heard;
  bench.add("sink", {event_in}, {}, [&](Time, auto inputs, Reaction&) {
    heard.insert(heard.end(), inputs.begin(), inputs.end());
  });
  for (const double first : {1, 3}) {
    bench.add(first == 1 ? "a" : "b", {}, {event_out}, [=](Time, auto, Reaction& reaction) {
      reaction.outputs = {{0, first}, {0, first + 1}};
    });
  }
  bench.connect("b.out", "sink.in");
  bench.connect("a.out", "sink.in");
  bench.run();
  EXPECT_EQ(heard, (std::vector<PortValue>{{0, 1}, {0, 2}, {0, 3}, {0, 4}}));
}

void run_zero_delay_loop(Bench& bench, double gain) {
  bench.add("f", {{"x"}}, {{"y"}}, [gain](Time, auto inputs, Reaction& reaction) {
    reaction.outputs = {{0, gain * (inputs.empty() ? 0 : inputs[0].value) + 1}};
  });
  bench.connect("f.y", "f.x");
  bench.run();
}

TEST(Master, AZeroDelayLoopConvergesOrIsAnErrorThatNamesItsPorts) {
  Bench halving(1);
  run_zero_delay_loop(halving, 0.5);
  EXPECT_EQ(halving.changes.back(), (Change{0, "f.y", 2}));
  Bench counting(1);
  EXPECT_TRUE(fails_with<RunError>([&] { run_zero_delay_loop(counting, 1); }, {"f.y", "t = 0 s"}));
}

TEST(Master, TwoThatCannotRetreatNeedMaxStepAndAreLateByNoMore) {
  for (const bool has_max_step : {false, true}) {
    Bench bench(100);
    bench.schedule.output_step = Duration(100, 1);
    add_ramp(bench, "a", 33, false);
    add_ramp(bench, "b", 47, false);
    if (!has_max_step) {
      EXPECT_TRUE(fails_with([&] { bench.run(); }, {"a and b", "max_step"}));
      continue;
    }
    bench.schedule.max_step = 10;
    bench.run();
    EXPECT_EQ(bench.changes, (std::vector<Change>{{40, "a.high", 1}, {50, "b.high", 1}}));
  }
}

TEST(Master, AStopRequestEndsTheRunAtThatTime) {
  Bench bench(100);
  add_ramp(bench, "ramp", 50);
  bench.add("quitter", {}, {}, [](Time now, auto, Reaction& reaction) {
    reaction.next = now.ticks + 30;
    reaction.stop = now.ticks == 30;
  });
  bench.run();
  EXPECT_TRUE(bench.changes.empty());  // the ramp's event at 50 was only tentative
  EXPECT_EQ(bench.rows.back(), (std::pair<Ticks, std::vector<double>>{30, {30}}));
  EXPECT_EQ(exit_status(bench.verdicts), ExitStatus::success);
}

TEST(Interfaces, AnIllegalStepIsAnErrorThatNamesTheLocation) {
  Bench late(10);
  late.add("late", {}, {},
           [](Time now, auto, Reaction& reaction) { reaction.time = now.ticks + 1; });
  EXPECT_TRUE(fails_with<RunError>([&] { late.run(); }, {"IDiscrete.NextTimeGot"}));

  ContinuousInterface irreversible(Ramp::description(1, false), 10);
  Reply reply;
  irreversible.begin({.kind = Request::Kind::advance, .until = 5});
  EXPECT_TRUE(
      fails_with<IllegalStep>([&] { ContinuousInterface(irreversible).end(6, false, reply); },
                              {"IContinu.ReceiveDataFromCont"}));
  EXPECT_TRUE(fails_with<IllegalStep>([&] { ContinuousInterface(irreversible).finish(); },
                                      {"IContinu.SendDataToCont", "Finish"}));
  irreversible.end(5, false, reply);
  EXPECT_TRUE(fails_with<IllegalStep>(
      [&] { irreversible.begin({.kind = Request::Kind::retreat, .until = 2}); },
      {"IContinu.RetreatGot"}));
}

}  // namespace
}  // namespace tandem::scripted
