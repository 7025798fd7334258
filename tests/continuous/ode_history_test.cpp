// The kind `ode` keeps its history: stops, reads and retreats leave the trajectory alone.
#include <gtest/gtest.h>

#include <cmath>
#include <numbers>
#include <random>

#include "continuous/ode/integrate/cvode_stepper.hpp"
#include "tests/continuous/ode_driver.hpp"
#include "tests/support/errors.hpp"

namespace tandem {
namespace {

std::string number_text(double value) {
  return to_text(Expression::number(value));
}

const std::string busy_plant = R"toml(inputs = {push = 0, level = 0.5}
  states = {x = 1, v = 0, n = 0}
  derivatives = {x = "v", v = "push - 4 * sin(x) - 0.1 * v * abs(v) + max(x - 0.3, 0)", n = "0"}
  outputs.above = "x > level"
  events.wall = { when = "x < -0.6", reset = { v = "-v", n = "n + 1" } }
  events.turn = "v > 0")toml";

/// Goes to `goal` by short advances and by long ones that are partly taken back.
void wander_to(OdeDriver& plant, Ticks goal, std::mt19937_64& random) {
  while (plant.now < goal) {
    const Ticks from = plant.now;
    const Ticks target = std::min<Ticks>(goal, from + random() % (one_second >> (random() % 12)));
    Stop stop;
    plant.simulator->advance(target + (random() % 2) * one_second, stop);
    plant.now = stop.time;
    plant.value_at(from + random() % (stop.time - from + 1), "x");
    if (stop.time > target) {
      plant.simulator->retreat((target + stop.time) / 2);
      plant.simulator->retreat(plant.now = target);
    } else if (stop.state_event) {
      plant.state_events.push_back(stop.time);
    }
  }
  plant.run_to(goal);
}

TEST(OdeHistory, StopsReadsAndRetreatsDoNotChangeABitOfTheTrajectory) {
  for (const std::string solver : {"", "solver = 'qss3'\nquantum = 1e-5\n"}) {
    for (unsigned seed = 0; seed < 10; ++seed) {
      std::mt19937_64 random(seed);
      OdeDriver direct(solver + busy_plant);
      OdeDriver wandering(solver + busy_plant);
      for (Ticks goal = 2 * one_second; goal <= 10 * one_second; goal += 2 * one_second) {
        direct.run_to(goal);
        wander_to(wandering, goal, random);
        ASSERT_EQ(wandering.value("x"), direct.value("x")) << seed;
        const double push = static_cast<double>(random() % 100 + 1) / 200;
        direct.set(0, push);
        wandering.set(0, push);
      }
      EXPECT_GT(direct.state_events.size(), 8);
      EXPECT_EQ(wandering.state_events, direct.state_events);
      EXPECT_EQ(wandering.count("events"), direct.count("events"));
      EXPECT_GT(wandering.count("retreats"), 10);
    }
  }
}

TEST(OdeHistory, OnlyAJumpInTheDerivativesRestartsTheSolver) {
  const std::string body = R"(inputs = {drive = 1, gain = 1}
    states.x = 0
    derivatives.x = "drive - x"
    outputs.y = "gain * x"
    events.half = "x > 0.5")";
  OdeDriver quiet(body);
  OdeDriver noisy(body);
  for (int k = 1; k <= 1000; ++k) {
    noisy.run_to(k * one_second / 100);
    noisy.set(0, 1);
    noisy.set(1, k);
  }
  EXPECT_EQ(noisy.value("y"), 1000 * quiet.run().value("x"));
  EXPECT_EQ(noisy.count("steps"), quiet.count("steps"));
  EXPECT_EQ(noisy.count("restarts"), 0);
  noisy.set(0, 2);
  EXPECT_EQ(noisy.run_to(11 * one_second).count("restarts"), 1);
}

TEST(OdeHistory, AnEventThatIsTakenBackLeavesNoTrace) {
  OdeDriver plant(R"(inputs.limit = 2
    states.x = 0
    derivatives.x = "1"
    events.top = { when = "x >= limit", reset = { x = "-100" } })");
  EXPECT_EQ(plant.advance(10 * one_second).time, 2 * one_second);
  EXPECT_EQ(plant.value("x"), -100);
  EXPECT_NEAR(plant.value_at(2 * one_second - 1, "x"), 2, 1e-11);
  plant.simulator->retreat(one_second);
  plant.set(0, 3);
  EXPECT_EQ(plant.advance(10 * one_second).time, 3 * one_second);
  EXPECT_EQ(plant.count("events"), 1);
}

TEST(OdeHistory, ALongAdvancePausesToBoundItsHistory) {
  OdeDriver plant("states = {x = 1, v = 0}\nderivatives = {x = 'v', v = '-1e6 * x'}");
  const Stop stop = plant.advance(10 * one_second);
  EXPECT_FALSE(stop.state_event);
  EXPECT_GT(stop.time, 0);
  EXPECT_LT(stop.time, one_second);
  EXPECT_NEAR(plant.value_at(stop.time / 2, "x"), std::cos(1000 * plant.seconds(stop.time / 2)),
              1e-4);
}

