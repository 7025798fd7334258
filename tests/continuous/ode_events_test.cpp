// State events, resets, kinks and faults of the kind `ode`, against closed forms.
#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "tests/continuous/ode_expectations.hpp"

namespace tandem {
namespace {

using std::numbers::pi;

std::vector<double> periodic(double first, double period, double stop) {
  std::vector<double> times;
  for (int k = 0; first + k * period <= stop; ++k) {
    times.push_back(first + k * period);
  }
  return times;
}

TEST(OdeEvents, ConditionsOnTimeAreExactInTicks) {
  OdeDriver plant(R"(parameters = {a = 0.1, b = "a + 0.2"}
    events = {at = "t >= 0.3", after = "t > 0.3", equal = "t == 0.3", sum = "t >= b"})");
  plant.run();
  EXPECT_EQ(plant.fired["at"], Times{300'000'000'000});
  EXPECT_EQ(plant.fired["after"], Times{300'000'000'001});
  EXPECT_EQ(plant.fired["equal"], Times{300'000'000'000});
  EXPECT_EQ(plant.fired["sum"], Times{300'000'000'000});
}

TEST(OdeEvents, ConditionsOnTimeStayExactWhereADoubleCannotResolveATick) {
  OdeDriver plant(R"(inputs.u = 0.7
    states.x = 1
    derivatives.x = "-x / 1e6"
    events.at = "t >= 3000000.3"
    events.after = "t > 3000000.3"
    events.scaled = "3 * (t - u) >= 9000000.3")",
                  "stop = 4e6");
  plant.run();
  EXPECT_EQ(plant.fired["at"], Times{3'000'000'300'000'000'000});
  EXPECT_EQ(plant.fired["after"], Times{3'000'000'300'000'000'001});
  EXPECT_EQ(plant.fired["scaled"], Times{3'000'000'800'000'000'000});
}

TEST(OdeEvents, APeriodicConditionOnTimeDoesNotDrift) {
  OdeDriver plant("events.rise = 't % 0.1 < 0.03'\nevents.fall = 't % 0.1 >= 0.03'", "stop = 100");
  plant.run();
  ASSERT_EQ(plant.fired["rise"].size(), 1001);
  ASSERT_EQ(plant.fired["fall"].size(), 1000);
  for (Ticks k = 0; k < 1000; ++k) {
    ASSERT_EQ(plant.fired["rise"][k], k * one_second / 10);
    ASSERT_EQ(plant.fired["fall"][k], k * one_second / 10 + 30'000'000'000);
  }
}

TEST(OdeEvents, GuardsThatStartOnOrLandOnTheirThresholdFireOnce) {
  OdeDriver plant(ramp + R"(events.start = "x >= 0"
    events.leave = "x > 0"
    events.one = "x >= 1"
    events.twin = { when = "2 * x >= 2", reset = { x = "x" } }
    events.past = "x > 1"
    events.last = "x >= 2")",
                  "stop = 2");
  plant.run();
  EXPECT_EQ(plant.fired["start"], Times{0});
  EXPECT_EQ(plant.fired["leave"], Times{1});
  EXPECT_EQ(plant.fired["one"], Times{one_second});
  EXPECT_EQ(plant.fired["twin"], Times{one_second});
  EXPECT_EQ(plant.fired["past"], Times{one_second + 1});
  EXPECT_EQ(plant.fired["last"], Times{2 * one_second});
}

TEST(OdeEvents, AnEventAtTheStopTimeSurvivesThousandsOfSteps) {
  OdeDriver plant(R"(states = {x = 0, p = 1, q = 0}
    derivatives = {x = "0.1", p = "100 * q", q = "-100 * p"}
    events.last = "x >= 1")");
  plant.run();
  EXPECT_GT(plant.count("steps"), 1000);
  expect_times(plant, "last", {10}, 1e-11);
}

TEST(OdeEvents, AConditionThatHoldsBrieflyInsideOneStepFires) {
  OdeDriver plant(R"(states = {h = 0, v = 10}
    derivatives = {h = "v", v = "-10"}
    events.touch = "h > 5 - 5e-12"
    events.miss = "h > 5 + 5e-12"
    events.window = "h > 1.8 && h < 1.800001")");
  plant.run();
  expect_times(plant, "touch", {1 - 1e-6}, 1e-8);
  expect_times(plant, "miss", {}, 0);
  expect_times(plant, "window", {0.2, 1.8 - 1e-6 / 8}, 1e-10);
}

TEST(OdeEvents, FastConditionsFireEachTimeWithSlowStatesOrNone) {
  const std::vector<double> expected = periodic(std::asin(0.999) / 1000, 2 * pi / 1000, 10);
  for (const std::string states : {"parameters.x = 0", "states.x = 0\nderivatives.x = '1e-20'"}) {
    OdeDriver plant(states + "\nevents.crest = 'sin(1000 * t + x) > 0.999'");
    expect_times(plant.run(), "crest", expected, 2e-12);
  }
}

TEST(OdeEvents, ANarrowPeakOfEachFunctionIsFound) {
  for (const std::string f :
       {"sqrt(u)", "cbrt(u)", "exp(u)",  "log(u)",      "log2(u)",      "log10(u)",
        "sin(u)",  "-cos(u)", "tan(u)",  "asin(u)",     "-acos(u)",     "atan(u)",
        "sinh(u)", "cosh(u)", "tanh(u)", "asinh(u)",    "acosh(1 + u)", "atanh(u)",
        "u^1.5",   "2^u",     "-1 / u",  "hypot(u, 1)", "atan2(u, 1)"}) {
    // Each function rises with u, which is above 0.5 - 1e-10 for 10 us on either side of 3.7 s.
    const double level = evaluate(parse_expression(f), [](const auto&) { return 0.5 - 1e-10; });
    OdeDriver plant("outputs.u = '0.25 + 0.25 / (1 + 4 * (t - 3.7)^2)'\nevents.peak = '" + f +
                    " > " + to_text(Expression::number(level)) + "'");
    SCOPED_TRACE(f);
    expect_times(plant.run(), "peak", {3.7 - 1e-5}, 1e-8);
  }
}

TEST(OdeEvents, AnEqualityFiresAtEachCrossingButNotAtAJumpOverIt) {
  OdeDriver plant(R"(states = {x = 1, v = 0}
    derivatives = {x = "v", v = "-x"}
    events.level = "x == 0.5"
    events.skipped = "2 * floor(t) == 3")");
  expect_times(plant.run(), "level", {pi / 3, 5 * pi / 3, 7 * pi / 3}, 1e-5);
  expect_times(plant, "skipped", {}, 0);
}

TEST(OdeEvents, GuardsThatStayAtZeroNeitherFireNorStall) {
  OdeDriver plant(R"(states = {x = 1, y = 1, z = 1}
    derivatives = {x = "-x", y = "-y", z = "-3 * z"}
    events.apart = "x > y"
    events.root = "sqrt(abs(x - y)) > 0"
    events.identity = "sin(x)^2 + cos(x)^2 > 1"
    events.negative = "z < 0")",
                  "stop = 1000");
  EXPECT_EQ(plant.run().state_events, Times{});
}

TEST(OdeEvents, AnEmptyTankRestsAndFillsAgain) {
  for (const std::string outflow :
       {"sqrt(h)", "if(h > 0, sqrt(h), 0)", "sqrt(max(h, 0))", "h^0.5"}) {
    SCOPED_TRACE(outflow);
    OdeDriver plant("inputs.q = 0\nstates.h = 1\nderivatives.h = 'q - " + outflow +
                    "'\nevents = {empty = 'h <= 0', wet = 'h > 0.01'}");
    plant.run_to(5 * one_second);
    expect_times(plant, "empty", {2}, 1e-3);
    EXPECT_NEAR(plant.value("h"), 0, 1e-8);
    plant.set(0, 1);
    expect_times(plant.run(), "wet", {0, 5 - 0.2 - 2 * std::log(0.9)}, 1e-6);
    EXPECT_EQ(plant.fired["empty"].size(), 1);
  }
}

TEST(OdeEvents, TanksJoinedByAValveComeToRestCheaply) {
  for (const std::string valve : {"0.1", "7", "300"}) {
    for (const std::string flow : {"sign(a - b) * sqrt(abs(a - b))", "cbrt(a - b)"}) {
      OdeDriver plant("outputs.q = '" + valve + " * " + flow +
                          "'\nstates = {a = 1, b = 0}\nderivatives = {a = '1e-7 - q', b = 'q'}",
                      "stop = 1e4");
      EXPECT_NEAR(plant.run().value("b"), (1 + 1e-3) / 2, 1e-6) << valve << " " << flow;
      EXPECT_LT(plant.count("steps"), 5000) << valve << " " << flow;
    }
  }
}

TEST(OdeEvents, AnInputJumpFiresAtOnceButOnlyWhenTheBusAdvances) {
  OdeDriver plant("inputs.u = 0\noutputs = {y = '2 * u', on = 'u > 1'}\nevents.high = 'y > 2'");
  plant.run_to(7);
  plant.set(0, 5);
  EXPECT_EQ(plant.value("y"), 10);
  EXPECT_EQ(plant.value("on"), 1);
  plant.set(0, 0);
  EXPECT_EQ(plant.run_to(9).state_events, Times{});
  plant.set(0, 3);
  EXPECT_EQ(plant.advance(one_second).time, 9);
  EXPECT_EQ(plant.run().fired["high"], Times{9});
}

TEST(OdeEvents, ResetsReadTheValuesFromBeforeAndMayEnableOtherEvents) {
  OdeDriver plant(R"(states = {a = 1, b = 2, c = 0}
    derivatives = {a = "0", b = "0", c = "0"}
    events.left = { when = "t >= 1", reset = { a = "b" } }
    events.right = { when = "t >= 1", reset = { b = "a" } }
    events.then = { when = "a > b", reset = { c = "10 * a + b" } })");
  plant.run_to(1);
  const Stop first = plant.advance(5 * one_second);
  EXPECT_EQ(first.fired, (std::vector<PortIndex>{3, 4}));
  EXPECT_EQ(first.before, (std::vector<double>{1, 2, 0, 0, 0, 0}));
  EXPECT_EQ(plant.run().fired["then"], Times{one_second});
  EXPECT_EQ(plant.value("c"), 21);
}

TEST(OdeEvents, ResetsOfOneStateTakeEffectInTheOrderOfTheFile) {
  for (const std::string& solver : solvers) {
    OdeDriver plant(solver + R"toml(states = {n = 0, x = 3, wraps = 0, seen = -1, a = 1, b = 2}
      derivatives = {n = "0", x = "0", wraps = "0", seen = "0", a = "0", b = "0"}
      outputs.twice = "2 * x"
      [component.plant.events]
      z = {when = "t >= 1", reset = {n = "n + 1", x = "x + 1", wraps = "(wraps + 1) % 2", a = "b"}}
      y = {when = "t >= 1", reset = {n = "n + 1", x = "twice", wraps = "(wraps + 1) % 2", b = "a"}}
      w = {when = "t >= 1", reset = {seen = "n"}})toml");
    SCOPED_TRACE(solver);
    EXPECT_EQ(plant.run().value("n"), 2);
    EXPECT_EQ(plant.value("x"), 2 * (3 + 1));
    EXPECT_EQ(plant.value("wraps"), 0);
    // What an event does not reset itself, it reads as it was before.
    EXPECT_EQ(plant.value("seen"), 0);
    EXPECT_EQ(plant.value("a"), 2);
    EXPECT_EQ(plant.value("b"), 1);
  }
}

TEST(OdeEvents, TwoCollisionsAtOneTickKeepTheMomentum) {
  OdeDriver plant(R"(states = {u = 5, v = 2, w = 1}
    derivatives = {u = "0", v = "0", w = "0"}
    events.first = { when = "t >= 1", reset = { u = "v", v = "u" } }
    events.second = { when = "t >= 1", reset = { v = "w", w = "v" } })");
  EXPECT_EQ(plant.run().value("u"), 2);
  EXPECT_EQ(plant.value("v"), 1);
  EXPECT_EQ(plant.value("w"), 5);
}

TEST(OdeEvents, AResetIsCheckedWithTheValuesThatItReads) {
  const auto body = [](const std::string& start, const std::string& first) {
    return "states.x = " + start + "\nderivatives.x = '0'\n" +
           "events.first = {when = 't >= 1', reset.x = '" + first + "'}\n" +
           "events.root = {when = 't >= 1', reset.x = 'sqrt(x)'}";
  };
  EXPECT_EQ(OdeDriver(body("-1", "9")).run().value("x"), 3);
  OdeDriver negative(body("9", "-1"));
  EXPECT_TRUE(run_fails(negative, {"'root'", "t = 1 s"}));
}

TEST(OdeEvents, KinksAreLocatedButNotReported) {
  const std::vector<std::pair<std::string, double>> integrals{
      {"abs(x - 1)", 2.5},       {"min(x, 1)", 2.5},        {"max(x, 1)", 5},
      {"sign(x - 1)", 1},        {"floor(x + 0.25)", 3.75}, {"ceil(x - 0.25)", 5.25},
      {"round(x - 1.25)", 0.75}, {"(x - 1) % 0.8", 0.38},   {"if(x < 1, 1, 10)", 21},
      {"x > 1 && x < 1.5", 0.5}, {"atan2(x - 1.5, -1)", 0}};
  for (const auto& [rate, integral] : integrals) {
    OdeDriver plant(
        "rtol = 1e-13\natol = 1e-13\n"
        "states = {x = 0, y = 0}\noutputs.bent = 'abs(x - 0.7) + min(x, 2)'\n"
        "derivatives = {x = '1', y = '" +
            rate + "'}",
        "stop = 3");
    EXPECT_NEAR(plant.run().value("y"), integral, 1e-10) << rate;
    EXPECT_EQ(plant.state_events, Times{}) << rate;
  }
}

TEST(OdeEvents, JumpsOfOutputsAndWatchesAreReportedWithTheValuesBefore) {
  OdeDriver plant(ramp + "outputs = {stair = 'floor(x / 4)', warm = 'x >= 5'}", "stop = 10",
                  {{"__late", parse_expression("stair + t >= 7")}});
  const Stop stop = plant.advance(10 * one_second);
  EXPECT_EQ(stop.before, (std::vector<double>{4, 0, 0, 0, 0}));
  EXPECT_EQ(plant.value("stair"), 1);
  EXPECT_EQ(plant.run().state_events,
            (Times{4 * one_second, 5 * one_second, 6 * one_second, 8 * one_second}));
  EXPECT_EQ(plant.value("__late"), 1);
  EXPECT_EQ(plant.count("restarts"), 0);
}

TEST(OdeEvents, APulseInTimeIsNotSteppedOver) {
  OdeDriver plant("states.x = 0\nderivatives.x = 'exp(-((t - 7) / 0.01)^2)'");
  EXPECT_NEAR(plant.run().value("x"), 0.01 * std::sqrt(pi), 1e-7);
}

TEST(OdeFaults, AHiddenJumpDoesNotHangTheSolver) {
  OdeDriver plant("states.x = 1.05\nderivatives.x = '-0.3 * x / sqrt(x^2)'");
  EXPECT_TRUE(run_fails(plant, {"solver failed", "'x'"}));
  EXPECT_NEAR(plant.seconds(plant.now), 3.5, 1e-3);
}

TEST(OdeFaults, EachFaultNamesItsVariableAfterAPauseAtTheLastGoodTime) {
  const std::string down = "states = {x = 1, y = 0}\nderivatives.x = '-1'\n";
  const std::string still = down + "derivatives.y = '0'\n";
  const std::vector<std::array<std::string, 2>> faults{
      {"states.x = 1\nderivatives.x = 'x^2'", "'x'"},
      {down + "derivatives.y = 'sqrt(x)'", "'y'"},
      {down + "derivatives.y = 'x^0.5'", "'y'"},
      {down + "derivatives.y = 'asin(x - 1)'", "'y'"},
      {down + "derivatives.y = 'log(x)'", "'y'"},
      {down + "derivatives.y = '1 / x'", "'y'"},
      {still + "outputs.z = '1 / (x - 1e-13)'", "'z' has a division by zero"},
      {still + "outputs.z = 'tan(t * pi / 2)'", "'z'"},
      {still + "outputs.z = 'log(x)'", "'z'"},
      {still + "outputs.z = 'exp(709.782712893384 * t)'", "'z' is infinite"},
      {still + "events.e = 'log(x) > 5'", "'e'"},
      {still + "events.e = {when = 't >= 1', reset.y = '1 / y'}", "reset of 'y'"},
      {still + "events.e = {when = 't >= 1', reset.y = 'sqrt(y - 1)'}", "'e'"}};
  for (const auto& [body, culprit] : faults) {
    SCOPED_TRACE(body);
    OdeDriver plant(body);
    EXPECT_NO_THROW(plant.run_to(one_second * 999 / 1000));
    EXPECT_TRUE(run_fails(plant, {culprit, "t = "}));
    EXPECT_NEAR(plant.seconds(plant.now), 1, 1e-5);
  }
}

TEST(OdeFaults, WhatIsNotInForceOrHasALimitIsNoFault) {
  OdeDriver plant(R"toml(states.x = 1.05
    derivatives.x = "-0.7"
    outputs.guarded = "if(x > 0.1, log(x) + floor(1 / x), 0)"
    outputs.sinc = "sin(x + 1e-13) / (x + 1e-13)"
    outputs.angle = "atan(1 / x)")toml");
  EXPECT_NEAR(plant.run().value("sinc"), std::sin(5.95) / 5.95, 1e-12);
}

TEST(OdeFaults, TroubleAheadCanBeTakenBack) {
  OdeDriver plant("inputs.u = 1\nstates.x = 1\nderivatives.x = 'u * x^2'");
  plant.run_to(one_second / 2);
  Ticks from = 0;
  while (plant.seconds(plant.now) < 0.99) {
    from = plant.now;
    plant.advance(10 * one_second);
  }
  plant.simulator->retreat(from);
  plant.set(0, 0);
  EXPECT_NEAR(plant.run().value("x") * (1 - plant.seconds(from)), 1, 1e-4);
}

}  // namespace
}  // namespace tandem
