#include "formal/flowpipe/proof.hpp"

#include <algorithm>
#include <chrono>

#include "base/stopwatch.hpp"
#include "formal/flowpipe/explorer.hpp"
#include "formal/hybrid/horizon.hpp"
#include "formal/hybrid/quanta.hpp"

namespace tandem::flowpipe {
namespace {

constexpr std::uint64_t states_of_machines = 200'000;
/// Steps are halved at most this often.
constexpr int max_fineness = 9;

std::optional<Task> task_for(const System& system, const Wiring& wiring, const Property& claim,
                             const std::vector<std::string>& measures, CheckLimits limits) {
  hybrid::PlantBuilder builder(system);
  const auto is_value = [&](const std::string& name) {
    return name == "t" || (builder.owns(name) && !builder.is_event(name));
  };
  if (claim.form != Property::Form::always || !std::ranges::all_of(names_in(claim.p), is_value)) {
    return std::nullopt;
  }
  Task task{.claim = builder.expand(claim.p)};
  builder.expand(Expression::name("t"));
  for (const std::string& name : measures) {
    builder.measure(name);
  }
  task.plant = builder.finish();
  const std::optional<Duration> horizon = hybrid::horizon_of(claim);
  const Duration span = horizon.value_or(system.time_base.duration(system.stop));
  limits.states = states_of_machines;
  std::optional<InputRanges> inputs = InputRanges::find(system, wiring, task.plant, span, limits);
  if (!inputs || span.is_zero() || task.plant.has_held_links) {
    return std::nullopt;
  }
  task.inputs = std::move(*inputs);
  task.tick = system.time_base.seconds(1);
  task.has_horizon = horizon.has_value();
  task.seconds = span.seconds() * (1 + 1e-6);  // an irrational time was rounded to seven digits

  // The ticks of a run show only where something switches.
  const hybrid::PlantModel& plant = task.plant;
  const Box anywhere(plant.arguments().size(), Interval::whole());
  const bool switches = !plant.events.empty() || !plant.inputs.empty() ||
                        std::ranges::any_of(plant.variables, [&](const hybrid::Variable& variable) {
                          return plant.function(variable.derivative).may_switch(anywhere);
                        });
  for (const double motion : hybrid::Quanta(plant, task.seconds).resolution().negligible) {
    task.top_speeds.push_back(switches ? motion / system.time_base.seconds(1) : anywhere[0].hi);
  }
  return task;
}

/// A part of the initial states.
struct Piece {
  Box box;
  int fineness = 0;
  std::size_t splits = 0;
};

}  // namespace

std::optional<Attempt> prove(const System& system, const Wiring& wiring, const Property& claim,
                             const std::vector<std::string>& measures, const CheckLimits& limits,
                             double max_work) {
  const std::optional<Task> task = task_for(system, wiring, claim, measures, limits);
  if (!task) {
    return std::nullopt;
  }
  const std::vector<hybrid::Variable>& variables = task->plant.variables;
  Stopwatch spent;
  Explorer explorer(*task, [&](double work) {
    return limits.seconds > 0 ? spent.elapsed() > std::chrono::duration<double>(limits.seconds)
                              : work > max_work;
  });
  Attempt attempt{.assumptions = hybrid::assumptions_of(task->plant)};
  std::vector<Piece> open(1);
  std::vector<std::size_t> ranged;
  for (const hybrid::Variable& variable : variables) {
    if (!variable.start && !variable.initial.is_point()) {
      ranged.push_back(open[0].box.size());
    }
    open[0].box.push_back(variable.initial);
  }
  while (!open.empty()) {
    Piece& piece = open.back();
    if (explorer.proves(piece.box, piece.fineness)) {
      hybrid::include(attempt.ranges, explorer.ranges());
      ++attempt.pieces;
      open.pop_back();
      continue;
    }
    if (explorer.has_given_up() || piece.fineness >= max_fineness) {
      for (const std::size_t i : ranged) {
        attempt.suspect.emplace_back(variables[i].name, piece.box[i]);
      }
      return attempt;
    }
    // If the middle alone fails too, then the steps are at fault and not the size of the piece.
    Box middle = piece.box;
    for (const std::size_t i : ranged) {
      middle[i] = middle[i].midpoint();
    }
    if (ranged.empty() || !explorer.proves(middle, piece.fineness)) {
      ++piece.fineness;
      continue;
    }
    const std::size_t cut = ranged[piece.splits++ % ranged.size()];
    piece.fineness += piece.splits % ranged.size() == 0 ? 1 : 0;
    Piece other = piece;
    piece.box[cut].hi = other.box[cut].lo = middle[cut].lo;
    open.push_back(std::move(other));
  }
  attempt.is_proved = true;
  return attempt;
}

}  // namespace tandem::flowpipe
