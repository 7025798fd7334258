// Kind `systemc`: an unmodified SC_MODULE, compiled with a generated sc_main.
#include <fmt/core.h>

#include <algorithm>

#include "base/build_cache.hpp"
#include "discrete/systemc/address_map.hpp"
#include "discrete/systemc/declarations.hpp"
#include "discrete/systemc/found_ports.hpp"
#include "discrete/systemc/generator.hpp"

namespace tandem {
namespace systemc {
namespace {

struct CppModule {
  Module module;
  Arguments constructor_arguments;
  Arguments libraries;
  std::optional<DeclaredClass> declared;
};

std::string cpp_literal(const Setting& setting) {
  if (setting.is_bool()) {
    return setting.as_bool() ? "true" : "false";
  }
  if (!setting.is_string()) {
    return number_text(setting);
  }
  std::string literal = "\"";
  for (const unsigned char c : setting.as_string()) {
    literal += fmt::format("\\{:03o}", c);
  }
  return literal + "\"";
}

std::string read_library(const Setting& setting, const Component& component) {
  const std::filesystem::path name = setting.as_string();
  const auto extension = name.extension();
  if (name.has_parent_path() || extension == ".a" || extension == ".so" || extension == ".o") {
    if (file_stamp(setting.as_path()).empty() && !may_be_in_image(setting, component)) {
      setting.fail("there is no file " + in_quotes(setting.as_string()));
    }
    return setting.as_path();
  }
  if (!is_made_of(setting.as_string(), "+-.") || setting.as_string().starts_with('-')) {
    setting.fail(in_quotes(setting.as_string()) + " is neither a file nor a name such as \"m\"");
  }
  return name;
}

CppModule read_cpp_module(const Component& component, const System& system) {
  const Setting& settings = component.settings;
  CppModule cpp{read_module(component, system, {"arguments", "libraries", "sockets", "memory"})};
  const Setting& name = *cpp.module.name;
  if (!is_made_of(name.as_string(), ":<>,- ")) {
    name.fail(in_quotes(name.as_string()) + " is not the name of a class");
  }
  for (const Setting& argument : settings.items_at("arguments")) {
    cpp.constructor_arguments.push_back(cpp_literal(argument));
  }
  for (const Setting& library : settings.items_at("libraries")) {
    cpp.libraries.push_back(read_library(library, component));
  }
  for (const Setting& parameter : settings.entries_at("parameters")) {
    if (!is_made_of(parameter.key(), "")) {
      parameter.fail("this is not the name of a data member");
    }
    cpp.module.launch_arguments.push_back(fmt::format(
        "parameter.{}={}", parameter.key(),
        parameter.is_string() ? parameter.as_duration().text() : number_text(parameter)));
  }
  append(cpp.module.launch_arguments, address_map_arguments(cpp.module, settings));
  cpp.declared = find_class(cpp.module);
  bind_found_ports(cpp.module, {cpp.declared ? cpp.declared->ports : std::vector<DesignPort>()},
                   component, system);
  return cpp;
}

bool is_implementation(const std::filesystem::path& source) {
  constexpr std::string_view extensions[] = {".cpp", ".cc", ".cxx", ".c++", ".C", ".c"};
  return std::ranges::count(extensions, source.extension().string()) > 0;
}

/// The files that the generated unit includes: the headers, and the file that defines the module.
/// A header may rely on what its includer has included before. So where a source file includes the
/// module's header, that file stands in for it.
Arguments included_files(const Module& module, const std::optional<DeclaredClass>& declared) {
  const auto includes = [&](const std::string& source, const std::string& header) {
    return std::ranges::count(local_includes(module, source), header) > 0;
  };
  const auto defines_module = [&](const std::string& source) {
    return is_implementation(source) && declared &&
           (source == declared->file || includes(source, declared->file));
  };
  const auto found = std::ranges::find_if(module.sources, defines_module);
  const std::string host = found != module.sources.end() ? *found : "";
  Arguments files;
  for (const std::string& source : module.sources) {
    const bool in_host = !host.empty() && (source == host || includes(host, source));
    if (in_host && std::ranges::count(files, host) == 0) {
      files.push_back(host);
    } else if (!in_host && !is_implementation(source)) {
      files.push_back(source);
    }
  }
  return files.empty() ? Arguments{module.sources.front()} : files;
}

/// The first unit is the generated one. The other source files are compiled by themselves.
std::vector<Unit> plan_units(const Module& module, const std::optional<DeclaredClass>& declared) {
  // The sources may hold a test bench, which is not to run.
  Unit common{module.folder, {"-Dsc_main=tandem_unused_sc_main"}};
  for (const std::string& folder : module.include_dirs) {
    append(common.flags, {"-I", folder});
  }
  for (const std::string& define : module.defines) {
    common.flags.push_back("-D" + define);
  }
  std::vector<Unit> units = {common};
  const Arguments included = included_files(module, declared);
  for (const std::string& file : included) {
    if (expects_systemc(file_bytes(module.folder / file))) {
      append(units.front().flags, {"-include", "systemc.h"});
    }
    append(units.front().flags, {"-include", file});
  }
  for (const std::string& source : module.sources) {
    if (is_implementation(source) && std::ranges::count(included, source) == 0) {
      units.push_back({common.folder, common.flags, source});
    }
  }
  return units;
}

Description describe_cpp(const Component& component, const System& system) {
  return read_cpp_module(component, system).module.description();
}

Program prepare_cpp(const Component& component, const System& system) {
  CppModule cpp = read_cpp_module(component, system);
  const std::vector<Unit> units = plan_units(cpp.module, cpp.declared);
  append(cpp.module.launch_arguments, port_arguments(cpp.module, component, system));
  MainSource main(cpp.module, cpp.constructor_arguments,
                  one_or_more(component.settings.find("sockets")));
  for (const Setting& parameter : component.settings.entries_at("parameters")) {
    main.add(
        parameter,
        fmt::format("static_assert(tandem_detail::takes_parameter<decltype(tandem_module->{0})"
                    ">, \"the module's '{0}' is not a number or an sc_time that can be set\"); "
                    "tandem_launch.assign(tandem_module->{0}, \"{0}\");",
                    parameter.key()));
  }
  for (const DesignPort& port : cpp.declared ? cpp.declared->ports : std::vector<DesignPort>()) {
    // The text may show a port that is private, or that the preprocessor drops.
    main.add(*cpp.module.name,
             fmt::format("[&](auto& m) {{ if constexpr (requires {{ m.{0}; }}) {{ "
                         "tandem_launch.leave_open(m.{0}); }} }}(*tandem_module);",
                         port.name));
  }
  // Only this kind of cast reaches a private base, as in `class Cpu : sc_module`.
  main.add(*cpp.module.name, "tandem_launch.record((const sc_core::sc_module&)*tandem_module);");
  Toolchain toolchain(component.name);
  Program program = main.build(toolchain, units, cpp.libraries);
  program.directory = std::filesystem::absolute(system.file).parent_path();
  return program;
}

}  // namespace
}  // namespace systemc

Kind systemc_kind() {
  return {.describe = systemc::describe_cpp, .prepare = systemc::prepare_cpp};
}

}  // namespace tandem
