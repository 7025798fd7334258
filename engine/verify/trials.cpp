#include "engine/verify/trials.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "engine/verify/stand_ins.hpp"
#include "formal/hybrid/horizon.hpp"
#include "model/machine/guard.hpp"

namespace tandem {
namespace {

constexpr std::size_t max_corner_ranges = 4;
constexpr std::size_t plain_corner_ranges = 2;
constexpr std::chrono::seconds brief_time_limit(5);
/// The relative tolerances of a trial, and of the second one that confirms it.
constexpr double trial_tolerance = 1e-10;
constexpr double confirming_tolerance = 1e-12;

bool agree(const Verdict& first, const Verdict& second) {
  const double a = first.time.value_or(Duration()).seconds();
  const double b = second.time.value_or(Duration()).seconds();
  return first.outcome == second.outcome && std::fabs(a - b) <= 1e-4 * std::max(a, b);
}

/// One from the middle of `start`, and one from each corner of the ranges, of which every so many
/// go together. The extremes of a plant's behaviour are mostly at those corners.
std::vector<Replay> with_starts(const Replay& base, const HybridTrials::Ranges& start,
                                const HybridTrials::Ranges& ranges, std::size_t period) {
  std::vector<Replay> replays;
  const auto add = [&](const HybridTrials::Ranges& some, const auto& pick) {
    Replay& replay = replays.emplace_back(base);
    for (std::size_t i = 0; i < some.size(); ++i) {
      replay.overrides.push_back(fmt::format("{}={:.17e}", some[i].first, pick(some[i].second, i)));
    }
  };
  add(start, [](Interval range, std::size_t) { return range.midpoint(); });
  for (std::size_t corner = 0; corner < 1U << std::min(ranges.size(), period); ++corner) {
    add(ranges, [&](Interval range, std::size_t i) {
      return (corner >> (i % period) & 1) != 0 ? range.hi : range.lo;
    });
  }
  return replays;
}

HybridTrials::Ranges all_ranges(const System& system) {
  HybridTrials::Ranges ranges;
  for (const Component& component : system.components) {
    const auto add = [&](const OdeValue& value) {
      if (!value.definition && !value.range.is_point()) {
        ranges.emplace_back(component.name + "." + value.name, value.range);
      }
    };
    if (component.kind == "ode") {
      const OdeModel model = read_ode(component);
      std::ranges::for_each(model.parameters, add);
      std::ranges::for_each(model.inputs, add);
      std::ranges::for_each(model.states, add);
    }
  }
  return ranges;
}

}  // namespace

HybridTrials::HybridTrials(const System& system, std::vector<std::string> overrides,
                           Patience patience)
    : system_(system),
      overrides_(std::move(overrides)),
      time_limit_(patience == Patience::brief ? brief_time_limit : trial_time_limit) {}

std::vector<Replay> HybridTrials::candidates(const hybrid::Suspicion& suspicion,
                                             const hybrid::PlantModel& plant,
                                             const Duration& patience) const {
  Replay base = suspicion.run.replay;

  // The real plant may be slower than the abstract one. Doubling lets searches share runs.
  base.stop = system_.time_base.duration(std::max<Ticks>(system_.stop, 1));
  while (base.stop.seconds() < 2 * suspicion.run.end.seconds() + patience.seconds()) {
    base.stop = base.stop * 2;
  }
  drop_stand_in_choices(base, system_);
  Ranges ranges;
  for (const hybrid::Variable& variable : plant.variables) {
    if (!variable.start && !variable.initial.is_point()) {
      ranges.emplace_back(variable.name, variable.initial);
    }
  }
  for (const auto& [name, range] : plant.disturbances) {
    ranges.emplace_back(name, range);
  }
  return with_starts(base, suspicion.start, ranges, max_corner_ranges);
}

Replay HybridTrials::with_accuracy(Replay replay, double tolerance) const {
  for (const Component& component : system_.components) {
    if (component.kind == "ode") {
      const double atol = std::min(read_ode(component).atol, 1e-10) * tolerance / 1e-8;
      replay.overrides.insert(replay.overrides.end(),
                              {component.name + ".solver=cvode",
                               fmt::format("{}.rtol={:.0e}", component.name, tolerance),
                               fmt::format("{}.atol={:.0e}", component.name, atol)});
    }
  }
  return replay;
}

const TrialRecord& HybridTrials::run(Replay replay) {
  replay.overrides.insert(replay.overrides.begin(), overrides_.begin(), overrides_.end());
  const auto [entry, is_new] = records_.try_emplace(to_text(replay));
  if (is_new) {
    entry->second = run_trial(system_.file, entry->first, time_limit_);
  }
  return entry->second;
}

Counterexample HybridTrials::story(const Replay& replay, const std::optional<Duration>& end) {
  Counterexample told{.end = end.value_or(replay.stop), .replay = replay, .simulated = true};
  for (const auto& [time, source, value] : run(replay).events) {
    const std::size_t dot = source.find('.');
    const std::string port = source.substr(dot + 1);
    if (Duration::parse(time) <= told.end) {
      told.happenings.push_back({.time = Duration::parse(time),
                                 .component = source.substr(0, dot),
                                 .text = fmt::format("{} = {}", port, value),
                                 .values = {{port, std::strtod(value.c_str(), nullptr)}}});
    }
  }
  return told;
}

std::optional<ConfirmedRun> HybridTrials::find(const Property& property, Outcome outcome,
                                               const hybrid::Suspicion& suspicion,
                                               const hybrid::PlantModel& plant) {
  return confirm(candidates(suspicion, plant, property.within.value_or(Duration())), property,
                 outcome);
}

std::optional<ConfirmedRun> HybridTrials::find_plainly(const Property& property, Outcome outcome,
                                                       const Ranges& start) {
  Replay base;
  base.stop = system_.time_base.duration(system_.stop);
  // A claim about a bounded time needs runs of that length.
  Property claim = property;
  if (claim.form == Property::Form::possibly) {
    claim = {.p = negation(property.p)};
  }
  base.stop = std::max(base.stop, hybrid::horizon_of(claim).value_or(base.stop));
  return confirm(with_starts(base, start, all_ranges(system_), plain_corner_ranges), property,
                 outcome);
}

std::optional<ConfirmedRun> HybridTrials::confirm(const std::vector<Replay>& candidates,
                                                  const Property& property, Outcome outcome) {
  const auto verdict_of = [&](const Replay& replay) {
    const TrialRecord& record = run(replay);
    const auto found = record.verdicts.find(property.name);
    return found != record.verdicts.end() ? std::optional(found->second) : std::nullopt;
  };
  for (const Replay& candidate : candidates) {
    const Replay replay = with_accuracy(candidate, trial_tolerance);
    const std::optional<Verdict> first = verdict_of(replay);
    if (!first || first->outcome != outcome) {
      continue;
    }
    const std::optional<Verdict> second =
        verdict_of(with_accuracy(candidate, confirming_tolerance));
    if (!second || !agree(*first, *second)) {
      continue;
    }
    ConfirmedRun confirmed{story(replay, first->time), first->detail};
    for (const std::string& assignment : candidate.overrides) {
      const std::size_t equals = assignment.find('=');
      confirmed.start.push_back(fmt::format("with {} = {}", assignment.substr(0, equals),
                                            std::strtod(assignment.c_str() + equals + 1, nullptr)));
    }
    return confirmed;
  }
  return std::nullopt;
}

std::optional<std::string> HybridTrials::find_escape(const std::string& state, Interval limits,
                                                     const hybrid::Suspicion& suspicion,
                                                     const hybrid::PlantModel& plant) {
  const std::size_t dot = state.find('.');
  const double margin = 1e-8 * limits.magnitude();
  const std::string event =
      fmt::format("{0}.events.{1}={2} < {3} || {2} > {4}", state.substr(0, dot), escape_event,
                  state.substr(dot + 1), limits.lo - margin, limits.hi + margin);
  for (Replay& candidate : candidates(suspicion, plant, {})) {
    candidate.overrides.push_back(event);
    if (const std::optional<std::string>& time =
            run(with_accuracy(candidate, trial_tolerance)).escape) {
      return time;
    }
  }
  return std::nullopt;
}

}  // namespace tandem
