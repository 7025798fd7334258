// Random plants under a relay: what the abstraction proves must hold of accurate CVODE runs.
#include <fmt/core.h>
#include <gtest/gtest.h>

#include <cstdlib>
#include <random>

#include "engine/plan.hpp"
#include "formal/hybrid/prover.hpp"
#include "tests/continuous/ode_driver.hpp"

namespace tandem {
namespace {

constexpr double hair = 1e-7;
constexpr Ticks sampling_step = one_second / 100;

struct RandomPlant {
  std::vector<std::string> states;
  std::string equations;  ///< all but the parameter p and the initial value of x
  Interval p;
  Interval x;
  Ticks delay = 0;  ///< of the relay

  std::string body(const std::string& p_text, const std::string& x_text) const {
    return fmt::format(
        "rtol = 1e-11\natol = 1e-12\ninputs.u = 0.0\nparameters.p = {}\nstates.x = {}\n{}", p_text,
        x_text, equations);
  }
};

class PlantDice {
 public:
  explicit PlantDice(unsigned seed) : random_(seed) {}

  double between(double low, double high) {
    return std::round(1000 * (low + (high - low) * static_cast<double>(random_()) / 0x1p32)) / 1000;
  }

  RandomPlant plant() {
    RandomPlant plant{.states = {"x", "y", "z"}};
    plant.states.resize(pick<std::size_t>({1, 1, 1, 2, 2, 2, 3}));
    const bool is_small = plant.states.size() == 1;
    plant.p = range(between(-0.2, 0.2), plant.states.size() < 3);
    plant.x = range(between(-0.5, 0.5), is_small);
    plant.delay = pick({0, 50, 100, 300}) * one_second / 1000;
    std::string& text = plant.equations;
    for (const std::string& state : plant.states) {
      const std::string drive =
          state == "x" ? "4 * u - 2 + p" : fmt::format("{} * x", between(-1, 1));
      text += fmt::format("derivatives.{0} = '{1} - {2} * {0} + {3} * {4}'\nquantum.{0} = {5}\n",
                          state, drive, between(0.8, 2), between(-0.5, 0.5), term(plant.states),
                          is_small ? pick({0.01, 0.03, 0.1}) : pick({0.1, 0.125, 0.15}));
      text += state == "x" ? "" : fmt::format("states.{} = {}\n", state, between(-0.5, 0.5));
    }
    const std::string sensed =
        pick<std::string>({"x", "x", "x + 0.2 * " + plant.states.back(), "x^3 + x"});
    text += fmt::format("events.low = '{} {} {}'\nevents.high.when = '{} {} {}'\n", sensed,
                        pick({"<", "<="}), between(-0.6, -0.3), sensed, pick({">", ">="}),
                        between(0.3, 0.6));
    if (random_() % 3 == 0) {
      text += fmt::format("events.high.reset.{0} = '{1} * {0} + {2}'\n", plant.states.back(),
                          between(-0.5, 0.5), between(-0.1, 0.1));
    }
    return plant;
  }

 private:
  template <typename T>
  T pick(std::initializer_list<T> choices) {
    return choices.begin()[random_() % choices.size()];
  }

  Interval range(double low, bool may_be_wide) {
    return {low, may_be_wide && random_() % 3 == 0 ? low + 0.125 : low};
  }

  std::string term(const std::vector<std::string>& states) {
    const auto form =
        pick({"{0}", "sin(3 * {0})", "tanh({0} * {1})", "abs({0})", "exp(-{0}^2)",
              "sqrt(abs({0}) + 0.1)", "max({0}, -{1})", "{0} / (1 + {1}^2)", "u * cos({0})",
              "if({0} > 0.1, 0.5, {1})", "sin(2 * t)", "atan({0} - p)"});
    const std::string& first = states[random_() % states.size()];
    return fmt::format(fmt::runtime(form), first, states[random_() % states.size()]);
  }

