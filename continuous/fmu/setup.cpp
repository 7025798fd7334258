#include "continuous/fmu/setup.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "continuous/fmu/archive.hpp"
#include "continuous/fmu/variables.hpp"

namespace tandem::fmi {
namespace {

void choose_mode(const ModelDescription& model, const Setting& settings, Setup& setup) {
  const Setting* mode = settings.find("mode");
  if (!model.model_exchange && !model.co_simulation) {
    settings.at("file").fail(
        "the FMU offers neither model exchange nor co-simulation; scheduled execution is not "
        "supported");
  }
  // Model exchange comes first: its events are exact, and it can always retreat.
  setup.model_exchange = mode != nullptr ? mode->as_choice({"model_exchange", "co_simulation"}) == 0
                                         : model.model_exchange.has_value();
  const auto& offered = setup.model_exchange ? model.model_exchange : model.co_simulation;
  if (!offered) {
    settings.at("mode").fail(fmt::format(
        "the FMU offers only '{}'", setup.model_exchange ? "co_simulation" : "model_exchange"));
  }
  setup.can = *offered;
}

std::string find_binary(const Archive& archive, Setup& setup, const Setting& file) {
  const std::vector<std::string> names = archive.names();
  const std::string path = fmt::format("binaries/{}/{}.so", this_platform, setup.can.identifier);
  const std::string old_path = fmt::format("binaries/linux64/{}.so", setup.can.identifier);
  const bool old = setup.version <= 2 && std::string_view(this_platform) == "x86_64-linux";
  for (const std::string& candidate : {old ? old_path : path, path}) {
    if (std::ranges::count(names, candidate) != 0) {
      return candidate;
    }
  }
  setup.sources_to_build = find_sources(archive, setup.file, setup.can);
  if (!setup.sources_to_build.empty()) {
    return fmt::format("binaries/{}/built-from-sources.so", this_platform);
  }
  const std::string& wanted = old ? old_path : path;
  const std::string folder = wanted.substr(0, wanted.rfind('/') + 1);
  std::set<std::string> platforms;
  for (const std::string& name : names) {
    const std::string_view top = "binaries/";
    if (name.starts_with(folder) && name.ends_with(".so")) {
      file.fail(
          fmt::format("the FMU's binary is {}, but its modelIdentifier calls for {}; rename it",
                      in_quotes(name), in_quotes(wanted)));
    }
    if (name.starts_with(top) && !name.ends_with('/')) {
      platforms.insert(name.substr(top.size(), name.find('/', top.size()) - top.size()));
    }
  }
  std::string offered;
  for (const std::string& platform : platforms) {
    offered += (offered.empty() ? "; it has binaries for " : ", ") + in_quotes(platform);
  }
  file.fail(fmt::format(
      "the FMU has no binary for this platform: {} is missing{}, and {}. Export it for {}",
      in_quotes(wanted), offered,
      setup.version == 1 ? "FMI 1.0 cannot say how sources are to be compiled"
                         : "it lists no C sources",
      this_platform));
}

/// A step from the description, if it is one that this run can use.
std::optional<Duration> usable_step(double seconds, const TimeBase& base) {
  if (!(seconds >= base.seconds(1) && seconds < base.seconds(max_ticks))) {
    return std::nullopt;
  }
  // 0.016666666666666666 stands for 1/60, and the instants of the two would drift apart.
  const double rate = std::round(1 / seconds);
  return std::abs(rate * seconds - 1) < 1e-14 ? Duration(1, static_cast<Wide>(rate))
                                              : Duration::from_seconds(seconds);
}

void choose_step(const ModelDescription& model, const Setting& settings, Setup& setup) {
  const Duration share =
      setup.base.duration(std::max<Ticks>(1, setup.stop / default_steps_per_run));
  const Setting* given = settings.find("step");
  setup.step = given != nullptr ? given->as_positive_duration() : share;
  if (given != nullptr &&
      (setup.step < setup.base.duration(1) || setup.base.ticks(setup.step) == never)) {
    given->fail("the step does not fit the resolution of " + setup.base.tick_text());
  }
  if (setup.model_exchange) {
    return;
  }
  const std::optional<Duration> internal = usable_step(setup.can.internal_step, setup.base);
  if (given == nullptr) {
    const auto preferred = usable_step(model.default_step, setup.base);
    setup.step = preferred.value_or(setup.can.varies_step ? share : internal.value_or(share));
  }
  if (internal) {
    const double ratio = setup.step.seconds() / internal->seconds();
    const Duration whole = *internal * std::max<std::int64_t>(1, std::llround(ratio));
    if (given != nullptr && std::abs(whole.seconds() / setup.step.seconds() - 1) > 1e-9) {
      given->fail("the step must be a multiple of the FMU's internal step, " + internal->text());
    }
    setup.step = whole;
  }
  setup.quantum = setup.can.varies_step ? internal.value_or(Duration()) : setup.step;
}

/// FMI 2.0 cannot declare an internal step, so a default step is taken to be one.
void describe_abilities(const ModelDescription& model, Setup& setup) {
  Description& description = setup.description;
  description.can_retreat = setup.model_exchange || setup.can.saves_state;
  description.takes_waveforms = description.gives_waveforms = true;
  description.hosting = setup.can.once_per_process ? Hosting::own_process : Hosting::with_others;
  if (setup.model_exchange) {
    description.atol = setup.atol.value_or(default_atol);
    description.equations = setup.can.once_per_process ? Equations::hidden : Equations::callable;
  } else {
    description.step = setup.base.ticks(setup.step);
    description.on_grid = !setup.quantum.is_zero() || usable_step(model.default_step, setup.base);
  }
}

std::optional<double> tolerance_at(const Setting& settings, std::string_view key) {
  const Setting* setting = settings.find(key);
  if (setting == nullptr) {
    return std::nullopt;
  }
  if (setting->as_number() <= 0) {
    setting->fail("a tolerance must be positive");
  }
  return setting->as_number();
}

/// Such a clock is the importer's to tick, so what depends on it would stand still.
void refuse_input_clocks(const ModelDescription& model, const Setting& file) {
  for (const Variable& variable : model.variables) {
    if (variable.type == Type::clock && variable.causality == Causality::input) {
      file.fail("the FMU has the input clock " + in_quotes(variable.name) +
                ", and clocks are not supported; export it with time events in their place");
    }
  }
}

/// The keys that are no variables. The last two yield to a variable of their name.
std::vector<std::string> own_keys(const ModelDescription& model) {
  std::vector<std::string> keys{"file",       "mode",   "step",    "rtol",  "atol",
                                "parameters", "inputs", "outputs", "events"};
  for (const char* key : {"start_time", "trust_saved_state"}) {
    if (const Variable* variable = model.find(key); variable == nullptr || !variable->settable) {
      keys.emplace_back(key);
    }
  }
  return keys;
}

void read_start_and_trust(const std::vector<std::string>& keys, const Setting& settings,
                          Setup& setup) {
  const auto own = [&](const char* key) {
    return std::ranges::count(keys, key) > 0 ? settings.find(key) : nullptr;
  };
  if (const Setting* start = own("start_time")) {
    setup.start_time = start->is_number() ? start->as_number() : start->as_duration().seconds();
  }
  if (const Setting* trust = own("trust_saved_state")) {
    setup.can.saves_state &= trust->as_bool();
  }
}

}  // namespace

ModelDescription read_model_description(const std::filesystem::path& fmu) {
  return parse_model_description(Archive(fmu).model_description(), fmu / "modelDescription.xml");
}

Setup read_setup(const Component& component, const System& system) {
  const Setting& settings = component.settings;
  const Setting& file = settings.at("file");
  std::error_code error;
  if (!std::filesystem::is_regular_file(file.as_path(), error)) {
    file.fail(fmt::format("cannot read {}: {}", in_quotes(file.as_string()),
                          error ? error.message() : "it is not a file"));
  }
  const Archive archive(file.as_path());
  const ModelDescription model =
      parse_model_description(archive.model_description(), file.as_path() / "modelDescription.xml");
  Setup setup{.name = component.name,
              .file = file.as_path(),
              .version = model.version,
              .token = model.token,
              .state_count = model.state_count,
              .indicator_count = model.indicator_count,
              .base = system.time_base,
              .stop = system.stop,
              .rtol = tolerance_at(settings, "rtol"),
              .atol = tolerance_at(settings, "atol"),
              .description = {.domain = Domain::continuous}};
  setup.negated = model.negated;
  const std::vector<std::string> keys = own_keys(model);
  const auto constants = bind_variables(model, settings, keys, setup);
  choose_mode(model, settings, setup);
  refuse_input_clocks(model, file);
  read_start_and_trust(keys, settings, setup);
  setup.binary = find_binary(archive, setup, file);
  choose_step(model, settings, setup);
  if (setup.atol && !setup.model_exchange) {
    settings.at("atol").fail("a co-simulation FMU takes only a relative tolerance, 'rtol'");
  }
  for (const Variable& variable : model.variables) {
    if (variable.causality == Causality::independent && variable.type == Type::float64) {
      setup.own_time = variable.reference;
    }
  }
  for (const Connection& connection : system.connections) {
    setup.input_connected |= connection.to.component == component.name;
    const auto port = connection.from.component == component.name
                          ? find_port(setup.description.outputs, connection.from.port)
                          : std::nullopt;
    setup.output_connected |= port && setup.description.outputs[*port].type == PortType::continuous;
  }
  setup.max_step = system.max_step.value_or(never);
  setup.coupling_tolerance = system.coupling_tolerance;
  describe_abilities(model, setup);
  setup.events = OutputEvents(component, setup.description, constants);
  return setup;
}

}  // namespace tandem::fmi
