#include "cli/run/run_options.hpp"

#include <charconv>
#include <cmath>
#include <cstdlib>

#include "bus/transport/keys.hpp"
#include "engine/accuracy/tighten.hpp"
#include "model/system/setting.hpp"

namespace tandem {

void KeyOptions::declare_in(std::vector<Option>& options) {
  options.push_back({"--keys", "PATH", "A folder made by `tandem keys`, or one file of it", &keys});
  options.push_back(
      {"--insecure", "", "Allows an address beyond loopback with no keys", &insecure});
}

void KeyOptions::apply() const {
  if (insecure && !keys.empty()) {
    throw InputError("give --keys or --insecure, not both");
  }
  const char* const inherited = std::getenv(keys_variable);
  if (const std::string place = keys.empty() && inherited != nullptr ? inherited : keys;
      !place.empty()) {  // a participant's program may start in another folder
    ::setenv(keys_variable, std::filesystem::absolute(place).c_str(), 1);
  }
  if (insecure) {
    ::setenv(insecure_variable, "1", 1);
  }
}

std::vector<Option> RunOptions::declare() {
  std::vector<Option> options{
      {"SYSTEM", "PATH", "The system file or its folder, or an .fmu, .ssp or .ssd", &system, true},
      {"-o,--out", "DIR", "The folder for the results (default: results/NAME)", &out},
      {"--set", "NAME=VALUE", "Changes a parameter, start value or key: room.tau=3", &sets},
      {"--stop", "TIME", "Replaces the stop time", &stop},
      {"--record", "OUTPUT", "Records only these outputs; * stands for any text: 'room.*'",
       &recorded},
      {"--files", "LIST", "Writes only these of events,signals,waves,trace,report; or none",
       &files},
      {"--tighten", "", "Makes every tolerance 100 times, and every step 10 times, smaller",
       &tighten},
      {"--transport", "auto|shm|ipc|tcp", "How messages travel", &transport},
      {"--fail-fast", "", "Ends the run at the first violated property", &fail_fast},
      {"--publish", "ADDRESS", "Offers the live trace to `tandem monitor --connect`", &publish},
      {"--await-monitor", "", "With --publish: starts once a monitor has attached", &await_monitor},
      {"--realtime{1}", "", "Keeps pace with the wall clock; =FACTOR runs so much faster",
       &realtime},
      {"--replay", "FILE", "Plays a counterexample of `tandem verify`", &replay},
      {"--timeout", "TIME", "A participant that is silent so long is dead (default: 6 s)",
       &timeout},
      {"--join-timeout", "TIME", "How long to wait for participants (default: 60 s)",
       &join_timeout},
  };
  output.declare_in(options);
  security.declare_in(options);
  return options;
}

std::vector<std::string> RunOptions::overrides() const {
  std::vector<std::string> all = sets;
  if (!stop.empty()) {
    all.push_back("system.stop=" + Setting("", stop, {"--stop"}).as_duration().text());
  }
  return all;
}

double RunOptions::realtime_factor() const {
  double factor = 0;
  const char* const last = realtime.data() + realtime.size();
  if (!realtime.empty() && (std::from_chars(realtime.data(), last, factor).ptr != last ||
                            !std::isfinite(factor) || factor <= 0)) {
    throw InputError({"--realtime"}, in_quotes(realtime) + " is not a number above zero");
  }
  return factor;
}

SimulationSettings RunOptions::settings() const {
  std::vector<std::string> all = overrides();
  if (tighten) {
    all.emplace_back(tighten_override);
  }
  return {.system = system,
          .overrides = std::move(all),
          .replay = replay,
          .results = out,
          .recorded = recorded,
          .files = FileChoice(files),
          .interactive = false,
          .fail_fast = fail_fast,
          .realtime = realtime_factor(),
          .own_process_groups = false,
          .transport = transport,
          .listen = listen,
          .publish = publish,
          .await_monitor = await_monitor,
          .timeout = read_timeout("--timeout", timeout),
          .join_timeout = read_timeout("--join-timeout", join_timeout)};
}

std::chrono::milliseconds read_timeout(const std::string& flag, const std::string& text) {
  const Setting setting("", text, {flag});
  const Ticks milliseconds = TimeBase(-3).ticks(setting.as_duration());
  if (milliseconds < 100 || milliseconds > Ticks{30} * 86'400'000) {
    setting.fail("the time must be from 100 ms to 30 d");
  }
  return std::chrono::milliseconds(milliseconds);
}

}  // namespace tandem
