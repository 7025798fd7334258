#include <gtest/gtest.h>
#include <unistd.h>

#include <cmath>
#include <fstream>
#include <random>

#include "formal/hybrid/flow.hpp"
#include "formal/hybrid/stand_in.hpp"

namespace tandem::hybrid {
namespace {

const std::vector<std::string> plane{"x", "y"};

TEST(IntervalFunction, SlopesAndRatesHoldEveryDifferenceQuotient) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> unit(0, 1);
  for (const char* text :
       {"x * y - x / (y + 5)", "sin(x) * exp(y)", "abs(x) + max(x, y) - min(x, 1)", "x^3 + 2^y",
        "if(x > y, x, 3 - y)", "sqrt(abs(x)) + floor(y)", "atan2(x, y)", "x % 0.7 + hypot(x, y)",
        "tanh(x) + log(y + 5) + cbrt(x)", "sign(x) * y^2 + (x > 0 && y < 1)"}) {
    const Expression expression = parse_expression(text);
    const IntervalFunction function(expression, plane, 2);
    for (int trial = 0; trial < 300; ++trial) {
      const double size = std::pow(10, -2 * unit(random));
      const std::array low{4 * unit(random) - 2, 4 * unit(random) - 2};
      const Box box{{low[0], low[0] + size}, {low[1], low[1] + size}};
      const auto point = [&] {
        return Box{low[0] + size * unit(random), low[1] + size * unit(random)};
      };
      const auto at = [&](const Box& p) {
        return evaluate(expression, [&](const std::string& n) { return p[n == "y" ? 1 : 0].lo; });
      };
      const Box centre = point();
      const Box other = point();
      const Box step{other[0] - centre[0], other[1] - centre[1]};
      const Interval rounding{-1e-13, 1e-13};
      Box slopes(2);
      const Interval base = function.linearize(box, centre, slopes) + rounding;
      ASSERT_TRUE((base + slopes[0] * step[0] + slopes[1] * step[1]).contains(at(other))) << text;
      ASSERT_TRUE((function.rate(box, step) + rounding).contains(at(other) - at(centre))) << text;
    }
  }
}

TEST(Grid, CutsCellsAtLandmarksAndKeepsAPointOnALine) {
  const Grid grid(0.1, {0.25}, 0.5);
  EXPECT_EQ(grid.cover({0.2, 0.31}, 10), (Box{{0.2, 0.25}, {0.25, 0.3}, {0.3, 0.4}}));
  EXPECT_EQ(grid.cover(0.3, 10), Box{0.3});
  EXPECT_EQ(grid.cover(-0.05, 10), (Box{{-0.1, 0}}));
  EXPECT_EQ(grid.cover({0.45, 90}, 10), (Box{{0.4, 0.5}, {0.5, Interval::whole().hi}}));
  EXPECT_TRUE(grid.cover({-90, 0}, 10).empty());
}

/// Checks each segment against `exact`, and returns the last front.
Box follow(const char* dx, const char* dy, Box start, double quantum, double seconds,
           const std::function<std::array<double, 2>(double)>& exact) {
  const Flow flow({{parse_expression(dx), plane, 2}, {parse_expression(dy), plane, 2}},
                  {{quantum, {}}, {quantum, {}}});
  Front front(std::move(start));
  for (double time = 0; time < seconds;) {
    const Reach reach = flow.reach(front.box);
    const double step = std::ldexp(1.0, std::ilogb(std::min(0.99 * reach.seconds, 1.0)));
    const Box path = flow.advance(front, reach.box, step).value();
    for (const std::size_t i : {0, 1}) {
      EXPECT_TRUE(path[i].contains(exact(time + step / 2)[i])) << dx << " at " << time;
      EXPECT_TRUE(front.box[i].contains(exact(time + step)[i])) << dx << " at " << time;
    }
    time += step;
  }
  return front.box;
}

TEST(Flow, ARotationDoesNotBlowTheEnclosureUp) {
  const Box end = follow("y", "-x", {{0.99, 1.01}, 0.0}, 0.05, 20, [](double t) {
    return std::array{1.01 * std::cos(t), -1.01 * std::sin(t)};
  });
  EXPECT_LT(std::max(end[0].width(), end[1].width()), 0.025);
}

TEST(Flow, ANonlinearSolutionIsEnclosedTightly) {
  const Box end = follow("x * (1 - x)", "-y^2", {0.125, 1.0}, 0.01, 5, [](double t) {
    return std::array{1 / (1 + 7 * std::exp(-t)), 1 / (1 + t)};
  });
  EXPECT_LT(std::max(end[0].width(), end[1].width()), 0.01);
}

TEST(Flow, ATankThatRunsDryStaysAtItsFloor) {
  const Box end = follow("-sqrt(x)", "0", {1.0, 0.0}, 0.01, 3, [](double t) {
    return std::array{t < 2 ? (1 - t / 2) * (1 - t / 2) : 0, 0.0};
  });
  EXPECT_EQ(end[0].lo, 0);
  EXPECT_LT(end[0].hi, 0.01);
}

TEST(Flow, HoldsEverySolutionWhereThereAreSeveral) {
  for (const double leaves : {0.0, 0.5, 9.0}) {
    follow("2 * sqrt(x)", "0", {0.0, 0.0}, 0.05, 1, [&](double t) {
      return std::array{t > leaves ? (t - leaves) * (t - leaves) : 0, 0.0};
    });
  }
}

/// A relay with the event `go` wired in, and the signal `out`; times are in milliseconds.
class Relay {
 public:
  explicit Relay(const std::string& model) : monitor_(make(model)) {}

