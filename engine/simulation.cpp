#include "engine/simulation.hpp"

#include <fmt/core.h>

#include "engine/caller.hpp"
#include "engine/launch/launch.hpp"

namespace tandem {

struct Simulation::State {
  State(std::shared_ptr<const RunSetup> given, SimulationHooks hooks)
      : setup(std::move(given)),
        plan(setup->plan),
        caller(plan.caller ? std::make_unique<CallerSide>(plan.wiring, *plan.caller) : nullptr),
        launch(*setup, std::move(hooks), caller ? caller->simulator() : nullptr) {}

  CallerSide& side() const {
    if (!caller) {
      throw InputError("this simulation was not opened as interactive; it can only run to its end");
    }
    return *caller;
  }

  /// Runs until the caller has its turn, or the run is over.
  void proceed() {
    while (const Request* request = launch.proceed()) {
      if (caller->preview(*request)) {
        now = request->now.ticks;
        return;
      }
    }
    outcome = launch.finish();
    now = outcome->reached;
    if (caller) {
      caller->take_last_row(launch.last_row());
    }
  }

  void require_no_failure() const {
    if (outcome && !outcome->failure.empty()) {
      throw RunError(outcome->failure);
    }
  }

  void require_open() const {
    require_no_failure();
    if (outcome) {
      throw InputError(fmt::format("the run has ended at t = {} s", decimal(now)));
    }
  }

  std::string decimal(Ticks time) const { return plan.system.time_base.decimal(time); }

  std::shared_ptr<const RunSetup> setup;
  const Plan& plan;
  std::unique_ptr<CallerSide> caller;
  Launch launch;
  Ticks now = 0;
  std::optional<RunOutcome> outcome;
};

Simulation::Simulation(SimulationSettings settings, SimulationHooks hooks)
    : Simulation(std::make_shared<RunSetup>(std::move(settings), hooks.notify), hooks) {}

Simulation::Simulation(std::shared_ptr<const RunSetup> setup, SimulationHooks hooks) {
  try {
    state_ = std::make_unique<State>(setup, std::move(hooks));
    if (state_->caller) {
      state_->proceed();
      state_->require_no_failure();
    }
  } catch (const std::exception&) {
    if (setup->files) {
      setup->files->remove_if_empty();
    }
    throw;
  }
}

Simulation::~Simulation() {
  try {
    close();
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): nobody is left to tell
  }
}

const Plan& Simulation::plan() const {
  return state_->plan;
}

Duration Simulation::now() const {
  return plan().system.time_base.duration(state_->now);
}

bool Simulation::has_ended() const {
  return state_->outcome.has_value();
}

std::vector<std::string> Simulation::advance_to(const Duration& time,
                                                const std::vector<std::string>& events) {
  CallerSide& caller = state_->side();
  state_->require_open();
  const Ticks until = plan().system.time_base.ticks(time);
  if (until < state_->now) {
    throw InputError(fmt::format("cannot go back from t = {} s to {}", state_->decimal(state_->now),
                                 time.text()));
  }
  if (until > plan().system.stop) {
    throw InputError(fmt::format("{} is past the stop time, {} s; set system.stop", time.text(),
                                 state_->decimal(plan().system.stop)));
  }
  caller.await(until, events);
  state_->proceed();
  state_->require_no_failure();
  return caller.take_events();
}

std::vector<std::string> Simulation::advance_until(const std::vector<std::string>& events) {
  return advance_to(plan().system.time_base.duration(plan().system.stop), events);
}

double Simulation::get(std::string_view port) {
  CallerSide& caller = state_->side();
  const double& value = caller.value_of(port);
  if (!has_ended() && caller.has_unsent_values()) {
    caller.await(state_->now, {});
    state_->proceed();
  }
  state_->require_no_failure();
  return value;
}

void Simulation::set(std::string_view input, double value) {
  CallerSide& caller = state_->side();
  state_->require_open();
  caller.set(input, value);
}

const RunOutcome& Simulation::run_to_end() {
  if (!has_ended()) {
    if (state_->caller) {
      state_->caller->await(never, {});
    }
    state_->proceed();
  }
  return state_->outcome.value();
}

const RunOutcome& Simulation::close() {
  if (!has_ended() && state_->caller) {
    state_->caller->stop();
  } else if (!has_ended()) {
    state_->launch.abandon("the simulation was closed before it ran");
  }
  return run_to_end();
}

}  // namespace tandem
