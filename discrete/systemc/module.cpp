#include "discrete/systemc/module.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <span>
#include <sstream>

#include "base/file_search.hpp"

namespace tandem::systemc {
namespace {

namespace fs = std::filesystem;

/// Where a list is expected, its only item will do.
std::span<const Setting> one_or_more(const Setting* setting) {
  if (setting == nullptr) {
    return {};
  }
  return setting->is_array() ? std::span(setting->items()) : std::span(setting, 1);
}

[[noreturn]] void refuse_missing(const Setting& setting, std::string_view what) {
  setting.fail(fmt::format("there is no {} {}{}", what, in_quotes(setting.as_string()),
                           suggest_neighbour(setting.as_path())));
}

void read_files(const Component& component, Module& module) {
  const Setting& settings = component.settings;
  std::error_code ignored;
  const Setting& sources = settings.at("sources");
  for (const Setting& source : one_or_more(&sources)) {
    if (!is_plain_file(source.as_path())) {
      refuse_missing(source, "file");
    }
    if (module.folder.empty()) {
      module.folder = source.as_path().parent_path();
    }
    const std::string path = path_from(module.folder, source.as_path());
    if (std::ranges::count(module.sources, path) == 0) {
      module.sources.push_back(path);
    }
  }
  if (module.sources.empty()) {
    sources.fail("must name the file that defines the module");
  }
  for (const Setting& folder : one_or_more(settings.find("include_dirs"))) {
    if (!fs::is_directory(folder.as_path(), ignored) && !may_be_in_image(folder, component)) {
      refuse_missing(folder, "folder");
    }
    module.include_dirs.push_back(path_from(module.folder, folder.as_path()));
  }
}

/// From ["A", "B=2"], or from { B = 2 }.
Arguments read_defines(const Setting* setting) {
  const bool table = setting != nullptr && setting->is_table();
  Arguments defines;
  for (const Setting& item : table ? std::span(setting->entries()) : one_or_more(setting)) {
    const std::string value = table && !item.is_string() ? number_text(item) : item.as_string();
    const std::string define = table ? item.key() + "=" + value : value;
    if (!is_made_of(define.substr(0, define.find('=')), "")) {
      item.fail(fmt::format("{} is not NAME or NAME=VALUE", in_quotes(define)));
    }
    defines.push_back(define);
  }
  return defines;
}

Binding read_port(const Setting& entry, Role role) {
  constexpr PortType types[] = {PortType::event, PortType::boolean, PortType::integer,
                                PortType::real};
  Binding binding{role, {.name = entry.key_as_name()}, entry.key(), &entry};
  const Setting& type = entry.is_table() ? entry.at("type") : entry;
  binding.port.type = types[type.as_choice({"event", "bool", "int", "real"})];
  if (entry.is_table()) {
    entry.allow_only(role == Role::input ? Arguments{"type", "port", "initial"}
                                         : Arguments{"type", "port"});
    if (const Setting* initial = entry.find("initial")) {
      binding.port.initial = initial->as_number();
    }
    if (const Setting* member = entry.find("port")) {
      binding.member = member->as_string();
    }
  }
  return binding;
}

Duration read_period(const Setting& setting, TimeBase time_base, Ticks least) {
  const Duration period = setting.as_positive_duration();
  if (period < time_base.duration(least)) {
    setting.fail(
        fmt::format("{} is too short for the run's resolution of {}; set a finer "
                    "`resolution` in [system]",
                    period.text(), time_base.tick_text()));
  }
  if (time_base.ticks(period) == never) {
    setting.fail(fmt::format("{} is too long for the run's resolution of {}", period.text(),
                             time_base.tick_text()));
  }
  return period;
}

void read_bindings(const Setting& settings, TimeBase time_base, Module& module) {
  for (const Setting& entry : settings.entries_at("inputs")) {
    module.bindings.push_back(read_port(entry, Role::input));
  }
  for (const Setting& entry : settings.entries_at("outputs")) {
    module.bindings.push_back(read_port(entry, Role::output));
  }
  for (const Setting& entry : settings.entries_at("clocks")) {
    module.bindings.push_back({Role::clock, {entry.key(), PortType::boolean}, entry.key(), &entry});
    module.launch_arguments.push_back(
        fmt::format("clock.{}={}", entry.key(), read_period(entry, time_base, 2).text()));
  }
  for (auto binding = module.bindings.begin(); binding != module.bindings.end(); ++binding) {
    if (!is_made_of(binding->member, "[].")) {
      binding->setting->fail(in_quotes(binding->member) + " is not the name of a port");
    }
    const auto clashes = [&](const Binding& other) {
      return other.member == binding->member || other.port.name == binding->port.name;
    };
    if (std::any_of(module.bindings.begin(), binding, clashes)) {
      binding->setting->fail("this port is listed twice");
    }
  }
}

void read_periodic(const Setting& periodic, TimeBase time_base, Module& module) {
  periodic.allow_only({"sample", "update"});
  for (const Setting& times : periodic.entries()) {
    for (const Setting& item : one_or_more(&times)) {
      Duration offset;
      if (item.is_table()) {
        item.allow_only({"period", "offset"});
        offset = item.find("offset") != nullptr ? item.at("offset").as_duration() : Duration();
      }
      const Duration period = read_period(item.is_table() ? item.at("period") : item, time_base, 1);
      module.launch_arguments.push_back(
          fmt::format("{}={},{}", times.key(), period.text(), offset.text()));
      module.periodic = true;
    }
  }
  if (!module.periodic) {
    periodic.fail("must give the times of `sample`, of `update`, or both");
  }
}

}  // namespace

Description Module::description() const {
  Description description{.runs_ahead = !periodic};
  for (const Binding& binding : bindings) {
    if (binding.role != Role::clock) {
      (binding.role == Role::input ? description.inputs : description.outputs)
          .push_back(binding.port);
    }
  }
  return description;
}

bool may_be_in_image(const Setting& path, const Component& component) {
  return component.general.find("image") != nullptr && path.as_string().starts_with('/');
}

Module read_module(const Component& component, const System& system, const Arguments& own_keys) {
  const Setting& settings = component.settings;
  Arguments keys = {"sources", "module", "include_dirs", "defines",  "inputs",
                    "outputs", "clocks", "parameters",   "periodic", "waves"};
  keys.insert(keys.end(), own_keys.begin(), own_keys.end());
  settings.allow_only(keys);

  Module module{.name = &settings.at("module"), .defines = read_defines(settings.find("defines"))};
  const SourceLocation& where = module.name->where();
  module.launch_arguments = {"name=" + component.name,
                             fmt::format("where={}:{}", where.file, where.line)};
  read_files(component, module);
  read_bindings(settings, system.time_base, module);
  if (const Setting* periodic = settings.find("periodic")) {
    read_periodic(*periodic, system.time_base, module);
  }
  if (const Setting* waves = settings.find("waves"); waves != nullptr && waves->as_bool()) {
    module.waves = true;
    module.launch_arguments.emplace_back("waves=yes");
  }
  return module;
}

bool is_made_of(std::string_view text, std::string_view others) {
  return !text.empty() && std::ranges::all_of(text, [&](unsigned char c) {
    return std::isalnum(c) != 0 || c == '_' || others.find(static_cast<char>(c)) != others.npos;
  });
}

std::string number_text(const Setting& setting) {
  if (setting.is_integer()) {
    return std::to_string(setting.as_integer());
  }
  const std::string text = fmt::format("{}", setting.as_number());
  return setting.is_bool() || text.find_first_of(".e") != std::string::npos ? text : text + ".0";
}

void fail_to_compile(const Module& module, const ToolError& error) {
  constexpr int max_lines = 30;
  std::istringstream printed(error.what());
  std::string shown;
  int lines = 0;
  for (std::string line; std::getline(printed, line) && lines <= max_lines;) {
    if (line.find("from <command-line>") == std::string::npos) {
      shown += ++lines <= max_lines ? "\n" + line : "\n...";
    }
  }
  module.name->fail(fmt::format("{} does not compile. In {}:{}",
                                in_quotes(module.name->as_string()), module.folder.string(),
                                shown));
}

}  // namespace tandem::systemc
