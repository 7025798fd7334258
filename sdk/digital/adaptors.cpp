#include "sdk/digital/adaptors.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstdio>

#include "sdk/digital/converters.hpp"
#include "sdk/digital/periodic.hpp"

namespace tandem::digital {
namespace {

std::vector<Recurrence> recurrences(const LaunchArguments& arguments, const std::string& key) {
  std::vector<Recurrence> all;
  for (const Fields& fields : arguments.all(key)) {
    all.push_back({Duration::parse(fields.at(0)), Duration::parse(fields.at(1))});
  }
  return all;
}

}  // namespace

LocalSimulator adapt(const LaunchArguments& arguments, const Welcome& welcome,
                     const std::function<LocalSimulator(const Welcome&)>& make) {
  const DeclaredTimes times{recurrences(arguments, "sample"), recurrences(arguments, "update")};
  const bool periodic = !times.samples.empty() || !times.updates.empty();
  const Converters converters(arguments, welcome.description);
  Welcome inner = welcome;
  inner.description = converters.digital_side();
  inner.varies.resize(inner.description.inputs.size());
  const Welcome unsampled = inner;
  if (periodic) {
    inner.varies.assign(inner.varies.size(), false);
  }
  LocalSimulator local = make(inner);
  auto& simulator = std::get<std::unique_ptr<DiscreteSimulator>>(local.simulator);
  if (periodic) {
    simulator = make_periodic(std::move(simulator), times, unsampled);
    local.description.runs_ahead = false;
  }
  if (!converters.empty()) {
    simulator = converters.around(std::move(simulator));
    local.description.inputs = welcome.description.inputs;
    local.description.outputs = welcome.description.outputs;
  }
  return local;
}

void warn(const Welcome& welcome, const std::string& text) {
  fmt::print(stderr, "warning: {}: {}\n", welcome.component, text);
}

bool is_woken(const LaunchArguments& arguments, const Welcome& welcome) {
  return arguments.count("connections") > std::ranges::count(welcome.varies, true) ||
         !arguments.all("quantum").empty();
}

void report_missing_quantum(const Welcome& welcome, PortIndex input, bool ever_wakes) {
  const std::string& name = welcome.description.inputs[input].name;
  const std::string remedy = fmt::format(
      "give the input a quantum, as in inputs.{}.quantum = 0.01, or wire an event of the plant to "
      "the module, or declare with `periodic` when it samples",
      name);
  if (!ever_wakes) {
    throw InputError(fmt::format(
        "input '{}' varies continuously, and nothing would wake the module to see that; {}", name,
        remedy));
  }
  warn(welcome, fmt::format("input '{}' varies continuously, but the module sees a change only "
                            "when something else wakes it, so it may react late or never; {}",
                            name, remedy));
}

OutputCheck::OutputCheck(const LaunchArguments& arguments, const Welcome& welcome)
    : welcome_(welcome) {
  for (const Port& port : welcome.description.outputs) {
    uses_.push_back(arguments.lists("unread", port.name) ? Use::unread : Use::read);
  }
}

void OutputCheck::check(PortIndex output, bool is_real, double value, Ticks time) {
  constexpr double exact_integers = 0x1p53;
  if (std::isfinite(value) &&
      (is_real || std::abs(value) < exact_integers || uses_[output] == Use::warned)) {
    return;
  }
  const std::string subject =
      fmt::format("output '{}' at {} s", welcome_.description.outputs[output].name,
                  welcome_.time_base.decimal(time));
  if (is_real) {
    throw RunError(subject + (std::isnan(value) ? " is NaN" : " is infinite"));
  }
  if (std::isnan(value)) {
    throw RunError(subject + " holds X or Z");
  }
  if (uses_[output] == Use::read || std::isinf(value)) {
    throw RunError(subject + " is too large: integers must stay below 2^53");
  }
  uses_[output] = Use::warned;
  warn(welcome_, subject + " reaches 2^53, so the results hold it rounded");
}

}  // namespace tandem::digital
