// A program drives systems whose solutions are known in closed form.
#include "engine/simulation.hpp"

#include <gtest/gtest.h>
#include <sys/wait.h>

#include <cmath>
#include <csignal>
#include <future>
#include <random>

#include "base/child_process.hpp"
#include "base/replace_file.hpp"
#include "base/temporary_folder.hpp"
#include "base/text.hpp"
#include "bus/monitor/monitor.hpp"
#include "bus/trace/trace_reader.hpp"

namespace tandem {
namespace {

using Names = std::vector<std::string>;

/// x' = u - x, which feeds a second lag in another process.
constexpr const char* two_lags = R"(
[system]
stop = 100
connect = ["first.x -> second.u"]
coupling_tolerance = 1e-8
[component.first]
kind = "ode"
rtol = 1e-10
atol = 1e-12
inputs = { u = 0.0 }
states = { x = 1.0 }
derivatives = { x = "u - x" }
outputs = { gap = "u - x" }
events.half = "x <= 0.5"
[component.second]
kind = "ode"
rtol = 1e-10
atol = 1e-12
inputs = { u = 0.0 }
states = { x = 0.0 }
derivatives = { x = "u - x" }
)";

/// A ball, and a chain that doubles and then adds one to what it is sent, with no delay.
constexpr const char* ball_and_chain = R"(
[system]
stop = 2
connect = ["ball.bounce -> twice.in", "twice.out -> more.in"]
[component.ball]
kind = "ode"
states = { h = 1.0, v = 0.0 }
derivatives = { h = "v", v = "-2" }
events.bounce = { when = "h < 0", reset = { v = "-v / 4" } }
[component.twice]
kind = "devs"
inputs = ["in", "poke"]
outputs = ["out"]
variables = { n = 0 }
initial = "idle"
states = { idle = "inf", busy = 0 }
external = [{ from = "idle", on = "in", to = "busy", set = { n = "value" } },
            { from = "idle", on = "poke", to = "busy", set = { n = "value" } }]
internal = [{ from = "busy", to = "idle", emit = { out = "2 * n" } }]
[component.more]
kind = "devs"
inputs = ["in"]
outputs = ["out"]
variables = { n = 0 }
initial = "idle"
states = { idle = "inf", busy = 0 }
external = [{ from = "idle", on = "in", to = "busy", set = { n = "value" } }]
internal = [{ from = "busy", to = "idle", emit = { out = "n + 1" } }]
)";

Duration ms(int count) {
  return {count, 1000};
}

const Verdict& verdict_on(const RunOutcome& outcome, const std::string& name) {
  return outcome.verdicts.at(std::ranges::find(outcome.verdicts, name, &Verdict::name) -
                             outcome.verdicts.begin());
}

class ASimulation : public testing::Test {
 protected:
  SimulationSettings of(const std::string& text, Names overrides = {}) {
    const std::filesystem::path file = folder.path() / (std::to_string(++count_) + ".toml");
    replace_file(file, text);
    return {.system = file, .overrides = std::move(overrides)};
  }

  TemporaryFolder folder;

 private:
  int count_ = 0;
};

TEST_F(ASimulation, ReadsEveryPlantAtTheTimeItAdvancedTo) {
  Simulation simulation(of(two_lags));
  EXPECT_EQ(simulation.get("first.x"), 1);
  for (const int time : {1, 333, 333, 2500}) {
    EXPECT_EQ(simulation.advance_to(ms(time)), Names{});
    const double t = time / 1000.0;
    EXPECT_EQ(simulation.now(), ms(time));
    EXPECT_NEAR(simulation.get("first.x"), std::exp(-t), 1e-8);
    EXPECT_NEAR(simulation.get("second.x"), t * std::exp(-t), 1e-6);
  }
}

TEST_F(ASimulation, FollowsAnyStaircaseThatDrivesIt) {
  std::mt19937 random(1);
  for (const bool hosted : {true, false}) {
    SimulationSettings settings = of(two_lags);
    settings.host_a_plant = hosted;
    Simulation simulation(settings);
    double x = 1;
    for (int step = 0; step < 100; ++step) {
      const double u = static_cast<int>(random() % 200) / 100.0 - 1;
      const int length = static_cast<int>(random() % 300);
      simulation.set("first.u", u);
      if (random() % 2 == 0) {
        EXPECT_NEAR(simulation.get("first.gap"), u - x, 1e-7);
        EXPECT_EQ(simulation.get("first.u"), u);
      }
      simulation.advance_to(simulation.now() + ms(length));
      x = u + (x - u) * std::exp(-length / 1000.0);
      ASSERT_NEAR(simulation.get("first.x"), x, 1e-7) << "step " << step;
    }
    EXPECT_EQ(exit_status(simulation.close().verdicts), ExitStatus::success);
  }
}

