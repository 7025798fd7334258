// FMUs against the contract of a continuous simulator, under schedules that a bus may produce.
#include <fmt/core.h>
#include <gtest/gtest.h>
#include <zip.h>

#include <cmath>
#include <random>

#include "base/temporary_folder.hpp"
#include "continuous/equations/equation_solver.hpp"
#include "continuous/fmu/archive.hpp"
#include "continuous/fmu/model.hpp"

namespace tandem {
namespace {

constexpr double ball_gravity = 9.81;
constexpr double ball_restitution = 0.7;
constexpr Ticks ball_stop = 1'800'000'000'000;

std::string ball_description(int version) {
  const auto output = [&](const char* name, int reference) {
    return fmt::format(
        fmt::runtime(version == 2 ? "<ScalarVariable {}><Real/></ScalarVariable>"
                                  : "<Float64 {}/>"),
        fmt::format("name='{}' valueReference='{}' causality='output'", name, reference));
  };
  return fmt::format(
      R"(<fmiModelDescription fmiVersion='{}.0' guid='ball' instantiationToken='ball'
                              numberOfEventIndicators='1'>
           <ModelExchange modelIdentifier='unit'/>
           <CoSimulation modelIdentifier='unit' canHandleVariableCommunicationStepSize='true'
                         canGetAndSetFMUstate='true' canGetAndSetFMUState='true' hasEventMode='true'/>
           <ModelVariables>{}{}</ModelVariables>
           <ModelStructure><Derivatives><Unknown/><Unknown/></Derivatives></ModelStructure>
         </fmiModelDescription>)",
      version, output("h", 1), output("v", 2));
}

std::unique_ptr<ContinuousSimulator> load_ball(int version, const std::string& mode) {
  const TemporaryFolder folder;
  const std::string description = ball_description(version);
  const auto binary =
      std::filesystem::canonical("/proc/self/exe").parent_path() / "../lib/libtest_fmus.so";
  zip_t* zip = zip_open((folder.path() / "ball.fmu").c_str(), ZIP_CREATE, nullptr);
  zip_file_add(zip, "modelDescription.xml",
               zip_source_buffer(zip, description.data(), description.size(), 0), 0);
  for (const char* name : {"binaries/x86_64-linux/unit.so", "binaries/aarch64-linux/unit.so"}) {
    zip_file_add(zip, name, zip_source_file(zip, binary.c_str(), 0, -1), 0);
  }
  zip_close(zip);
  const System system = parse_system(
      fmt::format("system.stop = 1.8\n[component.ball]\nkind = 'fmu'\nfile = 'ball.fmu'\n"
                  "mode = '{}'\nevents.rises = 'v > 0'\nevents.low = 'h < 0.2'",
                  mode),
      folder.path() / "system.toml");
  fmi::Setup setup = fmi::read_setup(system.components[0], system);
  return setup.model_exchange ? make_equation_solver(fmi::make_model_exchange(std::move(setup)))
                              : fmi::make_co_simulation(std::move(setup));
}

/// The time of the bounce with this number, from 0.
double bounce_time(int number) {
  const double fall = std::sqrt(2 / ball_gravity);
  const double e = ball_restitution;
  return fall * (1 + 2 * e * (1 - std::pow(e, number)) / (1 - e));
}

double ball_height(double t) {
  if (t < bounce_time(0)) {
    return 1 - ball_gravity * t * t / 2;
  }
  int last = 0;
  while (bounce_time(last + 1) <= t) {
    ++last;
  }
  return ball_gravity / 2 * (t - bounce_time(last)) * (bounce_time(last + 1) - t);
}

/// Advances by random lengths, reads the past and takes back random parts. Returns when each
/// output fired, in the parts that were kept.
std::map<PortIndex, std::vector<double>> drive_at_random(ContinuousSimulator& ball, unsigned seed) {
  std::mt19937_64 random(seed);
  const auto between = [&](Ticks a, Ticks b) {
    return a + static_cast<Ticks>(random() % (b - a + 1));
  };
  std::map<PortIndex, std::vector<double>> fired;
  std::vector<double> outputs(4);
  for (Ticks now = 0; now < ball_stop;) {
    Stop stop;
    const Ticks until =
        std::min(ball_stop, now + between(0, random() % 4 == 0 ? 2 : ball_stop / 10));
    ball.advance(until, stop);
    EXPECT_TRUE(now <= stop.time && stop.time <= until);
    EXPECT_TRUE(stop.time > now || stop.state_event || until == now);
    Ticks kept = stop.time;
    while (kept > now && random() % 3 == 0) {
      kept = between(now, kept - 1);
      ball.retreat(kept);
    }
    for (const Ticks time : {between(now, kept), kept}) {
      ball.read(time, outputs);
      EXPECT_NEAR(outputs[0], ball_height(TimeBase().seconds(time)), 1e-7) << "at tick " << time;
    }
    for (const PortIndex port : kept == stop.time ? stop.fired : std::vector<PortIndex>{}) {
      fired[port].push_back(TimeBase().seconds(kept));
    }
    now = kept;
  }
  ball.finish();
  return fired;
}

class FmuContract : public testing::TestWithParam<std::tuple<int, std::string>> {};

TEST_P(FmuContract, ReadsAndRetreatsChangeNeitherTheTrajectoryNorItsEvents) {
  for (unsigned seed = 1; seed <= 10; ++seed) {
    const auto ball = load_ball(std::get<0>(GetParam()), std::get<1>(GetParam()));
    auto fired = drive_at_random(*ball, seed);
    ASSERT_EQ(fired[2].size(), 3U) << "seed " << seed;
    for (int bounce = 0; bounce < 3; ++bounce) {
      EXPECT_NEAR(fired[2][bounce], bounce_time(bounce), 1e-8);
    }
    ASSERT_EQ(fired[3].size(), 3U) << "seed " << seed;
    EXPECT_NEAR(fired[3][0], std::sqrt(2 * 0.8 / ball_gravity), 1e-8);
  }
}

INSTANTIATE_TEST_SUITE_P(EachVersionAndMode, FmuContract,
                         testing::Combine(testing::Values(2, 3),
                                          testing::Values("model_exchange", "co_simulation")));

}  // namespace
}  // namespace tandem