TEST(OdeHistory, RunningAheadOfFrequentInputsWastesLittle) {
  OdeDriver plant(
      "inputs.u = 0\nstates = {x = 1, v = 0}\nderivatives = {x = 'v', v = 'u - 1e6 * x'}");
  for (int edge = 1; edge <= 1000; ++edge) {
    plant.advance(10 * one_second);
    plant.simulator->retreat(edge * Ticks{1'000'000});
    plant.set(0, edge % 2);
  }
  EXPECT_LT(plant.count("steps"), 5000);
}

TEST(OdeHistory, AStopOneTickFromAnyOtherIsHarmless) {
  OdeDriver plant("inputs.u = 0\nstates.x = 1\nderivatives.x = '(u - x) * 1e-6'", "stop = 4e6");
  const Ticks late = 3'000'000 * one_second;
  for (Ticks tick = late; tick < late + 50; ++tick) {
    plant.run_to(tick);
    const Input input{0, tick % 2 * 1e-9, {1e-12}, tick < late + 25};
    plant.simulator->set_inputs({&input, 1});
  }
  EXPECT_NEAR(plant.run().value("x"), std::exp(-4), 1e-5);
}

TEST(OdeHistory, SmoothInputsAreFollowedWithoutRestarts) {
  for (const double rate : {1.0, 1e5}) {
    OdeDriver plant(
        "inputs.u = 0\nstates.x = 0\nevents.up = 'u > 0.5'\nderivatives.x = '(u - x) * " +
        number_text(rate) + "'");
    for (int k = 0; k < 1000; ++k) {
      const double t = k / 100.0;
      const Input input{0, std::sin(t), {std::cos(t), -std::sin(t) / 2, -std::cos(t) / 6}, true};
      plant.simulator->set_inputs({&input, 1});
      plant.run_to((k + 1) * one_second / 100);
    }
    const double exact =
        rate * (rate * std::sin(10) - std::cos(10) + std::exp(-10 * rate)) / (1 + rate * rate);
    EXPECT_NEAR(plant.value("x"), exact, 1e-7);
    EXPECT_EQ(plant.count("restarts"), 0);
    ASSERT_EQ(plant.fired["up"].size(), 2);
    EXPECT_NEAR(plant.seconds(plant.fired["up"][1]), 13 * std::numbers::pi / 6, 1e-8);
  }
}

TEST(OdeHistory, FrequentSwitchingIsCheapAndAccurate) {
  OdeDriver plant("inputs.gate = 0\nstates.v = 0\nderivatives.v = '(5 * gate - v) / 100e-6'");
  double exact = 0;
  for (Ticks period = 0; period < 1000; ++period) {
    plant.set(0, 1);
    plant.run_to(period * 10'000'000 + 3'000'000).set(0, 0);
    plant.run_to((period + 1) * 10'000'000);
    exact = (5 + (exact - 5) * std::exp(-0.03)) * std::exp(-0.07);
  }
  EXPECT_NEAR(plant.value("v"), exact, 1e-8);
  EXPECT_LT(plant.count("steps"), 3 * 2000);
}

// x' = (u - x) / tau, with one tau above `knee` and another below, and u jumping at random.
TEST(OdeHistory, RandomPiecewiseLinearPlantsFireAtTheTimesOfTheClosedForm) {
  std::size_t total = 0;
  for (unsigned seed = 0; seed < 200; ++seed) {
    std::mt19937_64 random(seed);
    const auto uniform = [&](double lo, double hi) {
      return lo + (hi - lo) * static_cast<double>(random() >> 11U) * 0x1p-53;
    };
    const double knee = uniform(-0.5, 0.5);
    const double level = uniform(-0.5, 0.5);
    const std::array<double, 2> tau{std::pow(10, uniform(-3, 0)), std::pow(10, uniform(-3, 0))};
    OdeDriver plant(
        "rtol = 1e-10\natol = 1e-12\ninputs.u = 0\nstates.x = -1\n"
        "derivatives.x = '(u - x) / if(x > " +
        number_text(knee) + ", " + number_text(tau[1]) + ", " + number_text(tau[0]) +
        ")'\nevents.up = 'x > " + number_text(level) + "'");
    std::vector<double> expected;
    double x = -1;
    for (int jump = 0; jump < 20; ++jump) {
      const double u = uniform(0.6, 2) * (random() % 2 == 0 ? 1 : -1);
      const Ticks until = plant.now + static_cast<Ticks>(uniform(0, 0.5) * one_second);
      for (double t = plant.seconds(plant.now), end = plant.seconds(until); t < end;) {
        const double own_tau = tau[x > knee || (x == knee && u > 0) ? 1 : 0];
        const auto time_to = [&](double y) {
          return (y - x) * (u - y) > 0 ? t + own_tau * std::log((u - x) / (u - y)) : 1e9;
        };
        const double next = std::min(end, time_to(knee));
        if (u > x && time_to(level) <= next) {
          expected.push_back(time_to(level));
        }
        x = next < end ? knee : u + (x - u) * std::exp((t - end) / own_tau);
        t = next;
      }
      plant.set(0, u);
      ASSERT_NEAR(plant.run_to(until).value("x"), x, 1e-6) << seed;
    }
    ASSERT_EQ(plant.fired["up"].size(), expected.size()) << seed;
    for (std::size_t i = 0; i < expected.size(); ++i) {
      ASSERT_NEAR(plant.seconds(plant.fired["up"][i]), expected[i], 1e-7) << seed;
    }
    total += expected.size();
  }
  EXPECT_GT(total, 500);
}

