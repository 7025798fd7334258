// What the kind `ode` calls Zeno behaviour and what it lets run, against closed forms.
#include <gtest/gtest.h>

#include <cmath>

#include "tests/continuous/ode_expectations.hpp"

namespace tandem {
namespace {

const std::string falling = "states = {h = 1, v = 0}\nderivatives = {h = 'v', v = '-9.81'}\n";
const double fall_time = std::sqrt(2 / 9.81);

TEST(OdeZeno, ABallBouncesAtTheTimesOfTheClosedForm) {
  for (const std::string when : {"h < 0", "h <= 0", "h == 0", "h <= 0 && v < 0"}) {
    OdeDriver plant(falling + "events.floor = {when = '" + when + "', reset.v = '-0.7 * v'}",
                    "stop = 2.5");
    std::vector<double> expected{fall_time};
    for (double flight = 1.4 * fall_time; expected.back() + flight < 2.5; flight *= 0.7) {
      expected.push_back(expected.back() + flight);
    }
    expect_times(plant.run(), "floor", expected, 1e-9);
  }
}

TEST(OdeZeno, ABallWhoseBouncesPileUpRestsOnItsFloor) {
  for (const double e : {0.0, 0.01, 0.5, 0.99}) {
    for (const std::string when : {"h < 0", "h <= 0", "h == 0", "h < 0 && v < 0"}) {
      for (const std::string lift : {"", ", h = '0'"}) {
        for (const std::string tick : {"1 fs", "1 ps", "1 us", "1 ms"}) {
          for (const std::string tolerance :
               {"rtol = 1e-12\natol = 1e-14", "rtol = 1e-3\natol = 1e-3"}) {
            const std::string body = falling + tolerance + "\nevents.floor = {when = '" + when +
                                     "', reset = {v = '-" + std::to_string(e) + " * v'" + lift +
                                     "}}";
            SCOPED_TRACE(body + " at " + tick);
            OdeDriver plant(body, "stop = 200\nresolution = '" + tick + "'");
            if (e == 0.99 && tick == "1 ms" && !lift.empty()) {
              // Being lifted from a whole tick's depth makes up for the loss: it bounces for ever.
              EXPECT_GT(plant.run().fired["floor"].back(), 199'000);
            } else {
              EXPECT_EQ(plant.run().value("h"), 0);
              EXPECT_EQ(plant.value("v"), 0);
            }
            EXPECT_GT(plant.value("h"), -0.01);
            if (tick == "1 ps") {
              EXPECT_NEAR(plant.seconds(plant.fired["floor"].back()), fall_time * (1 + e) / (1 - e),
                          1e-5);
            }
          }
        }
      }
    }
  }
}

TEST(OdeZeno, ABallThatStartsOnItsFloorDoesNotFallThrough) {
  const std::string ball = R"(derivatives = {h = "v", v = "-9.81"}
    events.floor = { when = "h <= 0", reset = { v = "-0.5 * v" } })";
  EXPECT_EQ(OdeDriver("states = {h = 0, v = 0}\n" + ball).run().value("h"), 0);
  OdeDriver thrown_into_it("states = {h = 0, v = 3}\n" + ball);
  EXPECT_TRUE(run_fails(thrown_into_it, {"Zeno", "'floor'", "t = 0 s"}));
}

TEST(OdeZeno, ABallThatComesToRestRunsOnAndMayBeLetGo) {
  OdeDriver plant(R"toml(inputs.trapdoor = 0
    states = {h = 1, v = 0, resting = 0}
    derivatives = {h = "v", v = "if(resting && !trapdoor, 0, -9.81)", resting = "0"}
    events.floor = {when = "h < 0", reset = {v = "if(v > -0.01, 0, -v / 2)", resting = "v > -0.01"}})toml");
  EXPECT_NEAR(plant.run_to(9 * one_second).value("h"), 0, 1e-12);
  EXPECT_EQ(plant.fired["floor"].size(), 10);
  plant.set(0, 1);
  EXPECT_NEAR(plant.run().value("h"), -9.81 / 2, 1e-9);
}

TEST(OdeZeno, AGuardThatAResetLeavesAtRestStaysAndMayBeMovedOnSmoothly) {
  // In each, x rises at unit rate and stops at 1. From 5 s on, x'' = u = t - 5.
  const std::string full = "\nevents.full = {when = 'x > 1', reset.i = '0'}";
  for (const std::string& equations :
       {"derivatives = {x = 'i', i = 'u', push = '0'}" + full,
        "derivatives = {x = 'i', i = 'u + if(x > 1, push, 0)', push = '0'}" + full +
            "\nevents.brake = {when = 'i == 0', reset.push = '0'}"}) {
    for (const std::string& solver : solvers) {
      SCOPED_TRACE(solver + equations);
      OdeDriver plant(solver + "inputs.u = 0\nstates = {x = 0, i = 1, push = 1}\n" + equations);
      EXPECT_NEAR(plant.run_to(5 * one_second).value("x"), 1, 1e-11);
      const Input rising{.port = 0, .slope = {1}, .smooth = true};
      plant.simulator->set_inputs({&rising, 1});
      // QSS knows i to one quantum, for five seconds.
      EXPECT_NEAR(plant.run().value("x"), 1 + 125.0 / 6, solver.empty() ? 1e-6 : 5 * 0.01);
      expect_times(plant, "full", {1}, 1e-11);
    }
  }
}

TEST(OdeZeno, AnInputMayMoveAStoppedGuardOnAtTheSameTick) {
  OdeDriver plant(R"(inputs.u = 0
    states = {x = 0, i = 1}
    derivatives = {x = "i", i = "u"}
    events.full = { when = "x >= 1", reset = { i = "0" } })");
  plant.run_to(one_second);
  ASSERT_EQ(plant.fired["full"], Times{one_second});
  plant.set(0, 2);
  EXPECT_NEAR(plant.run().value("x"), 1 + 9 * 9, 1e-6);
}

TEST(OdeZeno, AStoppedGuardThatItsOwnEquationsPushOnRestsAgainstTheThreshold) {
  for (const std::string push : {"1", "t - 1", "(t - 1)^3"}) {
    OdeDriver plant("states = {x = 0, i = 1}\nderivatives = {x = 'i', i = 'if(t >= 1, " + push +
                    ", 0)'}\nevents.full = {when = 'x >= 1', reset.i = '0'}");
    EXPECT_EQ(plant.run().value("x"), 1) << push;
  }
}

TEST(OdeZeno, AResetThatLeavesItsConditionTrueIsNoFault) {
  OdeDriver plant(R"(states = {h = 1, v = 0, n = 0}
    derivatives = {h = "v", v = "-9.81", n = "0"}
    events.count = { when = "h <= 1", reset = { n = "n + 1" } }
    events.splash = { when = "h < 0", reset = { v = "v / 2", n = "n + 1" } })");
  EXPECT_EQ(plant.run().value("n"), 2);
}

TEST(OdeZeno, FastPeriodicEventsRunEvenInALongRun) {
  OdeDriver saw(
      "states.x = 0\nderivatives.x = '1e9'\nevents.top = {when = 'x >= 1', reset.x = '0'}");
  EXPECT_EQ(saw.run_to(5'000'000).fired["top"].size(), 5000);
  OdeDriver triangle(R"(states = {x = 0, d = 1e9}
    derivatives = {x = "d", d = "0"}
    events.wall = { when = "abs(x) > 1", reset = { d = "-d" } })");
  EXPECT_NEAR(triangle.run_to(10'000'000).fired["wall"].size(), 5000, 10);
  OdeDriver each_tick(ramp + "events.top = {when = 'x >= 0.001', reset.x = '0'}",
                      "stop = 5\nresolution = '1 ms'");
  EXPECT_EQ(each_tick.run().fired["top"].size(), 5000);
}

TEST(OdeZeno, ARelayThatWouldSwitchWithoutEndHoldsItsThreshold) {
  OdeDriver sliding("states.x = 1\nderivatives.x = 'if(x > 0, -1, 1000)'");
  EXPECT_EQ(sliding.run().value("x"), 0);
  OdeDriver twisting("states = {x = 1, v = 0}\nderivatives = {x = 'v', v = '-sign(x) - v'}",
                     "stop = 100");
  EXPECT_EQ(twisting.run().value("x"), 0);
}

TEST(OdeZeno, EndlessSwitchingIsAnErrorThatNamesTheCulprit) {
  OdeDriver constrained(R"toml(states.x = 1
    derivatives.x = "z"
    unknowns.z = 0
    constraints = ["z == if(x > 0, -1, 1000)"])toml");
  EXPECT_TRUE(run_fails(constrained, {"constraint for 'z'", "chatters", "t = 1"}));
  OdeDriver loop(R"(states.x = 0
    derivatives.x = "0"
    events.up = { when = "t >= 1 && x == 0", reset = { x = "1" } }
    events.down = { when = "x == 1", reset = { x = "0" } })");
  EXPECT_TRUE(run_fails(loop, {"Zeno", "without end", "t = 1 s"}));
}

TEST(OdeZeno, OnePumpCannotKeepUpWithTwoTanks) {
  OdeDriver plant(R"toml(states = {a = 1, b = 1, to_a = 1}
    derivatives = {a = "1.5 * to_a - 1", b = "1.5 * (1 - to_a) - 1", to_a = "0"}
    events.a_low = { when = "a <= 0", reset = { to_a = "1" } }
    events.b_low = { when = "b <= 0", reset = { to_a = "0" } })toml");
  EXPECT_TRUE(run_fails(plant, {"Zeno", "_low'"}));
  EXPECT_NEAR(plant.seconds(plant.now), 2 / 0.5, 1e-9);
}

}  // namespace
}  // namespace tandem
