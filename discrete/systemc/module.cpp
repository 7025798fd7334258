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
  Description description{.runs_ahead = !periodic, .notes = notes};
  for (const Binding& binding : bindings) {
    if (binding.role == Role::input || binding.role == Role::output) {
      (binding.role == Role::input ? description.inputs : description.outputs)
          .push_back(binding.port);
    }
  }
  if (std::ranges::any_of(bindings, [](const Binding& binding) { return binding.quantum > 0; })) {
    description.inputs.push_back(
        {.name = std::string(quantum_input), .type = PortType::event, .hidden = true});
  }
  return description;
}

bool may_be_in_image(const Setting& path, const Component& component) {
  return component.general.find("image") != nullptr && path.as_string().starts_with('/');
}

Module read_module(const Component& component, const System& system, const Arguments& own_keys) {
  const Setting& settings = component.settings;
  Arguments keys = {"sources", "module",     "include_dirs", "defines", "inputs", "outputs",
                    "clocks",  "parameters", "periodic",     "waves",   "resets"};
  keys.insert(keys.end(), own_keys.begin(), own_keys.end());
  settings.allow_only(keys);

  Module module{.name = &settings.at("module"), .defines = read_defines(settings.find("defines"))};
  const SourceLocation& where = module.name->where();
  module.launch_arguments = {"name=" + component.name,
                             fmt::format("where={}:{}", where.file, where.line)};
  read_files(component, module);
  module.bindings = read_bindings(settings, system.time_base);
  if (const Setting* periodic = settings.find("periodic")) {
    read_periodic(*periodic, system.time_base, module);
    for (const Binding& binding : module.bindings) {
      if (binding.quantum > 0) {
        binding.setting->fail(
            "a `periodic` module sees this input only at its `sample` times, so "
            "it can have no `quantum`");
      }
    }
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
