#include <fmt/core.h>
#include <sys/wait.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <memory>

#include "base/child_process.hpp"
#include "base/installation.hpp"
#include "cli/run/guard.hpp"
#include "cli/run/run_options.hpp"
#include "engine/launch/placement.hpp"
#include "sdk/conformance/conformance.hpp"
#include "sdk/process/program.hpp"

namespace tandem {
namespace {

struct ConformOptions {
  std::vector<std::string> command;
  std::string system;
  std::string component;
  std::vector<std::string> assignments;
  std::string stop;
  std::string seed = "1";
  std::string schedules = "3";
  std::string timeout = "8 s";
  std::string patience = "60 s";
  bool keep_inputs = false;
};

/// Not a RunError, which the test would take for the participant's fault.
struct ConformInterrupted : std::runtime_error {
  using std::runtime_error::runtime_error;
};

template <typename Number>
Number conform_number(const std::string& option, std::string_view text) {
  Number number{};
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  if (error != std::errc() || end != text.end()) {
    throw InputError({option}, in_quotes(text) + " is not a number in range");
  }
  return number;
}

/// `tandem join SYSTEM COMPONENT` names its own ports.
bool is_plain_join(const std::vector<std::string>& command) {
  return command.size() == 4 && std::filesystem::path(command[0]).filename() == "tandem" &&
         command[1] == "join";
}

Welcome welcome_without_ports(const ConformOptions& options) {
  const Duration stop =
      Setting("", options.stop.empty() ? "1 s" : options.stop, {"--stop"}).as_positive_duration();
  Welcome welcome{.component = options.component.empty() ? "participant" : options.component,
                  .time_base = TimeBase::fitting(stop)};
  welcome.stop = std::max<Ticks>(1, welcome.time_base.ticks(stop));
  for (const std::string& assignment : options.assignments) {
    const std::size_t equals = assignment.find('=');
    if (equals == std::string::npos) {
      throw InputError({"--set " + in_quotes(assignment)}, "write parameter=number");
    }
    welcome.parameters[assignment.substr(0, equals)] =
        conform_number<double>("--set", assignment.substr(equals + 1));
  }
  return welcome;
}

/// What the component would be told in a run, and how it would be started.
std::pair<Welcome, Program> participant_of_system(const ConformOptions& options) {
  RunOptions run;
  run.sets = options.assignments;
  run.stop = options.stop;
  run.listen = "elsewhere";  // so that the bus hosts no component
  const Plan plan = make_plan(load_system(options.system, run.overrides()));
  const Component* component = plan.system.find(options.component);
  if (component == nullptr) {
    throw InputError({plan.system.file.string()},
                     "--component: there is no component " + in_quotes(options.component) +
                         suggestion(options.component, plan.system.component_names()));
  }
  const auto participant = ParticipantId(component - plan.system.components.data());
  Program program;
  if (options.command.empty()) {
    const Kind kind = kind_of(*component);
    program = kind.prepare != nullptr
                  ? prepare_program(plan, *component)
                  : Program{{tandem_command(), "join", "--", plan.system.file, component->name}};
  }
  Welcome welcome = make_welcomes(plan, run.settings(), "")[index(participant)];
  welcome.component = component->name;  // also for one that would share a solver in the bus
  return {welcome, program};
}

ExitStatus print_rules(const std::vector<RuleResult>& rules) {
  constexpr std::array<std::string_view, 3> marks{"skipped", "passed", "failed"};
  for (const RuleResult& rule : rules) {
    fmt::print("{} {}: {}\n", marks[static_cast<std::size_t>(rule.mark)], rule.name,
               rule.mark == RuleResult::Mark::passed ? rule.statement : rule.cause);
    for (const std::string& line : rule.exchange) {
      fmt::print("  {}\n", line);
    }
  }
  return std::ranges::count(rules, RuleResult::Mark::failed, &RuleResult::mark) > 0
             ? ExitStatus::violated
             : ExitStatus::success;
}

ExitStatus examine(const Program& program, const ConformanceSettings& settings) {
  std::optional<ChildProcess> child;
  const auto start = [&](const std::string& address) {
    child.emplace(Invocation{program.command,
                             program.directory,
                             {{"TANDEM_BUS", address},
                              {"TANDEM_COMPONENT", settings.welcome.component},
                              {"TANDEM_KEYS", ""}}});
  };
  const auto look = [&]() -> std::optional<Examinee::Ending> {
    if (!interruption().empty()) {
      throw ConformInterrupted("the test was interrupted");
    }
    if (const std::optional<int> status = child ? child->poll() : std::nullopt) {
      return Examinee::Ending{*status == 0, describe_exit(*status)};
    }
    return std::nullopt;
  };
  try {
    return print_rules(test_conformance({start, look, [&] { child.reset(); }}, settings));
  } catch (const std::exception& error) {
    fmt::print(stderr, "error: {}\n", error.what());
    return dynamic_cast<const InputError*>(&error) != nullptr ? ExitStatus::bad_input
                                                              : ExitStatus::failed;
  }
}

ExitStatus run_conform(ConformOptions options) {
  if (options.system.empty() && is_plain_join(options.command)) {
    options.system = options.command[2];
    options.component = options.command[3];
    options.command.clear();
  }
  if (options.system.empty() && options.command.empty()) {
    throw InputError("name a program after --, or give --system and --component");
  }
  auto [welcome, program] = options.system.empty()
                                ? std::pair(welcome_without_ports(options), Program())
                                : participant_of_system(options);
  if (!options.command.empty()) {
    program = third_party_program(options.command, std::filesystem::current_path());
  }
  welcome.timeout_ms =
      static_cast<std::uint32_t>(read_timeout("--timeout", options.timeout).count());
  const ConformanceSettings settings{
      welcome, conform_number<std::uint64_t>("--seed", options.seed),
      conform_number<std::uint16_t>("--schedules", options.schedules), options.keep_inputs,
      read_timeout("--patience", options.patience)};
  const int status =
      run_under_guard("tandem: conform", std::chrono::seconds(6),
                      [&, &started = program] { return examine(started, settings); });
  if (!WIFEXITED(status)) {
    throw RunError("the test " + describe_exit(status));
  }
  return static_cast<ExitStatus>(WEXITSTATUS(status));
}

}  // namespace

Command conform_command() {
  const auto options = std::make_shared<ConformOptions>();
  return {
      "conform",
      "Tests a third-party simulator against the protocol",
      "tandem conform -- python3 controller.py",
      {{"COMMAND", "WORD...", "The program and its arguments, after --", &options->command},
       {"--system", "PATH", "Takes ports, parameters and times from this system file",
        &options->system},
       {"--component", "NAME", "The component; with no COMMAND, it starts as in a run",
        &options->component},
       {"--set", "NAME=VALUE", "Sets a parameter; with --system, as for run",
        &options->assignments},
       {"--stop", "TIME", "The length of a schedule (default: 1 s, or the system's)",
        &options->stop},
       {"--seed", "N", "The seed of the first random schedule (default: 1)", &options->seed},
       {"--schedules", "N", "How many random schedules to play (default: 3)", &options->schedules},
       {"--keep-inputs", "", "Leaves the inputs alone, for a model that rejects made-up values",
        &options->keep_inputs},
       {"--timeout", "TIME", "Silence that counts as death (default: 8 s)", &options->timeout},
       {"--patience", "TIME", "The longest wait for a Hello or a reply (default: 60 s)",
        &options->patience}},
      [options] { return run_conform(*options); }};
}

}  // namespace tandem
