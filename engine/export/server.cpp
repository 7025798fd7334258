#include "engine/export/server.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <map>
#include <optional>
#include <set>
#include <utility>

#include "engine/export/binary/calls.h"
#include "engine/export/interface.hpp"
#include "engine/simulation.hpp"

namespace tandem::exporting {
namespace {

/// Importers add up their steps in floating point. This much of a time is put down to that.
constexpr double summing_error = 1e-9;

class ServedSystem {
 public:
  ServedSystem(std::filesystem::path resources, const std::string& token)
      : resources_(std::move(resources)), interface_(read_interface(resources_)) {
    if (token != interface_.token) {
      throw InputError("the token " + in_quotes(token) + " is not that of this FMU");
    }
    for (const std::string& program : interface_.programs) {
      std::error_code ignored;
      std::filesystem::permissions(resources_ / program, std::filesystem::perms::owner_exec,
                                   std::filesystem::perm_options::add, ignored);
    }
    for (std::size_t i = 0; i < variables_.size(); ++i) {
      const Variable& variable = variables_[i];
      if (variable.role == Role::output && variable.type != PortType::continuous) {
        changes_.push_back(variable.name);
      }
      if (variable.role == Role::output && variable.type == PortType::event) {
        events_.push_back(variable.name);
        counters_[variable.name] = i;
      }
    }
    reset();
  }

  FmuAnswer answer(const FmuCall& call) {
    switch (call.operation) {
      case FMU_EXPERIMENT:
        require(!initialized_ && std::isfinite(call.value),
                "the experiment is set up once, with a finite start");
        start_ = call.value;
        stop_ = call.second;
        simulation_.reset();
        return {};
      case FMU_INITIALIZE:
        simulation();
        initialized_ = true;
        return {};
      case FMU_GET:
        return {.value = get(call.subject)};
      case FMU_SET:
        set(call.subject, call.value);
        return {};
      case FMU_STEP:
        return step(call.value, call.second, call.subject != 0);
      case FMU_TERMINATE:
        terminate();
        return {};
      case FMU_RESET:
        reset();
        return {};
      default:
        throw InputError("a later release of Tandem exported this FMU; install that");
    }
  }

  /// Since the last call.
  std::string take_warnings() { return std::exchange(warnings_, {}); }

 private:
  static void require(bool holds, const char* rule) {
    if (!holds) {
      throw InputError(rule);
    }
  }

  void warn(const std::string& line) { warnings_ += (warnings_.empty() ? "" : "\n") + line; }

  void reset() {
    simulation_.reset();
    initialized_ = false;
    start_ = 0;
    stop_ = std::nan("");
    values_.clear();
    std::ranges::transform(variables_, std::back_inserter(values_), &Variable::start);
  }

  std::vector<std::string> overrides() const {
    std::vector<std::string> all = interface_.overrides;
    for (std::size_t i = 0; i < variables_.size(); ++i) {
      const Variable& variable = variables_[i];
      if (variable.role == Role::stop) {
        // Importers write the largest double for a run that has no end.
        const double asked = stop_ - start_ < static_cast<double>(max_ticks) ? stop_ - start_ : 0;
        all.push_back(fmt::format("system.stop={}", std::max(values_[i], asked)));
      } else if (!variable.key.empty() && values_[i] != variable.start) {
        all.push_back(variable.type == PortType::boolean
                          ? fmt::format("{}={}", variable.key, values_[i] != 0)
                          : fmt::format("{}={}", variable.key, values_[i]));
      }
    }
    return all;
  }

  /// It is opened when first needed, and again after each change in initialization mode.
  Simulation& simulation() {
    if (simulation_) {
      return *simulation_;
    }
    simulation_.emplace(
        SimulationSettings{.system = resources_ / interface_.system, .overrides = overrides()},
        SimulationHooks{.notify = [this](const std::string& line) { warn(line); },
                        .on_violation = [this](const Verdict& verdict) { report(verdict); },
                        .interruption = importer_is_gone});
    reported_.clear();
    for (std::size_t i = 0; i < variables_.size(); ++i) {
      if (variables_[i].role == Role::input && values_[i] != variables_[i].start) {
        simulation_->set(variables_[i].name, values_[i]);
      }
    }
    return *simulation_;
  }

  static std::string importer_is_gone() {
    pollfd socket{FMU_SOCKET, POLLRDHUP, 0};
    return ::poll(&socket, 1, 0) > 0 ? "the importer has ended" : "";
  }

  void report(const Verdict& verdict) {
    if (verdict.outcome == Outcome::violated && reported_.insert(verdict.name).second) {
      warn(fmt::format("the property {} is violated: {}", verdict.name, verdict.detail));
    }
  }

  const Variable& variable_at(std::size_t reference) const {
    require(reference < variables_.size(), "there is no variable with this value reference");
    return variables_[reference];
  }

  double now() const { return start_ + (simulation_ ? simulation_->now().seconds() : 0); }

