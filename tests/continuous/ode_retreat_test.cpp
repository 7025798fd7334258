// Whatever an `ode` uses, a future that was taken back leaves no trace in the one that follows.
#include <gtest/gtest.h>

#include <random>

#include "tests/continuous/ode_expectations.hpp"

namespace tandem {
namespace {

/// Advances by `ahead` too far, again and again, and takes back what passes `time`.
void overshoot_to(OdeDriver& plant, Ticks time, Ticks ahead) {
  while (plant.now < time) {
    plant.advance(time + ahead);
  }
  if (plant.now > time) {
    plant.simulator->retreat(time);
    plant.now = time;
  }
}

TEST(OdeRetreat, ANewInputAfterARetreatGivesWhatItGivesWithNone) {
  for (const std::string equations : {
           "derivatives.x = 'f(x) * u'\nlookup.f = {x = [-1, 0, 0.2, 1], y = [1, 2, 0.5, 1]}",
           "derivatives.x = 'delay(u, 0.13) - delay(x, 0.3)'",
           "derivatives.x = '2 * u - sign(x)'",
           "derivatives.x = 'z'\nunknowns.z = 0\nconstraints = ['z + z^3 == u - x']",
           "derivatives.x = 'u + 1 - x'\nstart = 'steady'\nmax_step = 0.01",
           "states.v = 0\nderivatives = {x = 'v', v = '9 * u - 6'}\n"
           "events.hit = {when = 'x < 0', reset.v = '-0.1 * v'}",
       }) {
    const std::string body = "inputs.u = 0\nstates.x = 0.1\n" + equations;
    OdeDriver direct(body);
    OdeDriver hasty(body);
    std::mt19937 random(7);
    for (Ticks time = 0; time < 9 * one_second;) {
      time += std::uniform_int_distribution<Ticks>(1, one_second / 2)(random);
      direct.run_to(time);
      overshoot_to(hasty, time, one_second);
      ASSERT_NEAR(hasty.value("x"), direct.value("x"), 1e-9) << equations << " at " << time;
      const double input = std::uniform_real_distribution<double>(-1, 1)(random);
      direct.set(0, input);
      hasty.set(0, input);
    }
    EXPECT_GT(hasty.count("retreats"), 10) << equations;
  }
}

}  // namespace
}  // namespace tandem
