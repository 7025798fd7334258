#include "formal/flowpipe/inputs.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace tandem::flowpipe {
namespace {

constexpr double max_input_windows = 512;

/// The values of the input from the least code that a window saw to the greatest.
Interval values_between(const ValueDomain& domain, std::int64_t low, std::int64_t high) {
  Interval range = hull(domain.value(low), domain.value(high));
  for (std::int64_t code = low; code < high && !domain.table.empty(); ++code) {
    range = hull(range, domain.value(code));
  }
  return range;
}

}  // namespace

std::optional<InputRanges> InputRanges::find(const System& system, const Wiring& wiring,
                                             const hybrid::PlantModel& plant,
                                             const Duration& horizon, const CheckLimits& limits) {
  const Translation translation(system, wiring, {});
  bool reads_plant = false;
  BuildOptions options;
  options.plant.condition = [&](const Expression& part, bool) {
    reads_plant = true;
    return is_boolean(part) || part.op == Op::name ? std::optional<std::string>("true")
                                                   : std::nullopt;
  };
  const TimedModel model = translation.build(options);
  if (reads_plant || !translation.heard_plant_outputs().empty()) {
    return std::nullopt;
  }

  // Machines cannot tell apart the times between two multiples of their unit.
  InputRanges ranges;
  const double units = std::ceil(horizon.seconds() / model.unit.seconds()) + 1;
  const double width = std::ceil(units / max_input_windows);
  ranges.window_seconds_ = width * model.unit.seconds();
  ranges.windows_.resize(
      units + width < max_coded_integer ? static_cast<std::size_t>(std::ceil(units / width)) : 0);
  std::vector<Term> inputs;
  std::vector<uppaal::QueryText> queries{model.document.queries.back()};
  for (const std::string& name : plant.inputs) {
    const Term& input = inputs.emplace_back(translation.value_of(name).value());
    ranges.ever_.push_back(values_between(input.domain, input.domain.low, input.domain.high));
    for (std::size_t k = 0; k < ranges.windows_.size(); ++k) {
      for (const char* extremum : {"inf", "sup"}) {
        const double start = width * static_cast<double>(k);
        queries.push_back({fmt::format("{}{{Bus.idle && t > {:.0f} && t < {:.0f}}}: {}", extremum,
                                       start, start + width, input.text)});
      }
    }
  }
  const std::vector<CheckResult> results = Checker(model.document).check_all(queries, limits);
  auto result = results.begin();
  if (result++->verdict.outcome != Outcome::satisfied) {
    return std::nullopt;
  }
  const auto next_or = [&](std::int64_t unknown) -> std::int64_t {
    const CheckResult& found = *result++;
    const bool is_known = found.verdict.outcome == Outcome::satisfied &&
                          found.extrema.front().kind == Extremum::Kind::attained;
    return is_known ? found.extrema.front().value : unknown;
  };
  for (const Term& input : inputs) {
    for (hybrid::Box& window : ranges.windows_) {
      const std::int64_t low = next_or(input.domain.low);
      window.push_back(values_between(input.domain, low, next_or(input.domain.high)));
    }
  }
  for (const hybrid::Disturbance& disturbance : plant.disturbances) {
    ranges.ever_.push_back(disturbance.range);
    for (hybrid::Box& window : ranges.windows_) {
      window.push_back(disturbance.range);
    }
  }
  return ranges;
}

hybrid::Box InputRanges::during(Interval seconds) const {
  const Interval position = seconds / window_seconds_ * Interval(1 - 1e-12, 1 + 1e-12);
  if (!(position.hi < static_cast<double>(windows_.size()))) {
    return ever_;
  }
  auto window = static_cast<std::size_t>(std::max(0.0, position.lo));
  hybrid::Box ranges = windows_[window];
  while (static_cast<double>(++window) <= position.hi) {
    hybrid::include(ranges, windows_[window]);
  }
  return ranges;
}

}  // namespace tandem::flowpipe