  double get(std::size_t reference) {
    const Variable& variable = variable_at(reference);
    if (variable.role != Role::output || variable.type == PortType::event) {
      return variable.role == Role::time ? now() : values_[reference];
    }
    const double value = simulation().get(variable.name);
    if (variable.type == PortType::integer && interface_.version == 2 &&
        std::abs(value) > std::numeric_limits<std::int32_t>::max()) {
      throw RunError(fmt::format("{} is {}, which FMI 2.0 cannot hold; export as FMI 3.0",
                                 variable.name, value));
    }
    return value;
  }

  void set(std::size_t reference, double value) {
    const Variable& variable = variable_at(reference);
    require(variable.role != Role::time && variable.role != Role::output,
            "only inputs and parameters can be set");
    require(std::isfinite(value), "a value must be finite");
    value = variable.type == PortType::boolean && value != 0 ? 1 : value;
    if (value == values_[reference]) {
      return;
    }
    if (!initialized_) {
      simulation_.reset();
    } else {
      require(variable.role == Role::input, "a parameter cannot change after initialization");
      simulation().set(variable.name, value);
    }
    values_[reference] = value;
  }

  FmuAnswer step(double from, double size, bool may_return_early) {
    require(initialized_, "a step needs initialization first");
    Simulation& run = simulation();
    const System& system = run.plan().system;
    const double slack = summing_error * std::abs(from + size) + system.time_base.seconds(1);
    require(size >= 0 && std::abs(from - now()) <= slack,
            "a step must start where the last one ended, and go forward");
    const double length = system.time_base.seconds(system.stop);
    if (from + size - start_ > length + slack) {
      throw InputError(
          fmt::format("the step to {} s is past the end of the run; give the FMU a stop "
                      "time, or raise its parameter stop",
                      from + size));
    }
    const Ticks until = std::clamp(
        system.time_base.ticks(Duration::from_seconds(std::max(0.0, from + size - start_))),
        system.time_base.ticks(run.now()), system.stop);
    const Duration end = system.time_base.duration(until);
    for (bool has_stopped = true; has_stopped && !run.has_ended();) {
      const std::vector<std::string> happened =
          run.advance_to(end, may_return_early ? changes_ : events_);
      for (const std::string& name : happened) {
        if (const auto counter = counters_.find(name); counter != counters_.end()) {
          ++values_[counter->second];
        }
      }
      has_stopped = run.now() < end;
      if (has_stopped && may_return_early && !run.has_ended()) {
        return {.step_end = FMU_EARLY, .value = std::max(from, now())};
      }
    }
    if (run.has_ended() && run.now() < system.time_base.duration(system.stop)) {
      return {.step_end = FMU_RUN_ENDED, .value = now()};
    }
    return {.value = from + size};
  }

  void terminate() {
    if (!simulation_) {
      return;
    }
    const RunOutcome& outcome = simulation_->close();
    for (const Verdict& verdict : outcome.verdicts) {
      report(verdict);
    }
    if (!outcome.failure.empty()) {
      throw RunError(outcome.failure);
    }
  }

  std::filesystem::path resources_;
  Interface interface_;
  const std::vector<Variable>& variables_ = interface_.variables;
  std::vector<std::string> events_;   ///< the event outputs
  std::vector<std::string> changes_;  ///< those, and the outputs that hold their values
  std::map<std::string, std::size_t> counters_;

  std::vector<double> values_;  ///< of parameters and inputs, and the counts of events
  double start_ = 0;
  double stop_ = 0;
  bool initialized_ = false;
  std::string warnings_;
  std::set<std::string> reported_;
  std::optional<Simulation> simulation_;
};

void send_answer(FmuAnswer answer, const std::string& message) {
  answer.length = static_cast<std::uint32_t>(message.size());
  if (answer.status == FMU_OK && !message.empty()) {
    answer.status = FMU_WARNING;
  }
  const std::string bytes =
      std::string(reinterpret_cast<const char*>(&answer), sizeof answer) + message;
  ::send(FMU_SOCKET, bytes.data(), bytes.size(),
         MSG_NOSIGNAL);  // if it fails, so does the next read
}

}  // namespace

void serve_fmu(const std::filesystem::path& resources, const std::string& token) {
  struct stat status {};
  if (::fstat(FMU_SOCKET, &status) != 0 || !S_ISSOCK(status.st_mode)) {
    throw InputError(
        "this command is for an FMU of `tandem export` to start; load the FMU instead");
  }
  ::fcntl(FMU_SOCKET, F_SETFD, FD_CLOEXEC);
  std::optional<ServedSystem> system;
  FmuCall call{};
  do {
    try {
      const FmuAnswer answer = system ? system->answer(call) : FmuAnswer{};
      if (!system) {
        system.emplace(std::filesystem::absolute(resources), token);
      }
      send_answer(answer, system->take_warnings());
    } catch (const std::exception& error) {
      const std::string warnings = system ? system->take_warnings() : "";
      send_answer({.status = FMU_ERROR}, warnings + (warnings.empty() ? "" : "\n") + error.what());
    }
  } while (system && ::recv(FMU_SOCKET, &call, sizeof call, MSG_WAITALL) == sizeof call);
}

}  // namespace tandem::exporting
