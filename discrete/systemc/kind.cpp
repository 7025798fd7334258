// Kind `systemc`: an unmodified SC_MODULE, compiled with a generated sc_main.
#include <fmt/core.h>

#include <algorithm>

#include "base/build_cache.hpp"
#include "discrete/systemc/declarations.hpp"
#include "discrete/systemc/generator.hpp"

namespace tandem {
namespace systemc {
namespace {

struct CppModule {
  Module module;
  Arguments constructor_arguments;
  Arguments libraries;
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
  CppModule cpp{read_module(component, system, {"arguments", "libraries"})};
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
  return cpp;
}

bool is_implementation(const std::filesystem::path& source) {
  constexpr std::string_view extensions[] = {".cpp", ".cc", ".cxx", ".c++", ".C", ".c"};
  return std::ranges::count(extensions, source.extension().string()) > 0;
}

/// What to say if the kernel finds a port unbound: it knows no names but those given to it.
std::string unlisted_ports(const Module& module, const std::string& source,
                           const std::vector<DeclaredPort>& declared) {
  std::string text;
  for (const DeclaredPort& port : declared) {
    const auto is_this = [&](const Binding& binding) {
      return binding.member.substr(0, binding.member.find('[')) == port.name;
    };
    if (std::ranges::none_of(module.bindings, is_this)) {
      text += fmt::format("{}the port '{}' ({}:{}) is not listed", text.empty() ? "" : "; ",
                          port.name, source, port.line);
    }
  }
  return text;
}

/// The first unit is the generated one. It includes the headers and the file that defines the
/// module; the other files are compiled by themselves.
std::vector<Unit> plan_units(Module& module) {
  Unit common{module.folder};
  for (const std::string& folder : module.include_dirs) {
    common.flags.insert(common.flags.end(), {"-I", folder});
  }
  for (const std::string& define : module.defines) {
    common.flags.push_back("-D" + define);
  }
  std::vector<Unit> units = {common};
  for (const std::string& source : module.sources) {
    const auto ports = declared_ports(file_bytes(module.folder / source), module.name->as_string());
    if (ports) {
      module.launch_arguments.push_back("unlisted=" + unlisted_ports(module, source, *ports));
    }
    if (ports || !is_implementation(source)) {
      units.front().flags.insert(units.front().flags.end(), {"-include", source});
    } else {
      units.push_back({common.folder, common.flags, source});
    }
  }
  if (units.size() > module.sources.size()) {  // The first file must include the definition.
    units.front().flags.insert(units.front().flags.end(), {"-include", module.sources.front()});
    units.erase(units.begin() + 1);
  }
  return units;
}

Description describe_cpp(const Component& component, const System& system) {
  return read_cpp_module(component, system).module.description();
}

Program prepare_cpp(const Component& component, const System& system) {
  CppModule cpp = read_cpp_module(component, system);
  const std::vector<Unit> units = plan_units(cpp.module);
  MainSource main(cpp.module, cpp.module.name->as_string(), cpp.constructor_arguments);
  for (const Setting& parameter : component.settings.entries_at("parameters")) {
    main.add(
        parameter,
        fmt::format("static_assert(tandem_detail::takes_parameter<decltype(tandem_module->{0})"
                    ">, \"the module's '{0}' is not a number or an sc_time that can be set\"); "
                    "tandem_launch.assign(tandem_module->{0}, \"{0}\");",
                    parameter.key()));
  }
  main.add(*cpp.module.name, "tandem_launch.record(*tandem_module);");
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