TEST_F(ASimulation, StopsAtAnEventOrElseAtTheTime) {
  Simulation simulation(of(two_lags));
  EXPECT_EQ(simulation.advance_to(ms(500), {"first.half"}), Names{});
  EXPECT_EQ(simulation.advance_to(ms(900), {"first.half"}), Names{"first.half"});
  EXPECT_NEAR(simulation.now().seconds(), std::log(2), 1e-8);
  EXPECT_NEAR(simulation.get("second.x"), std::log(2) / 2, 1e-6);
  EXPECT_EQ(simulation.advance_until({"first.half"}), Names{});
  EXPECT_EQ(simulation.now(), ms(100'000));
}

TEST_F(ASimulation, PausesOnlyOnceTheReactionsToAnEventHaveSettled) {
  Simulation simulation(of(ball_and_chain, {"system.stop=1.6"}));
  EXPECT_EQ(simulation.advance_until({"ball.bounce"}), Names{"ball.bounce"});
  EXPECT_NEAR(simulation.now().seconds(), 1, 1e-7);
  EXPECT_NEAR(simulation.get("ball.v"), 0.5, 1e-7);
  EXPECT_EQ(simulation.get("more.out"), 3);
  EXPECT_EQ(simulation.advance_until({"more.out", "ball.bounce"}),
            (Names{"more.out", "ball.bounce"}));
  EXPECT_NEAR(simulation.now().seconds(), 1.5, 1e-6);
}

TEST_F(ASimulation, DoesNotLoseAnEventBecauseAPortWasRead) {
  Simulation simulation(of(ball_and_chain));
  simulation.advance_to(ms(250));
  simulation.set("twice.poke", 20);
  EXPECT_EQ(simulation.get("more.out"), 41);
  EXPECT_EQ(simulation.advance_until({"more.out"}), Names{"more.out"});
  EXPECT_EQ(simulation.now(), ms(250));
}

TEST_F(ASimulation, RefusesAWrongCallAndGoesOn) {
  Simulation simulation(of(two_lags));
  simulation.advance_to(ms(1000));
  const auto refusal = [](const auto& call) {
    try {
      call();
    } catch (const InputError& error) {
      return std::string(error.what());
    }
    return std::string();
  };
  EXPECT_EQ(refusal([&] { simulation.set("second.u", 1); }),
            "second.u is an input that first.x drives");
  EXPECT_EQ(refusal([&] { simulation.set("first.x", 1); }), "first.x is not an input");
  EXPECT_EQ(refusal([&] { simulation.set("first.u", NAN); }),
            "the real input first.u cannot take nan");
  EXPECT_TRUE(refusal([&] { simulation.get("frist.x"); }).ends_with("did you mean 'first'?"));
  EXPECT_THROW(simulation.advance_to(ms(999)), InputError);
  EXPECT_THROW(simulation.advance_to(ms(100'001)), InputError);
  EXPECT_THROW(simulation.advance_until({"first.x"}), InputError);
  simulation.advance_to(ms(2000));
  EXPECT_NEAR(simulation.get("first.x"), std::exp(-2), 1e-8);
  EXPECT_EQ(simulation.close().reached, simulation.plan().system.time_base.ticks(ms(2000)));
  EXPECT_NEAR(simulation.get("first.x"), std::exp(-2), 1e-8);
  EXPECT_THROW(simulation.advance_to(ms(3000)), InputError);
  EXPECT_THROW(Simulation(of(two_lags, {"first.nothing=1"})), InputError);
}

TEST_F(ASimulation, IsMonitoredAndTracedWithWhatTheCallerDid) {
  SimulationSettings settings = of(two_lags, {"properties.below=A[] first.u <= second.x + 1"});
  settings.results = folder.path() / "out";
  Simulation simulation(settings);
  simulation.advance_to(ms(700));
  simulation.set("first.u", 5);
  simulation.advance_to(ms(800));
  const RunOutcome& outcome = simulation.close();
  EXPECT_EQ(verdict_on(outcome, "below").outcome, Outcome::violated);
  EXPECT_EQ(verdict_on(outcome, "below").time, ms(700));
  EXPECT_EQ(verdict_on(outcome, "conformance").outcome, Outcome::satisfied);
  TraceMonitor monitor([](const Verdict&) {});
  read_trace(*settings.results, [&](const TraceRecord& record) { monitor.take(record); });
  EXPECT_TRUE(monitor.monitor().saw_whole_run());
  EXPECT_EQ(monitor.monitor().verdicts().back().time, ms(700));
  EXPECT_TRUE(read_text(*settings.results / "signals.csv")
                  .starts_with("time,first.x,first.gap,second.x\n"));
}

TEST_F(ASimulation, ThatFailsSaysSoAtEveryCall) {
  Simulation simulation(of(two_lags, {"first.outputs.root=sqrt(x - 0.25)"}));
  EXPECT_THROW(simulation.advance_to(ms(5000)), RunError);
  EXPECT_THROW(simulation.get("first.x"), RunError);
  EXPECT_THROW(simulation.set("first.u", 0), RunError);
  EXPECT_TRUE(simulation.has_ended());
  EXPECT_EQ(simulation.close().status, ExitStatus::failed);
}

TEST_F(ASimulation, CanBeInterrupted) {
  Simulation* open = nullptr;
  Simulation simulation(of(two_lags), {.interruption = [&] { return open ? "enough" : ""; }});
  open = &simulation;
  std::this_thread::sleep_for(std::chrono::milliseconds(100));
  EXPECT_THROW(simulation.advance_until({}), RunError);
  EXPECT_EQ(simulation.close().failure, "enough");
}

TEST_F(ASimulation, MayPauseForLongerThanTheTimeOut) {
  SimulationSettings settings = of(two_lags);
  settings.timeout = std::chrono::milliseconds(1000);
  Simulation simulation(settings);
  std::this_thread::sleep_for(std::chrono::milliseconds(2500));
  simulation.advance_to(ms(1000));
  EXPECT_NEAR(simulation.get("second.x"), std::exp(-1), 1e-6);
}

TEST_F(ASimulation, RunsBesideOthersAndOutlivesTheThreadThatOpenedIt) {
  std::vector<std::future<std::unique_ptr<Simulation>>> openings;
  for (int i = 0; i < 4; ++i) {
    const Names units{"first.units.x=V", "second.units.u=mV", "first.x=" + std::to_string(i)};
    openings.push_back(std::async(std::launch::async, [settings = of(two_lags, units)] {
      auto simulation = std::make_unique<Simulation>(settings);
      simulation->advance_to(ms(500));
      return simulation;
    }));
  }
  for (int i = 0; i < 4; ++i) {
    const std::unique_ptr<Simulation> simulation = openings[i].get();
    simulation->advance_to(ms(1000));
    EXPECT_NEAR(simulation->get("second.x"), 1000 * i * std::exp(-1), 1e-3);
    EXPECT_EQ(simulation->close().failure, "");
  }
}

TEST_F(ASimulation, LeavesItsHostAsItWas) {
  const auto handlers = [] {
    std::vector<void (*)(int)> all;
    for (int signal = 1; signal < 32; ++signal) {
      struct sigaction action {};
      ::sigaction(signal, nullptr, &action);
      all.push_back(action.sa_handler);
    }
    return all;
  };
  const auto descriptors = [] {
    return std::distance(std::filesystem::directory_iterator("/proc/self/fd"), {});
  };
  ChildProcess hosts_own({{"false"}});
  const auto before = std::pair(handlers(), descriptors());
  std::filesystem::path scratch;
  {
    const auto setup = std::make_shared<RunSetup>(of(two_lags), [](const std::string&) {});
    Simulation simulation(setup, {});
    scratch = setup->scratch;
    simulation.advance_to(ms(1000));
    EXPECT_TRUE(std::filesystem::exists(scratch));
    EXPECT_EQ(handlers(), before.first);
  }
  EXPECT_FALSE(std::filesystem::exists(scratch));
  EXPECT_EQ(describe_exit(hosts_own.wait()), "exited with status 1");
  EXPECT_EQ(::waitpid(-1, nullptr, WNOHANG), -1);
  EXPECT_EQ(std::pair(handlers(), descriptors()), before);
}

TEST_F(ASimulation, WorksInAHostThatIgnoresItsChildrenAndChangesItsFolder) {
  const std::filesystem::path earlier = std::filesystem::current_path();
  const auto handler = std::signal(SIGCHLD, SIG_IGN);
  SimulationSettings settings = of(two_lags);
  settings.results = "out";
  std::filesystem::current_path(folder.path());
  Simulation simulation(settings);
  std::filesystem::current_path(earlier);
  simulation.advance_to(ms(1000));
  EXPECT_EQ(simulation.close().failure, "");
  std::signal(SIGCHLD, handler);
  EXPECT_NE(read_text(folder.path() / "out/summary.json").find("success"), std::string::npos);
}

}  // namespace
}  // namespace tandem
