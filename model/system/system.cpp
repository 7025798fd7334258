#include "model/system/system.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.hpp"
#include "model/expression/allowance.hpp"
#include "model/system/inclusion.hpp"
#include "model/system/located.hpp"
#include "model/system/overrides.hpp"

namespace tandem {
namespace {

PortName read_port_name(std::string_view text) {
  text = trim(text);
  const std::size_t dot = text.find('.');
  if (dot == std::string_view::npos) {
    return {"", std::string(text)};
  }
  return {std::string(text.substr(0, dot)), std::string(text.substr(dot + 1))};
}

Ticks whole_ticks(const Setting& setting, const TimeBase& base) {
  const Ticks ticks = base.ticks(setting.as_positive_duration());
  if (ticks == 0 || ticks == never) {
    setting.fail(fmt::format("the duration is too {} for the resolution of {}; set a {} one",
                             ticks == 0 ? "short" : "long", base.tick_text(),
                             ticks == 0 ? "finer" : "coarser"));
  }
  return ticks;
}

void read_times(const Setting& table, System& system) {
  const Setting& stop = table.at("stop");
  const Setting* resolution = table.find("resolution");
  const Setting& decisive = resolution != nullptr ? *resolution : stop;
  const Duration written = decisive.as_duration();
  system.time_base = located(decisive, [&] {
    return resolution != nullptr ? TimeBase::with_tick(written) : TimeBase::fitting(written);
  });
  const TimeBase& base = system.time_base;
  system.stop = stop.as_duration().is_zero() ? 0 : whole_ticks(stop, base);
  system.output_step =
      std::max(base.duration(1), Duration(system.stop, Wide{base.per_second()} * 1000));
  if (const Setting* step = table.find("output_step")) {
    whole_ticks(*step, base);
    system.output_step = std::max(base.duration(1), step->as_duration());
  }
  if (const Setting* step = table.find("max_step")) {
    system.max_step = whole_ticks(*step, base);
  }
}

void read_run_settings(const Setting& table, System& system) {
  table.allow_only({"stop", "connect", "resolution", "output_step", "coupling_tolerance",
                    "coupling", "max_step", "sync", "seed"});
  read_times(table, system);
  if (const Setting* tolerance = table.find("coupling_tolerance")) {
    system.coupling_tolerance = tolerance->as_number();
    if (system.coupling_tolerance < 1e-14 || system.coupling_tolerance > 1) {
      tolerance->fail("the tolerance must be from 1e-14 to 1");
    }
  }
  if (const Setting* sync = table.find("sync")) {
    system.sync = static_cast<Sync>(sync->as_choice({"auto", "canonical"}));
  }
  if (const Setting* coupling = table.find("coupling")) {
    system.coupling = static_cast<CouplingMode>(coupling->as_choice({"auto", "separate", "fixed"}));
  }
  if (const Setting* seed = table.find("seed")) {
    system.seed = static_cast<std::uint64_t>(seed->as_integer());
  }
  for (const Setting& connection : table.items_at("connect")) {
    system.connections.push_back(read_connection(connection));
  }
}

System read_system(Setting root, const std::vector<std::string>& overrides) {
  root.allow_only({"system", "component", "properties"});
  if (root.find("system") == nullptr) {
    root.fail("the file needs a [system] table with a stop time");
  }
  if (root.entries_at("component").empty()) {
    root.fail("the file needs at least one [component.NAME] table");
  }
  const Setting& components = root.at("component");
  Allowance("the system has", max_components, "components")
      .spend(components.entries().size(), components.where());
  include_files(root);
  for (const std::string& assignment : overrides) {
    apply_override(root, assignment);
  }
  System system;
  system.file = root.where().file;
  read_run_settings(root.at("system"), system);
  for (Setting& table : root.find("component")->entries()) {
    if (table.key_as_name() == "system") {
      table.fail("a component cannot be named 'system'");
    }
    system.components.push_back(read_component(std::move(table)));
  }
  Allowance terms = property_allowance();
  for (const Setting& entry : root.entries_at("properties")) {
    const Property& property = system.properties.emplace_back(read_property(entry));
    terms.spend(property_terms(property), property.where);
  }
  return system;
}

}  // namespace

Connection read_connection(const Setting& setting) {
  const std::string_view text = setting.as_string();
  const std::size_t arrow = text.find("->");
  if (arrow == std::string_view::npos || text.find("->", arrow + 2) != std::string_view::npos) {
    setting.fail(in_quotes(text) + " is not a connection; write \"a.output -> b.input\"");
  }
  return {read_port_name(text.substr(0, arrow)), read_port_name(text.substr(arrow + 2)),
          setting.where()};
}

Component read_component(Setting table) {
  include_files(table);
  if (table.find("kind") == nullptr) {
    for (const Setting& entry : table.entries()) {
      if (suggestion(entry.key(), {"kind"}).ends_with('?')) {
        entry.fail("unknown key; did you mean 'kind'?");
      }
    }
  }
  const Setting& kind = table.at("kind");
  Component component{.name = table.key(),
                      .kind = kind.as_string(),
                      .kind_where = kind.where(),
                      .general = {table.key(), Setting::Table{}, table.where()}};
  table.erase("kind");
  for (const std::string_view key : {"units", "input_scaling", "image", "verify_as"}) {
    if (const Setting* setting = table.find(key)) {
      component.general.put(*setting);
      table.erase(key);
    }
  }
  component.settings = std::move(table);
  return component;
}

const Component* System::find(std::string_view name) const {
  const auto found = std::ranges::find(components, name, &Component::name);
  return found == components.end() ? nullptr : &*found;
}

std::vector<std::string> System::component_names() const {
  std::vector<std::string> names;
  for (const Component& component : components) {
    names.push_back(component.name);
  }
  return names;
}

System load_system(const std::filesystem::path& path, const std::vector<std::string>& overrides) {
  std::error_code ignored;
  const bool folder = std::filesystem::is_directory(path, ignored);
  return read_system(Setting::load(folder ? path / "system.toml" : path), overrides);
}

System parse_system(std::string_view text, const std::string& file,
                    const std::vector<std::string>& overrides) {
  return read_system(Setting::parse(text, file), overrides);
}

}  // namespace tandem