TEST(OdeSolver, RobertsonsStiffReactionMatchesThePublishedSolution) {
  // Values at t = 40 from Hairer and Wanner, Solving Ordinary Differential Equations II.
  OdeDriver plant(R"(states = {a = 1, b = 0, c = 0}
    atol = 1e-14
    derivatives = {a = "1e4*b*c - 0.04*a", b = "0.04*a - 1e4*b*c - 3e7*b^2", c = "3e7*b^2"})",
                  "stop = 40");
  EXPECT_NEAR(plant.run().value("a"), 0.7158270687, 1e-7);
  EXPECT_NEAR(plant.value("b"), 0.9185534765e-5, 1e-11);
  EXPECT_LT(plant.count("steps"), 1000);
}

TEST(OdeSolver, ALargeSparseSystemDecaysAtTheRateOfItsEigenvalue) {
  const int n = 500;
  const auto cell = [&](int i) { return i < 1 || i > n ? "0" : "x" + std::to_string(i); };
  const double angle = std::numbers::pi / (n + 1);
  std::string body;
  for (int i = 1; i <= n; ++i) {
    body += "states." + cell(i) + " = " + number_text(std::sin(i * angle)) + "\nderivatives." +
            cell(i) + " = '1e4 * (" + cell(i - 1) + " - 2 * " + cell(i) + " + " + cell(i + 1) +
            ")'\n";
  }
  OdeDriver plant(body);
  const double decay = std::exp(-10 * 2e4 * (1 - std::cos(angle)));
  EXPECT_NEAR(plant.run().value("x250"), std::sin(250 * angle) * decay, 1e-7);
  EXPECT_LT(plant.count("rhs_evaluations"), 300);
}

TEST(OdeSolver, TheSeriesOfEachFunctionIntegratesItAccurately) {
  for (const std::string f :
       {"sqrt(u)", "cbrt(u)", "exp(u)",  "log(u)",           "log2(u)",      "log10(u)",
        "sin(u)",  "cos(u)",  "tan(u)",  "asin(u)",          "acos(u)",      "atan(u)",
        "sinh(u)", "cosh(u)", "tanh(u)", "asinh(u)",         "acosh(1 + u)", "atanh(u)",
        "u^1.5",   "u^u",     "u^-3",    "atan2(u, 1 + u^2)"}) {
    OdeDriver plant("outputs.u = '0.5 + t + t^2'\nstates.x = 0\nderivatives.x = '" + f + "'",
                    "stop = 100");
    const Expression integrand = parse_expression(f);
    double simpson = 0;
    for (int i = 0; i <= 100; ++i) {
      const double t = i * 2e-4;
      const double weight = i % 100 == 0 ? 1 : 2 + 2 * (i % 2);
      simpson +=
          weight * 2e-4 / 3 * evaluate(integrand, [&](const auto&) { return 0.5 + t + t * t; });
    }
    EXPECT_NEAR(plant.run_to(one_second / 50).value("x"), simpson, 1e-9) << f;
    EXPECT_EQ(plant.count("steps"), plant.count("taylor_steps")) << f;
  }
}

TEST(CvodeStepper, StepsJoinUpStopAtALimitAndPassExceptionsOn) {
  bool broken = false;
  const auto stepper =
      make_cvode_stepper({.atol = {1e-10}, .derivatives = [&](double, auto x, auto rate) {
                            rate[0] = broken ? throw InputError("mine") : -x[0];
                          }});
  stepper->restart(std::array{1.0});
  SolverStep step;
  for (double reached = 0; reached < 2; reached = step.end) {
    stepper->step(2, step);
    ASSERT_EQ(step.start, reached);
    const double half = (step.end - step.start) / 2;
    ASSERT_NEAR(step.value(0, half), std::exp(-step.start - half), 1e-7);
  }
  EXPECT_EQ(step.end, 2);
  broken = true;
  EXPECT_TRUE(fails_with([&] { stepper->step(no_step_limit, step); }, {"mine"}));
}

}  // namespace
}  // namespace tandem
