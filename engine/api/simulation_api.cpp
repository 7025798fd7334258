// The C interface to Simulation. No exception leaves it.
#include <tandem/simulation.h>

#include <algorithm>
#include <cmath>
#include <new>

#include "engine/import/system_source.hpp"
#include "engine/results/summary.hpp"
#include "engine/simulation.hpp"

using tandem::Duration;
using tandem::InputError;

struct tandem_simulation {
  void set_option(const std::string& name, const std::string& value) {
    require_unstarted();
    if (name == "set") {
      settings.overrides.push_back(value);
    } else if (name == "stop") {
      settings.overrides.push_back("system.stop=" +
                                   tandem::Setting("", value, {"stop"}).as_duration().text());
    } else if (name == "out") {
      settings.results = value;
    } else if (name == "record") {
      settings.recorded.push_back(value);
    } else if (name == "files") {
      settings.files = tandem::FileChoice(value);
    } else if (name == "input") {
      input = value;
    } else {
      throw InputError(
          "unknown option " + tandem::in_quotes(name) +
          tandem::suggestion(name, {"set", "stop", "out", "record", "files", "input"}));
    }
  }

  void require_unstarted() const {
    if (simulation) {
      throw InputError("the simulation has started");
    }
  }

  void start(bool interactive) {
    require_unstarted();
    source.emplace(settings.system, settings.overrides, input);
    std::ranges::for_each(source->warnings(), hooks.notify);
    tandem::SimulationSettings own = settings;
    own.system = source->file();
    own.overrides = source->overrides();
    own.interactive = interactive;
    setup = std::make_shared<tandem::RunSetup>(std::move(own), hooks.notify);
    simulation.emplace(setup, hooks);
  }

  tandem::Simulation& started() {
    if (!simulation) {
      throw InputError("the simulation has not been started");
    }
    return *simulation;
  }

  Duration stop() const { return setup->plan.system.time_base.duration(setup->plan.system.stop); }

  /// The time that was asked for is kept unrounded, so that steps of 1/60 s do not drift.
  void advance(double seconds, const std::vector<std::string>& events) {
    tandem::Simulation& run = started();
    if (!(seconds >= 0)) {
      throw InputError("the time to advance by must be a number of seconds, 0 or more");
    }
    const tandem::TimeBase& base = setup->plan.system.time_base;
    if (seconds > 0 && !run.has_ended() && run.now() == stop()) {
      throw InputError("the run is at its stop time, " + stop().text() + "; give a later one");
    }
    const Duration from = base.ticks(aim) == base.ticks(run.now()) ? aim : run.now();
    const Duration to = seconds >= stop().seconds()
                            ? stop()
                            : std::min(stop(), from + Duration::from_seconds(seconds));
    happened = run.advance_to(to, events);
    aim = to;
  }

  void take_outcome(const tandem::RunOutcome& outcome) {
    if (summary.empty()) {
      summary =
          tandem::summary_text(setup->plan, &outcome, setup->transport, setup->wall_seconds());
    }
    if (outcome.status == tandem::ExitStatus::failed) {
      throw tandem::RunError(outcome.failure);
    }
  }

  tandem::SimulationSettings settings;
  std::filesystem::path input;
  tandem::SimulationHooks hooks;
  std::optional<tandem::SystemSource> source;
  std::shared_ptr<const tandem::RunSetup> setup;
  std::optional<tandem::Simulation> simulation;
  Duration aim;
  std::vector<std::string> happened;
  std::string summary;
  std::string error;
};

namespace {

template <typename Action>
int attempt(tandem_simulation* simulation, Action action) {
  if (simulation == nullptr) {
    return TANDEM_SIMULATION_BAD_INPUT;
  }
  try {
    action(*simulation);
    return TANDEM_SIMULATION_OK;
  } catch (const InputError& error) {
    simulation->error = error.what();
    return TANDEM_SIMULATION_BAD_INPUT;
  } catch (const std::exception& error) {
    simulation->error = error.what();
    return TANDEM_SIMULATION_FAILED;
  }
}

template <typename Pointer>
Pointer given(Pointer pointer) {
  if (pointer == nullptr) {
    throw InputError("an argument is a null pointer");
  }
  return pointer;
}

}  // namespace

tandem_simulation* tandem_simulation_new(const char* system) {
  try {
    return new tandem_simulation{.settings = {.system = system != nullptr ? system : ""}};
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
}

int tandem_simulation_option(tandem_simulation* simulation, const char* name, const char* value) {
  return attempt(simulation, [&](auto& own) { own.set_option(given(name), given(value)); });
}

int tandem_simulation_on_warning(tandem_simulation* simulation, void (*take)(const char*, void*),
                                 void* context) {
  return attempt(simulation, [&](auto& own) {
    own.require_unstarted();
    own.hooks.notify = [take = given(take), context](const std::string& line) {
      take(line.c_str(), context);
    };
  });
}

int tandem_simulation_on_poll(tandem_simulation* simulation, int (*is_interrupted)(void*),
                              void* context) {
  return attempt(simulation, [&](auto& own) {
    own.require_unstarted();
    own.hooks.interruption = [ask = given(is_interrupted), context] {
      return std::string(ask(context) != 0 ? "the run was interrupted" : "");
    };
  });
}

int tandem_simulation_start(tandem_simulation* simulation) {
  return attempt(simulation, [](auto& own) { own.start(true); });
}

int tandem_simulation_advance(tandem_simulation* simulation, double seconds,
                              const char* const* events, int count) {
  return attempt(simulation, [&](auto& own) {
    std::vector<std::string> names;
    names.reserve(std::max(count, 0));
    for (int i = 0; i < count; ++i) {
      names.emplace_back(given(given(events)[i]));
    }
    own.advance(seconds, names);
  });
}

int tandem_simulation_happened(const tandem_simulation* simulation, const char* event) {
  return simulation != nullptr && event != nullptr &&
                 std::ranges::count(simulation->happened, event) > 0
             ? 1
             : 0;
}

double tandem_simulation_time(const tandem_simulation* simulation) {
  return simulation != nullptr && simulation->simulation ? simulation->simulation->now().seconds()
                                                         : std::nan("");
}

int tandem_simulation_has_ended(const tandem_simulation* simulation) {
  if (simulation == nullptr || !simulation->simulation) {
    return 0;
  }
  const tandem::Simulation& run = *simulation->simulation;
  return run.has_ended() || run.now() == simulation->stop() ? 1 : 0;
}

int tandem_simulation_get(tandem_simulation* simulation, const char* port, double* value) {
  return attempt(simulation, [&](auto& own) { *given(value) = own.started().get(given(port)); });
}

int tandem_simulation_set(tandem_simulation* simulation, const char* input, double value) {
  return attempt(simulation, [&](auto& own) { own.started().set(given(input), value); });
}

int tandem_simulation_run(tandem_simulation* simulation) {
  return attempt(simulation, [](auto& own) {
    if (!own.simulation) {
      own.start(false);
    }
    own.take_outcome(own.started().run_to_end());
  });
}

int tandem_simulation_close(tandem_simulation* simulation) {
  return attempt(simulation, [](auto& own) { own.take_outcome(own.started().close()); });
}

const char* tandem_simulation_summary(const tandem_simulation* simulation) {
  return simulation != nullptr && !simulation->summary.empty() ? simulation->summary.c_str()
                                                               : nullptr;
}

const char* tandem_simulation_error(const tandem_simulation* simulation) {
  return simulation != nullptr ? simulation->error.c_str() : "there is no simulation";
}

void tandem_simulation_free(tandem_simulation* simulation) {
  delete simulation;
}