  Relay& go(Ticks ms) {
    monitor_.input(ms, 0, 1);
    return *this;
  }
  Relay& out(Ticks ms, double value) {
    monitor_.output(ms, 0, value);
    return *this;
  }
  std::string at(Ticks ms) {
    monitor_.advance(ms + 1);
    return std::string(to_string(monitor_.verdict().outcome)) + " " + monitor_.verdict().detail;
  }

 private:
  static StandInMonitor make(const std::string& model) {
    const std::string folder = testing::TempDir();
    const std::string file = "stand-in-" + std::to_string(getpid()) + ".toml";
    std::ofstream(folder + file) << model;
    const System system = parse_system(
        "[system]\nstop = 9\nresolution = '1 ms'\n"
        "[component.relay]\nkind = 'systemc'\nverify_as = '" +
            file + "'",
        folder + "system.toml");
    const Description relay{.inputs = {{"go", PortType::event}},
                            .outputs = {{"out", PortType::boolean}}};
    const Description source{.outputs = {{"go", PortType::event}}};
    const Wiring wiring{{{"relay", "systemc", relay}, {"source", "devs", source}},
                        {{{ParticipantId{1}, 0}, {ParticipantId{0}, 0}}}};
    StandInMonitor monitor(system, wiring, ParticipantId{0});
    std::filesystem::remove(folder + file);
    return monitor;
  }

  StandInMonitor monitor_;
};

constexpr const char* exact_relay = R"(
kind = "devs"
inputs = ["go"]
outputs = ["out"]
initial = "off"
states = { off = "inf", sensing = "20 ms", closing = "30 ms", on = "1 s" }
external = [{ from = "off", on = "go", to = "sensing" }]
internal = [{ from = "sensing", to = "closing", emit = { out = 0 } },
            { from = "closing", to = "on", emit = { out = 1 } },
            { from = "on", to = "off", emit = { out = 0 } }]
)";

TEST(StandIn, AcceptsTheRunsOfADevsModelAndNoOthers) {
  EXPECT_EQ(Relay(exact_relay).out(0, 0).go(100).go(110).out(150, 1).out(1150, 0).at(5000),
            "satisfied ");
  EXPECT_EQ(Relay(exact_relay).go(100).at(149), "satisfied ");
  EXPECT_EQ(Relay(exact_relay).go(100).out(149, 1).at(200),
            "violated at t = 0.149 s: it sent out = 1, which its stand-in cannot do then");
  const std::string silent =
      "violated at t = 0.15 s: its stand-in must send an output, and it sent none";
  EXPECT_EQ(Relay(exact_relay).go(100).at(150), silent);
  EXPECT_EQ(Relay(exact_relay).go(100).out(151, 1).at(200), silent);
  EXPECT_TRUE(Relay(exact_relay).go(100).out(150, 2).at(200).starts_with("violated at t = 0.15 s"));
}

TEST(StandIn, AllowsForTheUnseenChoicesOfAnAutomaton) {
  const std::string loose = R"(
kind = "automaton"
inputs = ["go"]
outputs = ["out"]
clocks = ["x"]
initial = "off"
states = { off = true, sensing = "x <= 0.02", closing = "x <= 0.04", on = true }
transitions = [{ from = "off", on = "go", to = "sensing", reset = ["x"] },
               { from = "sensing", when = "x >= 0.01", to = "closing", reset = ["x"] },
               { from = "closing", when = "x >= 0.03", to = "on", emit = { out = 1 } }]
)";
  for (Ticks delay = 35; delay <= 65; ++delay) {
    const bool allowed = delay >= 40 && delay <= 60;
    EXPECT_EQ(Relay(loose).go(100).out(100 + delay, 1).at(900).starts_with("satisfied"), allowed)
        << delay;
  }
}

}  // namespace
}  // namespace tandem::hybrid
