#include "discrete/sampled/block.hpp"

#include <fmt/core.h>

#include <map>
#include <set>

#include "model/system/arrays.hpp"
#include "model/system/shorthand.hpp"
#include "model/system/state_space.hpp"

namespace tandem {
namespace {

using Names = std::set<std::string>;

Names keys_at(const Setting& settings, std::string_view table) {
  Names names;
  for (const Setting& entry : settings.entries_at(table)) {
    names.insert(entry.key());
  }
  return names;
}

std::vector<Setting>& own_entries(Setting& settings, const std::string& table) {
  if (settings.find(table) == nullptr) {
    settings.put({table, Setting::Table{}, settings.where()});
  }
  return settings.find(table)->entries();
}

/// Writes out the matrices, or renames `next`. Returns the states that this makes outputs.
Names write_derivatives(Setting& settings) {
  Setting* next = settings.find("next");
  if (!is_state_space(settings)) {
    if (next != nullptr) {
      next->entries();  // a table, under the name that the user wrote
      next->rename("derivatives");
    }
    return {};
  }
  if (next != nullptr) {
    next->fail("give either next or the matrices A, B, C and D, not both");
  }
  const bool shows_states = settings.find("C") == nullptr && settings.find("D") == nullptr;
  settings = expand_state_space(std::move(settings));
  return shows_states ? keys_at(settings, "states") : Names{};
}

/// Declares each noise as an input, after the real ones. Returns the distributions by name.
std::map<std::string, Distribution> noise_as_inputs(Setting& settings) {
  Names taken;
  for (const std::string_view table : {"parameters", "inputs", "states", "outputs"}) {
    for (const std::string& key : keys_at(settings, table)) {
      taken.insert(array_name(key));
    }
  }
  std::map<std::string, Distribution> distributions;
  for (const Setting& noise : std::vector(settings.entries_at("noise"))) {
    if (!taken.insert(array_name(noise.key())).second) {
      noise.fail("this name is already taken; choose another");
    }
    if (!noise.is_string()) {
      noise.fail("write \"normal\" or \"uniform\", and scale it where it is used");
    }
    distributions[array_name(noise.key())] =
        static_cast<Distribution>(noise.as_choice({"normal", "uniform"}));
    own_entries(settings, "inputs").emplace_back(noise.key(), 0.0, noise.where());
  }
  return distributions;
}

/// Takes each `x = "x"` out of the outputs, where the state's name would be declared twice.
Names take_shown_states(Setting& settings) {
  const Names states = keys_at(settings, "states");
  Names shown;
  std::erase_if(own_entries(settings, "outputs"), [&](const Setting& output) {
    return states.contains(output.key()) &&
           output.as_expression() == Expression::name(output.key()) &&
           shown.insert(output.key()).second;
  });
  return shown;
}

/// A state that `next` does not mention keeps its value.
void keep_other_states(Setting& settings) {
  const Names given = keys_at(settings, "derivatives");
  std::vector<Setting>& next = own_entries(settings, "derivatives");
  for (const Setting& state : settings.entries_at("states")) {
    if (!given.contains(state.key())) {
      next.emplace_back(state.key(), state.key(), state.where());
    }
  }
}

}  // namespace

SampledBlock read_sampled(const Component& component, const System& system) {
  check_equation_keys(component.settings, {"period", "offset", "parameters", "inputs", "states",
                                           "outputs", "next", "noise", "seed"});
  Setting settings = component.settings;
  SampledBlock block{.period = settings.at("period").as_positive_duration()};
  if (block.period < system.time_base.duration(1)) {
    settings.at("period").fail(fmt::format("this is shorter than the run's resolution of {}",
                                           system.time_base.tick_text()));
  }
  if (const Setting* offset = settings.find("offset")) {
    block.offset = offset->as_duration();
  }
  Names shown = write_derivatives(settings);
  const std::map<std::string, Distribution> distributions = noise_as_inputs(settings);
  for (const std::string_view key : {"period", "offset", "noise", "seed"}) {
    settings.erase(key);
  }
  settings = expand_shorthand(std::move(settings), Dynamics::discrete);
  shown.merge(take_shown_states(settings));
  keep_other_states(settings);
  block.equations = read_ode({.name = component.name, .settings = std::move(settings)});

  for (const OdeState& state : block.equations.states) {
    block.shown.push_back(shown.contains(state.name));
  }
  // With a seed of its own, a block keeps its noise under any name and in any system.
  const Setting* own_seed = component.settings.find("seed");
  const auto seed = own_seed ? static_cast<std::uint64_t>(own_seed->as_integer()) : system.seed;
  for (const OdeValue& input : block.equations.inputs) {
    if (const auto noise = distributions.find(array_name(input.name));
        noise != distributions.end()) {
      block.noise.emplace_back(noise->second, seed,
                               own_seed ? input.name : component.name + "." + input.name);
    } else {
      block.measured.push_back(component.plant_inputs.contains(input.name));
    }
  }
  return block;
}

}  // namespace tandem