  std::mt19937 random_;
};

struct Observation {
  std::vector<Interval> ranges;
  Ticks longest_wait = 0;  ///< from the event `high` to the next `low`
};

/// Plays the relay by hand, so that nothing of the translation has a part in the answer.
void simulate(const RandomPlant& plant, double p, double x, Observation& seen) {
  OdeDriver driver(plant.body(fmt::format("{:e}", p), fmt::format("{:.17e}", x)), "stop = 6");
  bool is_on = false;
  Ticks switches = never;
  Ticks asked = never;
  while (driver.now < 6 * one_second) {
    for (std::size_t i = 0; i < plant.states.size(); ++i) {
      const double value = driver.value(plant.states[i]);
      seen.ranges.resize(std::max(seen.ranges.size(), i + 1), value);
      seen.ranges[i] = hull(seen.ranges[i], value);
    }
    driver.fired.clear();
    driver.advance(std::min(switches, driver.now + sampling_step));
    if (driver.now == switches) {
      is_on = !is_on;
      driver.set(0, is_on ? 1 : 0);
      switches = never;
    }
    if (switches == never && driver.fired.contains(is_on ? "high" : "low")) {
      switches = driver.now + plant.delay;
    }
    asked = driver.fired.contains("high") ? std::min(asked, driver.now) : asked;
    seen.longest_wait = std::max(seen.longest_wait, driver.now - asked);
    asked = driver.fired.contains("low") ? never : asked;
  }
}

Plan plan_of(const RandomPlant& plant, const std::string& properties) {
  const auto range = [](Interval r) { return fmt::format("[{:.17e}, {:.17e}]", r.lo, r.hi); };
  const std::string text =
      fmt::format(R"(
[system]
stop = 6
connect = ["plant.low -> relay.low", "plant.high -> relay.high", "relay.u -> plant.u"]
[component.relay]
kind = "devs"
inputs = ["low", "high"]
outputs = ["u"]
initial = "off"
states = {{ off = "inf", closing = "{0} ps", on = "inf", opening = "{0} ps" }}
external = [{{ from = "off", on = "low", to = "closing" }},
            {{ from = "on", on = "high", to = "opening" }}]
internal = [{{ from = "closing", to = "on", emit.u = 1 }},
            {{ from = "opening", to = "off", emit.u = 0 }}]
[component.plant]
kind = "ode"
{1}[properties]
{2})",
                  plant.delay, plant.body(range(plant.p), range(plant.x)), properties);
  return make_plan(parse_system(text, "random.toml"));
}

/// Properties that the observation refutes, by a hair or by one millisecond.
std::string false_properties(const Observation& seen, bool timed) {
  const Ticks milliseconds = seen.longest_wait / (one_second / 1000) - 1;
  if (timed && milliseconds > 0) {
    return fmt::format("soon = 'plant.high --> plant.low within {} ms'\n", milliseconds);
  }
  return fmt::format("below = 'A[] plant.x <= {}'\nabove = 'A[] plant.x >= {}'\n",
                     seen.ranges[0].hi - hair, seen.ranges[0].lo + hair);
}

TEST(HybridSoundness, RandomRunsStayInTheProvedRangesAndFalseBoundsAreNotProved) {
  const char* wanted = std::getenv("TANDEM_RANDOM_PLANTS");
  const int count = wanted != nullptr ? std::stoi(wanted) : 300;
  int proved = 0;
  int tight = 0;
  for (int seed = 0; seed < count; ++seed) {
    PlantDice dice(seed);
    const RandomPlant plant = dice.plant();
    Observation seen;
    try {
      simulate(plant, plant.p.lo, plant.x.hi, seen);
      simulate(plant, plant.p.hi, plant.x.lo, seen);
    } catch (const RunError&) {
      continue;  // A sliding mode, which the simulator refuses.
    }
    const Plan plan = plan_of(plant, false_properties(seen, seed % 4 == 0));
    std::vector<std::string> names;
    for (const std::string& state : plant.states) {
      names.push_back("plant." + state);
    }
    const hybrid::Search search =
        hybrid::Prover(plan.system, plan.wiring, plan.system.properties, names, {}).search(60'000);
    if (!search.obstacle.empty()) {
      continue;
    }
    SCOPED_TRACE(fmt::format("seed {}\n{}", seed, plant.equations));
    for (std::size_t i = 0; i < names.size(); ++i) {
      EXPECT_LE(search.ranges[i].lo, seen.ranges[i].lo + hair / 100) << names[i];
      EXPECT_GE(search.ranges[i].hi, seen.ranges[i].hi - hair / 100) << names[i];
    }
    for (const hybrid::Answer& answer : search.answers) {
      EXPECT_FALSE(answer.holds);
    }
    ++proved;
    tight += search.ranges[0].width() < seen.ranges[0].width() + 0.5 ? 1 : 0;
  }
  fmt::print("{} plants, {} enclosed, {} of them tightly\n", count, proved, tight);
  // Wide ranges, or none, would be sound too.
  EXPECT_GE(proved, count * 2 / 3);
  EXPECT_GE(tight, proved / 2);
}

}  // namespace
}  // namespace tandem
