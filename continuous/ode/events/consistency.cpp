#include "continuous/ode/events/consistency.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "continuous/ode/integrate/trajectory.hpp"

namespace tandem {
namespace {

/// Of solving with frozen modes and settling them, beyond one for each mode.
constexpr std::size_t max_branch_rounds = 10;

}  // namespace

Consistency::Consistency(const Plant& plant, Probe& probe) : plant_(plant), probe_(probe) {
  const OdeModel& model = plant.model;
  if (model.has_unknowns()) {
    constraints_.emplace(plant, false);
  }
  if (constraints_ || !plant.delays.empty() ||
      std::ranges::any_of(model.states, &OdeState::starts_steady)) {
    start_.emplace(plant, true);
  }
}

SolverState Consistency::with_values(SolverState solver_state, Ticks tick,
                                     std::span<const double> x) const {
  const std::size_t states = plant_.model.states.size();
  solver_state.dense = restart_step(x.first(states), tick);
  if (x.size() > states) {
    auto inputs = std::make_shared<std::vector<HeldInput>>(*solver_state.inputs);
    for (std::size_t i = states; i < x.size(); ++i) {
      (*inputs)[plant_.model.inputs.size() + i - states].terms[0] = x[i];
    }
    solver_state.inputs = std::move(inputs);
  }
  return solver_state;
}

ImplicitSystem::Evaluate Consistency::evaluator(const SolverState& solver_state, Ticks tick,
                                                bool settles) {
  return [=, this](const Tape& tape, std::span<const double> x, std::span<double> results) {
    SolverState trial = with_values(solver_state, tick, x);
    if (settles) {
      settle_modes(probe_, trial, tick, Arrival::jump);
    }
    std::ranges::copy(probe_.values(tape, trial, tick), results.begin());
  };
}

/// First branch by branch, which gets across a jump in the equations. That can go round in circles,
/// as between the two limits of a saturation, where damped steps across the kinks do not.
bool Consistency::solve_with_modes(ImplicitSystem& system, SolverState& solver_state, Ticks tick,
                                   std::vector<double>& x) {
  const std::vector<double>& inertia = system.constraint_inertia();
  SolverState trial = solver_state;
  std::vector<double> values = x;
  for (std::size_t round = 0; round < max_branch_rounds + plant_.guards.size() &&
                              system.solve(values, inertia, evaluator(trial, tick, false));
       ++round) {
    trial = with_values(trial, tick, values);
    if (!settle_modes(probe_, trial, tick, Arrival::jump).drives) {
      solver_state = std::move(trial);
      x = std::move(values);
      return true;
    }
  }
  const bool solved = system.solve(x, inertia, evaluator(solver_state, tick, true));
  solver_state = with_values(solver_state, tick, x);
  settle_modes(probe_, solver_state, tick, Arrival::jump);
  return solved;
}

std::string Consistency::failure_text(const ImplicitSystem& system, Ticks tick) const {
  const std::vector<OdeState>& states = plant_.model.states;
  if (system.culprit() >= states.size()) {
    return "a delayed expression that reads itself has no initial value; give it one, as in "
           "if(t < 1, 0, delay(y, 1))";
  }
  const std::string name = in_quotes(states[system.culprit()].name);
  if (!states[system.culprit()].is_unknown) {
    return fmt::format(
        "no steady state was found to start in: {} does not settle; check the initial inputs, or "
        "give initial values nearer to it, or the values themselves if it would stick or slide "
        "there",
        name);
  }
  return fmt::format(
      "the constraints could not be solved for {} at {}: they have no solution near its {}, or do "
      "not determine it (an index higher than 1)",
      name, plant_.time_text(tick), tick == 0 ? "first guess" : "last value");
}

void Consistency::solve_start(SolverState& solver_state) {
  if (!start_) {
    return;
  }
  const std::vector<OdeState>& states = plant_.model.states;
  std::vector<double> inertia = start_->constraint_inertia();
  std::vector<double> x(inertia.size());
  for (std::size_t i = 0; i < states.size(); ++i) {
    x[i] = states[i].value;
    inertia[i] = states[i].starts_steady ? 0 : inertia[i];
  }
  solver_state = with_values(solver_state, 0, x);
  settle_modes(probe_, solver_state, 0, Arrival::start);
  bool solved = solve_with_modes(*start_, solver_state, 0, x);
  if (solved && inertia != start_->constraint_inertia()) {
    solved = start_->solve_steady(x, inertia, evaluator(solver_state, 0, true));
    solver_state = with_values(solver_state, 0, x);
    settle_modes(probe_, solver_state, 0, Arrival::jump);
  }
  solver_state.edit_discrete().failure = solved ? "" : failure_text(*start_, 0);
}

bool Consistency::solve_unknowns(SolverState& solver_state, Ticks tick, Arrival arrival) {
  if (!constraints_) {
    return false;
  }
  std::vector<double> before(plant_.model.states.size());
  probe_.states(solver_state, tick, before);
  std::vector<double> x = before;
  const auto has_jumped = [&] {
    for (std::size_t i = 0; i < x.size(); ++i) {
      if (std::fabs(x[i] - before[i]) > plant_.error_bound(i, x[i])) {
        return true;
      }
    }
    return false;
  };
  if (arrival == Arrival::flow &&
      constraints_->solve(x, constraints_->constraint_inertia(),
                          evaluator(solver_state, tick, false)) &&
      !has_jumped()) {
    // A correction within the error must not take back a crossing that has just been reported.
    solver_state = with_values(solver_state, tick, x);
    keep_modes(probe_, solver_state, tick);
    return false;
  }
  x = before;
  const bool solved = solve_with_modes(*constraints_, solver_state, tick, x);
  solver_state.edit_discrete().failure = solved ? "" : failure_text(*constraints_, tick);
  return has_jumped();
}

}  // namespace tandem
